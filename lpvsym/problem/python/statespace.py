"""State-space systems at the vertices, as an affine plant over a polytope."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from ...errors import InputError
from ...verifier.kernel.algebra.matrix import Matrix
from .. import limits
from ..document import read_plant
from ..expression import Scope
from ..matrices.reader import Reader
from ..source import place
from ..tables.layout import DISCRETE
from .arrays import plain


def convex_hull(systems: Any) -> dict[str, Any]:
    """The arguments of `Problem.from_arrays` whose plants are the hull of these systems.

    The first system is the origin. Each later one that is affinely independent of those before
    it adds a parameter: its barycentric weight, named w2 for the second system, and so on. The
    others are vertices too, with their exact coordinates in those weights.
    """
    systems = list(systems) if isinstance(systems, Sequence) else [systems]
    if not 0 < len(systems) <= limits.VERTICES:
        raise InputError(f"from 1 to {limits.VERTICES} systems are needed, not {len(systems)}")
    plants = []
    for index, system in enumerate(systems, 1):
        with place(f"system {index}"):
            plants.append(_plant(system))
            if plants[-1][1].shape != plants[0][1].shape:
                sizes = [plant[1].shape for plant in (plants[-1], plants[0])]
                raise InputError("has (states, inputs) = {}, and system 1 has {}".format(*sizes))
            for attribute in ("state_labels", "input_labels"):
                own, first = (getattr(each, attribute, []) for each in (system, systems[0]))
                if own != first and sorted(own) == sorted(first):
                    raise InputError(f"has the {attribute} of system 1 in another order")
    A, B = plants[0]
    steps = [(A_k - A, B_k - B) for A_k, B_k in plants]
    basis, points = _coordinates([dA.entries() + dB.entries() for dA, dB in steps])
    if len(basis) > limits.PARAMETERS:
        raise InputError(
            f"the systems span {len(basis)} dimensions, above the limit of {limits.PARAMETERS}"
        )
    names = [f"w{k + 1}" for k in basis]
    ranges = [(min(values), max(values)) for values in zip(*points, strict=True)]
    corners = {x for x in points if all(t in ends for t, ends in zip(x, ranges, strict=True))}
    is_box = len(corners) == 2 ** len(basis)
    return {
        "A": [A, *(steps[k][0] for k in basis)],
        "B": [B, *(steps[k][1] for k in basis)],
        "parameters": dict(zip(names, ranges, strict=True)) if is_box else names,
        "vertices": None if is_box else points,
        "states": _labels(systems[0], "state_labels", "x"),
        "inputs": _labels(systems[0], "input_labels", "u"),
    }


def _plant(system: Any) -> tuple[Matrix, Matrix]:
    if getattr(system, "dt", None):  # 0 is continuous time, and None is unspecified
        raise InputError(f"has dt = {system.dt}, and {DISCRETE}")
    if not (hasattr(system, "A") and hasattr(system, "B")):
        raise InputError(f"a StateSpace is needed, not a {type(system).__name__}")
    reader = Reader(Scope((), {}))
    (A,), (B,) = read_plant({"A": plain(system.A), "B": plain(system.B)}, reader)
    return A, B


def _coordinates(vectors: list[list[Fraction]]) -> tuple[list[int], list[tuple[Fraction, ...]]]:
    """The indices of a basis among the vectors, and each vector's coordinates in it."""
    rows = {row for row in zip(*vectors, strict=True) if any(row)}
    if not rows:
        return [], [()] * len(vectors)
    exact = [[fmpq(x.numerator, x.denominator) for x in row] for row in rows]
    echelon, rank = fmpq_mat(exact).rref()
    reduced = [[Fraction(int(x.p), int(x.q)) for x in row] for row in echelon.tolist()[:rank]]
    return [row.index(Fraction(1)) for row in reduced], list(zip(*reduced, strict=True))


def _labels(system: Any, attribute: str, letter: str) -> list[str] | None:
    """The system's own names, unless they are python-control's defaults."""
    labels = list(getattr(system, attribute, ()))
    return None if labels == [f"{letter}[{i}]" for i in range(len(labels))] else labels
