"""Exact certificates for projected-gradient LQR control of polytopic LPV plants.

The names below load on first use, so that checking a certificate imports no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import certify, report, verify
    from .control import Controller
    from .control.export.write import export
    from .errors import InputError
    from .problem import Problem
    from .ranging import range as range
    from .simulation import simulate
    from .verifier.errors import Rejected

# `range` is left out, or `from lpvsym import *` would hide the built-in one.
__all__ = [
    "Controller",
    "InputError",
    "Problem",
    "Rejected",
    "certify",
    "export",
    "report",
    "simulate",
    "verify",
]

_HOMES = {
    "Controller": ".control",
    "InputError": ".errors",
    "Problem": ".problem",
    "Rejected": ".verifier.errors",
    "certify": ".api",
    "export": ".control.export.write",
    "range": ".ranging",
    "report": ".api",
    "simulate": ".simulation",
    "verify": ".api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lpvsym' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_HOMES})
