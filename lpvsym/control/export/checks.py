"""The C with which a step finds that it is outside what was proved."""

from itertools import compress

from ...verifier.display.conditions import longest_step
from ..controller.design import Design
from .hull import faces
from .precision import Precision
from .text import filled, initialiser


def checks(design: Design, precision: Precision, common: dict[str, object]) -> str:
    """The ends of the ranges and of dt are rounded to nearest, as the caller's own numbers are."""
    bounds = [*compress(design.verdict.plant.polytope.bounds, design.measured), (0, 0)]
    least, greatest = ([*map(precision.nearest, ends)] for ends in zip(*bounds, strict=True))
    longest, is_too_long = longest_step(design.verdict), "0"
    if longest is not None:
        is_too_long = f"!(0 <= dt && dt <= {precision.exact(precision.nearest(longest))})"
    fields = common | {
        "least": initialiser(least, precision.exact),
        "greatest": initialiser(greatest, precision.exact),
        "is_too_long": is_too_long,
        "hull": "",
        "in_hull": "1",
    }
    if design.problem.vertices and design.measured.sum() > 1:
        vertices = [tuple(compress(vertex, design.measured)) for vertex in design.problem.vertices]
        rows = faces(vertices, precision)
        table = {"count": len(rows), "faces": initialiser(rows, precision.exact)}
        fields |= {"hull": filled("hull.c", common | table) + "\n", "in_hull": "is_in_hull(rho)"}
    return filled("checks.c", fields)
