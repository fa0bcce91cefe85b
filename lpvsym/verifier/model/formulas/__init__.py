"""Functions of the parameters, and their enclosures on a cell."""
