"""Running the notebooks for people: parameters, papermill, HTML and the command line."""
