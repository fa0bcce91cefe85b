"""Expressions: what the user typed, as a certificate's formula and, where it can be, as numbers.

They are translated as they are parsed. The only tree of a formula is the verifier's `Node`.
"""

from .algebra import Expression
from .declarations import Declarations

__all__ = ["Declarations", "Expression"]
