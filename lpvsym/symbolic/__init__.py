"""The closed loop, its Routh polynomials and the controller as SymPy objects (docs/symbolic.md).

Its classes load on first use: the solver's process shares `algebra` and does without SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .derivation import Derivation
    from .linearisation import Linearisation

__all__ = ["Derivation", "Linearisation"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{name.lower()}", __name__), name)
