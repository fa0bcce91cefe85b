"""Covering a hull of many vertices by a box that is aligned with it (§ Outline)."""

from collections.abc import Sequence
from fractions import Fraction

from ...core.linalg import row_reduce
from ...core.matrix import Matrix, scalar
from ...core.positivity import WHOLE, bernstein_sign
from ...errors import require
from ..certificate import HalfSpace, Outline
from ..problem import Point
from .cells import Cell, leaves


def height(vertices: Sequence[Point], cell: Cell, side: HalfSpace) -> Matrix:
    """normal . rho less its least value at a vertex: a polynomial that is >= 0 on their hull."""
    least = min((Matrix.of(vertices) @ side.normal.T).entries())
    return side.normal @ Matrix.blocks([[x] for x in cell.coordinates()[1:]]) - scalar(least)


def outline_cells(vertices: Sequence[Point], outline: Outline) -> list[Cell]:
    """The leaves of the outline that no half-space parts from the hull."""
    count, found = len(outline.frame.rows), []
    rows = outline.frame.fractions()
    origin, edges = Matrix.of([[1, *rows[0]]]), tuple(Matrix.of([[0, *x]]) for x in rows[1:])
    points = Matrix.of([1, *vertex] for vertex in vertices)
    shares, columns, _ = row_reduce(Matrix.blocks([[M] for M in (origin, *edges, points)]).T)
    require(columns == list(range(count)), "the outline's edges are no basis for the vertices")
    inside = shares.part(range(count), range(count, count + len(vertices))).entries()
    require(min(inside) >= 0 and max(inside) <= 1, "a vertex is outside the outline")
    pairs = zip(zip(*vertices, strict=True), outline.frame.T.rows, strict=True)
    flat = all(min(values) < max(values) or not any(steps[1:]) for values, steps in pairs)
    require(flat, "the outline moves a parameter that is the same at all vertices")
    whole = (WHOLE,) * len(edges)
    box = Cell(origin, edges, 0, whole)
    for part, side in leaves(outline.tree, len(edges)):
        if side is None:
            sides = tuple(edge * Fraction(1, k) for edge, (_, k) in zip(edges, part, strict=True))
            found.append(Cell(box.restricted(part).image([-1] * len(edges)), sides, 0, whole))
        else:
            beyond = bernstein_sign(-height(vertices, box, side), part) > 0
            require(beyond, "a half-space does not part its leaf from the vertices")
    return found
