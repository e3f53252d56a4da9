"""The words and pictures of the two trial reports."""
