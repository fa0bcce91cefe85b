"""Logged signals: tables of text, as spreadsheets and data loggers save them.

A log is read line by line, and only its numbers are kept, so memory does not grow with its text.
"""

from .columns import Log, read_log

__all__ = ["Log", "read_log"]
