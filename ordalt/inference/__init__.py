"""What a finished trial says: the paper's Sections 2 and 5."""
