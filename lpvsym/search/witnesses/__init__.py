"""Searches for witnesses: loops and runs that refute a claim, or that bound a figure."""
