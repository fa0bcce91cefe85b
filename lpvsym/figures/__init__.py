"""Figures of a verdict, for `lpvsym simulate` and for the report.

They are drawn in floating point from samples: they illustrate a certificate, and prove nothing.
"""

from .catalogue import plates
from .style import Plate

__all__ = ["Plate", "plates"]
