"""One module for each table of a problem file."""
