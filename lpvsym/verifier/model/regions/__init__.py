"""The set of parameter values, and the cells that cover it."""
