"""State-space systems at the vertices of a polytope, or at the points of a grid."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ...verifier.display.text import point
from .. import limits
from ..expression import Declarations
from ..matrices.layers import holds_matrices
from ..matrices.reader import Reader
from ..matrices.shapes import keys_of
from ..source import place
from ..tables.plant import plant_layers, read_sizes
from .arguments import keys_in, stated
from .systems import check_companions, labels, period
from .values import plain


def convex_hull(systems: Any, options: Mapping[str, object]) -> tuple[dict[str, Any], list[str]]:
    """The arguments of `Problem.from_arrays` whose plants are the hull of these systems; warnings.

    The first system is the origin. Each later one that is affinely independent of those before
    it adds a parameter: its affine coordinate, named w2 for the second system, and so on. The
    others are vertices too, with their exact coordinates, which may be far outside [0, 1].
    """
    given = stated(options, "plant")
    for key in given.keys() & keys_of("plant").keys():
        with place(key):  # it would be taken for terms in these coordinates
            value = plain(given[key])
            if isinstance(value, list) and holds_matrices(Reader(Declarations((), {})), value):
                raise InputError("must be one matrix; for one at each vertex, use A_vertices")
    systems = list(systems) if isinstance(systems, Sequence | np.ndarray) else [systems]
    if not 0 < len(systems) <= limits.VERTICES:
        raise InputError(f"from 1 to {limits.VERTICES} systems are needed, not {len(systems)}")
    plants = _plants(systems, [f"system {index + 1}" for index in range(len(systems))], options)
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
    arguments = {
        "A": [A, *(steps[k][0] for k in basis)],
        "B": [B, *(steps[k][1] for k in basis)],
        "parameters": dict(zip(names, ranges, strict=True)) if is_box else names,
        "vertices": None if is_box else points,
    }
    return arguments | _arguments(systems[0], options), _coordinate_warnings(names, points)


def _coordinate_warnings(names: Sequence[str], points: Sequence[Sequence[Fraction]]) -> list[str]:
    least = [min((1 - sum(x), *x)) for x in points]
    if min(least) >= 0:
        return []
    index = least.index(min(least))
    return [
        f"the parameters are affine coordinates, and not convex weights: system {index + 1} is"
        f"{point(names, points[index])}. For true weights, give A_vertices and B_vertices to "
        "from_arrays; for linearisations on a grid, give grid"
    ]


def on_grid(systems: Any, options: Mapping[str, object]) -> dict[str, Any]:
    """The arguments A and B of `Problem.from_arrays`, for systems nested as the grid's axes are."""
    grid = options["grid"]
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("grid must map each parameter to its breakpoints")
    flat: list[Any] = []
    places: list[str] = []

    def nested(item: Any, path: str, depth: int) -> Any:
        """The same lists, with each system's place in `flat`."""
        listed = isinstance(item, list | tuple | np.ndarray)
        if listed != (depth > 0) or len(flat) >= limits.GRID_POINTS:
            raise InputError(
                f"systems{path}: the systems must be in lists nested {len(grid)} deep, one for "
                f"each axis of the grid, and number at most {limits.GRID_POINTS}"
            )
        if listed:
            return [nested(inner, f"{path}[{k}]", depth - 1) for k, inner in enumerate(item)]
        flat.append(item)
        places.append(f"systems{path}")
        return len(flat) - 1

    def filled(item: Any, which: int) -> Any:
        return [filled(x, which) for x in item] if isinstance(item, list) else plants[item][which]

    layout = nested(systems, "", len(grid))
    if not flat:
        raise InputError("systems: is empty")
    plants = _plants(flat, places, options)
    return {"A": filled(layout, 0), "B": filled(layout, 1)} | _arguments(flat[0], options)


def _plants(
    systems: Sequence[Any], places: Sequence[str], options: Mapping[str, object]
) -> list[tuple[Matrix, Matrix]]:
    plants, given = [], stated(options, "plant")
    for system, where in zip(systems, places, strict=True):
        with place(where):
            plants.append(_plant(system))
            check_companions(system, given)
            if period(system, given) != period(systems[0], given):
                raise InputError(f"has another dt than {places[0]}")
            own, first = plants[-1][1].shape, plants[0][1].shape
            if own != first:
                raise InputError(f"has (states, inputs) = {own}, and {places[0]} has {first}")
            for attribute in ("state_labels", "input_labels"):
                ours, theirs = (getattr(each, attribute, []) for each in (system, systems[0]))
                if ours != theirs and sorted(ours) == sorted(theirs):
                    raise InputError(f"has the {attribute} of {places[0]} in another order")
    return plants


def _plant(system: Any) -> tuple[Matrix, Matrix]:
    if not (hasattr(system, "A") and hasattr(system, "B")):
        raise InputError(f"a StateSpace is needed, not a {type(system).__name__}")
    reader = Reader(Declarations((), {}))
    layers = plant_layers({"A": plain(system.A), "B": plain(system.B)}, reader, None)
    sizes = read_sizes(layers)
    n, m = sizes.states, sizes.inputs
    A = reader.matrix(layers["A"].first)
    return A, reader.matrix(layers["B"].first.shaped(n, m, "states x inputs"))


def _arguments(system: Any, options: Mapping[str, object]) -> dict[str, Any]:
    """The options, with the system's names and period where they give none."""
    given, dt = stated(options, "plant"), period(system, stated(options, "plant"))
    names = {
        "states": labels(system, "state_labels", "x"),
        "inputs": labels(system, "input_labels", "u"),
    }
    own = {key: x for key, x in names.items() if key not in given} | ({"dt": dt} if dt else {})
    return {**options, "plant": keys_in(options, "plant") | own}


def _coordinates(vectors: list[list[Fraction]]) -> tuple[list[int], list[tuple[Fraction, ...]]]:
    """The indices of a basis among the vectors, and each vector's coordinates in it."""
    rows = {row for row in zip(*vectors, strict=True) if any(row)}
    if not rows:
        return [], [()] * len(vectors)
    exact = [[fmpq(x.numerator, x.denominator) for x in row] for row in rows]
    echelon, rank = fmpq_mat(exact).rref()
    reduced = [[Fraction(int(x.p), int(x.q)) for x in row] for row in echelon.tolist()[:rank]]
    return [row.index(Fraction(1)) for row in reduced], list(zip(*reduced, strict=True))
