"""The records of formats 1 and 2 that hold a Lyapunov matrix, each as a `Dissipation`.

A function's parameters are the fields of its old record, and all values are JSON.
"""

from collections.abc import Callable
from typing import Any

from ..model.file import Document


def dissipation(X: Any, weights: Any = None, numbers: Any = None, **multipliers: Any) -> Document:
    """The keywords name inequalities, with _ for a space. What is None is left out."""
    named = {name.replace("_", " "): M for name, M in multipliers.items()}
    parts = {"weights": weights, "numbers": numbers, "multipliers": named}
    kept = {
        key: {k: x for k, x in (part or {}).items() if x is not None} for key, part in parts.items()
    }
    return {"rule": "dissipation", "X": X, **kept}


def diagonal(entries: list[str]) -> list[list[str]]:
    indices = range(len(entries))
    return [[entries[i] if i == j else "0" for j in indices] for i in indices]


def on_leaves(cover: list[Any], translate: Callable[..., Document]) -> list[Any]:
    """A cover with each leaf translated."""

    def tree(node: Any) -> Any:
        return [node[0], *map(tree, node[1:])] if isinstance(node, list) else translate(**node)

    return [*map(tree, cover)]


def common_x(X: Any, multipliers: Any) -> Document:
    return dissipation(X, flow=multipliers)


def pieces(cover: list[Any]) -> Document:
    return {"rule": "pieces", "cover": on_leaves(cover, common_x)}


def varying_x(X: Any, margin: str, alpha_max: Any, multipliers: Any, cover: Any) -> Document:
    X, numbers = (
        {"terms": X} if isinstance(X, list) else X,
        {"slack": margin, "alpha_max": alpha_max},
    )
    return dissipation(X, None, numbers, flow=multipliers) | {"covers": {"flow": cover}}


def positive_real(cover: list[Any]) -> Document:
    def leaf(Z: Any, multipliers: Any, bounds: Any, sandwich: Any) -> Document:
        if multipliers is not None:  # the rows of K* now come first
            multipliers = (
                multipliers[len(multipliers) // 2 :] + multipliers[: len(multipliers) // 2]
            )
        return {
            "proof": dissipation(Z, positive_real=multipliers),
            "bounds": bounds,
            "sandwich": sandwich,
        }

    return {"rule": "positive_real", "cover": on_leaves(cover, leaf)}


def disk_cover(bound: str, cover: list[Any]) -> Document:
    def leaf(X: Any, scalings: list[str], multipliers: Any) -> Document:
        return dissipation(X, {"D": diagonal(scalings)}, flow=multipliers)

    return {"bound": bound, "proof": {"rule": "pieces", "cover": on_leaves(cover, leaf)}}


def diverges(at: Any, K: Any, period: str, delay: str, rate: str, P: Any) -> Document:
    """The verifier no longer needs the form P."""
    legs = [{"at": at, "K": K, "time": period}]
    return {"rule": "diverges", "legs": legs, "delay": delay, "rate": rate}
