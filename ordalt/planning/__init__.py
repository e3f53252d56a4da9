"""What a future trial could show: the paper's Section 4."""
