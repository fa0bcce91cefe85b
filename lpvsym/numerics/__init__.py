"""Floating-point tools that the search and the controller share."""
