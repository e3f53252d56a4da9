"""The two trial reports, as the notebook runner and the command line see them."""
