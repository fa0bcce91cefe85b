"""Expressions: text to a tree, and a tree to numbers or to a certificate's formula."""

from .affine import Expression
from .scope import Scope

__all__ = ["Expression", "Scope"]
