"""The paper's examples, published trials and the reader of users' files."""
