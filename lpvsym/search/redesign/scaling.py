"""The polytope scaled about a point, or the rates or the initial states, by short factors."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from ...numerics.places import InHull, InRanges, centre_of, places_of
from ...numerics.rounding import decade, significant
from ...problem.names import derived_name
from ...verifier.display.text import in_full, point
from ...verifier.limits.caps import DEFAULT_LIMITS
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box, Point, Problem, Requirements
from ...verifier.model.regions.polytope import Hull, Polytope

AnyProblem = TypeVar("AnyProblem", bound=Problem)

# A width that stands in for a rate is rounded to so many digits, since pi has many.
WIDTH_DIGITS = 4


def _polytope(problem: Problem) -> Polytope:
    return Plant(problem, DEFAULT_LIMITS).polytope


def centre(problem: Problem) -> Point:
    """The middle of each range, or the mean of the distinct vertices."""
    polytope = _polytope(problem)
    if isinstance(polytope, Hull):
        polytope = Hull(tuple(set(polytope.vertices)))
    return centre_of(polytope)


def extents(problem: Problem) -> tuple[tuple[Fraction, Fraction], ...]:
    """The least and the greatest value of each parameter."""
    return _polytope(problem).bounds


def contains(problem: Problem, rho: Point) -> bool:
    """Exact for ranges; for vertices, to within 1e-9 of each parameter's extent."""
    places = places_of(_polytope(problem))
    if not all(low <= x <= high for x, (low, high) in zip(rho, extents(problem), strict=True)):
        return False
    return not isinstance(places, InHull) or places.nearest(rho)[1] < 1e-9


def scaled(problem: AnyProblem, about: Point, scale: Fraction) -> AnyProblem:
    """The problem with each point rho of its polytope moved to about + scale (rho - about)."""

    def moved(rho: Point) -> Point:
        return tuple(c + scale * (x - c) for x, c in zip(rho, about, strict=True))

    where = point(problem.parameters, about).removeprefix(" at ")
    how = f"range scaled by {in_full(scale)} about" if scale else "no range, only the point"
    problem = replace(problem, name=derived_name(problem.name, f"{how} {where}"))
    polytope = _polytope(problem)
    if isinstance(polytope, Hull):
        return replace(problem, vertices=tuple(map(moved, polytope.vertices)))
    if scale == 1:
        return problem
    if problem.formulas is not None:  # the scaled ends are rational
        problem = replace(problem, formulas=replace(problem.formulas, ranges=None))
    lower, upper = map(moved, zip(*InRanges(polytope).ends, strict=True))
    return replace(problem, ranges=tuple(zip(lower, upper, strict=True)))


def with_rates(problem: AnyProblem, scale: Fraction) -> AnyProblem:
    """The problem with its rates times `scale`. Without any, each range's width stands in."""
    widths = tuple(significant(high - low, WIDTH_DIGITS) for low, high in extents(problem))
    how = f"rates times {in_full(scale)}" if problem.rates else "with rates"
    name = derived_name(problem.name, how if scale else "constant parameters")
    return replace(problem, name=name, rates=tuple(scale * x for x in problem.rates or widths))


def with_states(problem: AnyProblem, scale: Fraction) -> AnyProblem:
    """The problem with its initial states times `scale`. The scales 0 and 1 leave it as it is."""

    def moved(required: Requirements) -> Requirements:
        box = required.initial_states
        return replace(
            required,
            initial_states=box
            and Box((box.lower * scale).reduced(), (box.upper * scale).reduced()),
            initial_points=tuple((x * scale).reduced() for x in required.initial_points),
            lenient=required.lenient and moved(required.lenient),
        )

    if scale in (0, 1) or problem.requirements is None:
        return problem
    name = derived_name(problem.name, f"initial states times {in_full(scale)}")
    return replace(problem, name=name, requirements=moved(problem.requirements))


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
