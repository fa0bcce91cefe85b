"""The numbers with which a step finds that it is outside what was proved."""

from fractions import Fraction
from itertools import compress

from ..controller.design import FloatDesign
from ..controller.values import proved_periods
from .hull import faces
from .precision import Precision
from .text import initialiser

# An exact period would pass only if the caller's dt were rounded just as ours is.
_ROUNDINGS_OF_DT = 4


def checks(design: FloatDesign, precision: Precision) -> dict[str, object]:
    """The ends of the ranges and of dt are rounded to nearest, as the caller's own numbers are."""
    bounds = [*compress(design.polytope.bounds, design.measured), (0, 0)]
    least, greatest = ([*map(precision.nearest, ends)] for ends in zip(*bounds, strict=True))
    fields: dict[str, object] = {
        "least": initialiser(least, precision.exact),
        "greatest": initialiser(greatest, precision.exact),
        "periods": None,
        "faces": None,
    }
    if periods := proved_periods(design.verdict):
        room = Fraction(precision.unit) * _ROUNDINGS_OF_DT * bool(design.problem.dt)
        ends = periods[0] * (1 - room), periods[1] * (1 + room)
        fields["periods"] = [precision.exact(precision.nearest(x)) for x in ends]
    if design.problem.vertices and design.measured.sum() > 1:
        vertices = [tuple(compress(vertex, design.measured)) for vertex in design.problem.vertices]
        rows = faces(vertices, precision)
        fields |= {"count": len(rows), "faces": initialiser(rows, precision.exact)}
    return fields
