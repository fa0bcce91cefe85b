"""Problem files and arrays, read into an exact `Problem`."""

from .model import Problem

__all__ = ["Problem"]
