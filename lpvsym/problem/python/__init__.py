"""NumPy, SymPy and python-control objects, as the document that a file would give."""
