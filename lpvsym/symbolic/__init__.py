"""The closed loop, its Routh polynomials and the controller as SymPy objects (docs/symbolic.md).

`Derivation` loads on first use: the solver's process shares `algebra` and does without SymPy.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .derivation import Derivation

__all__ = ["Derivation"]


def __getattr__(name: str) -> Any:
    if name != "Derivation":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .derivation import Derivation

    return Derivation
