"""Equations as people type them, or as SymPy holds them, in a certificate's strict grammar."""

from .system import Equation, EquationSet, read_system

__all__ = ["Equation", "EquationSet", "read_system"]
