"""Equations as people type them, or as SymPy holds them, in a certificate's strict grammar."""

from .system import Equation, System, read_system

__all__ = ["Equation", "System", "read_system"]
