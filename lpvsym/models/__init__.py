"""The CARE bound problems and the distance problems as Pyomo models (docs/solvers.md).

The names below load on first use, so that `runner` can be imported without Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .bounds import bound_model
    from .distances import distance_model

__all__ = ["bound_model", "distance_model"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{name.removesuffix('_model')}s", __name__), name)
