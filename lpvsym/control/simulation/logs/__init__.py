"""Logged signals against time, from a table as spreadsheets and data loggers save it."""

from .columns import Log, read_log
from .header import Column

__all__ = ["Column", "Log", "read_log"]
