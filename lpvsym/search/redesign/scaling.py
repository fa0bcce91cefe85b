"""The polytope scaled about a point, exactly, by factors that keep its numbers short."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ...numerics.rounding import decade
from ...problem.names import derived_name
from ...verifier.display.text import in_full, point
from ...verifier.kernel.problem import Point, Problem
from ..lmi.vertex_loops import mean_point

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def centre(problem: Problem) -> Point:
    """The middle of each range, or the mean of the distinct vertices."""
    if problem.ranges is not None:
        return tuple((low + high) / 2 for low, high in problem.ranges)
    return mean_point(list(set(problem.corners())))


def extents(problem: Problem) -> tuple[tuple[Fraction, Fraction], ...]:
    """The least and the greatest value of each parameter."""
    if problem.ranges is not None:
        return problem.ranges
    return tuple((min(values), max(values)) for values in zip(*problem.corners(), strict=True))


def contains(problem: Problem, rho: Point) -> bool:
    """Exact for ranges; for vertices, to within 1e-9 of each parameter's extent."""
    ends = extents(problem)
    if not all(low <= x <= high for x, (low, high) in zip(rho, ends, strict=True)):
        return False
    if problem.ranges is not None:
        return True
    from scipy.optimize import nnls

    columns = [
        [
            1,
            *(
                (v - x) / (high - low or 1)
                for v, x, (low, high) in zip(vertex, rho, ends, strict=True)
            ),
        ]
        for vertex in problem.corners()
    ]
    return bool(nnls(np.array(columns, dtype=float).T, np.eye(problem.p + 1)[0])[1] < 1e-9)


def scaled(problem: AnyProblem, about: Point, scale: Fraction) -> AnyProblem:
    """The problem with each point rho of its polytope moved to about + scale (rho - about)."""

    def moved(rho: Point) -> Point:
        return tuple(c + scale * (x - c) for x, c in zip(rho, about, strict=True))

    where = point(problem.parameters, about).removeprefix(" at ")
    how = f"range scaled by {in_full(scale)} about" if scale else "no range, only the point"
    problem = replace(problem, name=derived_name(problem.name, f"{how} {where}"))
    if problem.ranges is None:
        return replace(problem, vertices=tuple(map(moved, problem.corners())))
    lower, upper = map(moved, zip(*problem.ranges, strict=True))
    return replace(problem, ranges=tuple(zip(lower, upper, strict=True)))


def short_scale(low: float, high: float, about: Point) -> Fraction:
    """The greatest of the shortest decimals s in [low, high] that make (1 - s) about decimal.

    Then decimal vertices stay decimal, even where their mean has thirds.
    """
    odd = math.lcm(*(x.denominator for x in about))
    odd //= math.gcd(odd, 10 ** odd.bit_length())
    step = decade(high) * (odd if odd < 1000 else 1)
    while (scale := 1 + math.floor((Fraction(high) - 1) / step) * step) < low:
        step /= 10
    return scale
