"""Covering the polytope with cells, halving those whose fit fails or is too coarse."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ...numerics.trees import depth
from ...runtime.effort import SMALLER_MODEL, Effort, GaveUp, OutOfTime, Oversized
from ...verifier.core.positivity import Part
from ...verifier.limits.caps import DEFAULT_LIMITS
from ...verifier.model.certificate import Leaf, Split
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Problem
from ...verifier.model.regions.cells import Cell
from ..refinement import Place, Refinement, children
from .riccati_bounds import CellFit, RiccatiBounds

# The share of the verifier's limit on values that one cover may take.
MAX_VALUES = DEFAULT_LIMITS.values * 2 // 3

# A halving of the only axis that leaves this share of the excess shows that the plant's own
# remainder sets the error, which no further halving lowers.
STALLED = 0.7

# About how many products of coefficients the verifier forms in a second.
PRODUCTS_PER_SECOND = 2e6


@dataclass(frozen=True)
class Cover:
    """Fits on the leaves of one tree for each root cell."""

    roots: Sequence[Cell]
    fits: dict[Place, RiccatiBounds]
    refinement: Refinement[RiccatiBounds]

    def cell(self, place: Place) -> Cell:
        return self.roots[place[0]].restricted(place[1])

    def trees(self, found: dict[Place, Leaf]) -> tuple[Split[Leaf] | Leaf, ...]:
        return self.refinement.trees(found)


def term_values(n: int, axes: int) -> int:
    """What one term of a matrix polynomial counts towards the limit on values."""
    return n * n + 4 * n + axes + 13


def checking_seconds(fit: RiccatiBounds, axes: int, width: int) -> float:
    """About how long the verifier takes over one fit, for an input matrix of this width.

    It is a count and no timing, so that the same problem always gets the same cover.
    """
    n, products = len(fit.basis.rows), 0.0
    for terms in map(len, fit.bounds):
        squares = width * terms**2 / 4  # the verifier packs one axis into each long product
        products += n**2 * (n * (terms + 20) * (axes + 2) + squares + 12 * (terms << axes))
    return products / PRODUCTS_PER_SECOND


def build_cover(
    plant: Plant,
    task: Callable[[Cell], Callable[[], CellFit]],
    effort: Effort,
    observe: Callable[[Cell, CellFit | None], None],
    dual: bool = False,
) -> Cover:
    """Fit cells, wave after wave, until all hold and the effort for tightening is spent.

    `observe` sees each outcome, and may raise. A cover that holds is returned if time runs out.
    """
    problem, roots = plant.problem, plant.roots
    width = problem.n if dual else problem.m
    axes, next_axis, seconds = roots[0].axes, dict[Place, int](), dict[Place, float]()
    complete: Cover | None = None
    halved_from: dict[Place, float] = {}

    def checking() -> float:
        return sum(seconds[place] for place in trees.leaves)

    def values() -> int:
        terms = sum(len(fit.U) + len(fit.L) + 4 for fit in trees.leaves.values())
        return terms * term_values(problem.n, axes)

    def examine(wave: Sequence[Place]) -> Iterator[RiccatiBounds | int]:
        effort.clock.check(2 * checking())
        done, left = len(trees.leaves), len(wave) + len(trees.pending)
        _check_size(problem, axes, [*wave, *trees.pending], len(trees.leaves), values())
        effort.progress(f"the Riccati equation: {done} cells done, {left} to do")
        tasks = [task(roots[number].restricted(part)) for number, part in wave]
        outcomes = effort.run(tasks, 0.01 * axes**2 * problem.n * len(wave))
        for place, outcome in zip(wave, outcomes, strict=True):
            if isinstance(outcome, OutOfTime | Oversized):
                raise outcome
            cell = roots[place[0]].restricted(place[1])
            observe(cell, None if isinstance(outcome, GaveUp) else outcome)
            if not isinstance(outcome, GaveUp) and outcome.fit is not None:
                next_axis[place] = outcome.axis
                seconds[place] = checking_seconds(outcome.fit, axes, width)
                yield outcome.fit
            elif not axes:
                raise GaveUp("the Riccati equation is too ill-conditioned")
            else:
                yield _axis_after_failure(place[1], outcome)

    def improve() -> Iterator[tuple[Place, int]]:
        nonlocal complete
        complete = Cover(roots, dict(trees.leaves), trees)
        if values() > MAX_VALUES / 3 or len(trees.leaves) > 60:
            return
        spare = 2.0 * effort.size_factor - checking()
        for place, fit in sorted(trees.leaves.items(), key=lambda item: -item[1].excess):
            stalled = fit.excess > STALLED * halved_from.get(place, math.inf)
            if axes == 1 and fit.has_remainder and stalled:
                continue
            spare -= seconds[place] + 0.02
            if not (fit.excess > 1.5 and depth(place[1]) < 24 * axes and spare >= 0):
                return
            halved_from.update(dict.fromkeys(children(place, next_axis[place]), fit.excess))
            yield place, next_axis[place]

    trees = Refinement[RiccatiBounds](len(roots), axes, examine)
    try:
        trees.run(improve, lambda: 16)
    except GaveUp:
        if complete is None:
            raise
    assert complete is not None
    return complete


def _axis_after_failure(part: Part, outcome: CellFit | GaveUp) -> int:
    longest = min(range(len(part)), key=lambda axis: part[axis][1])
    if isinstance(outcome, GaveUp) or part[outcome.axis][1] > 4096 * part[longest][1]:
        return longest
    return outcome.axis


def _check_size(
    problem: Problem, axes: int, pending: Sequence[Place], done: int, values: int
) -> None:
    if max(count for _, part in pending for _, count in (*part, (0, 1))) > 2**30:
        raise GaveUp(
            "no proof closes near one parameter value: stabilisability or detectability may be "
            "lost there, at an irrational point"
        )
    if values + len(pending) * (2 * axes + 6) * term_values(problem.n, axes) > MAX_VALUES:
        size = f"{done + len(pending)} cells or more in {axes} parameters, with {problem.n} states"
        raise Oversized(
            "the bound on the Riccati solution",
            size,
            f"narrow the widest range, or {SMALLER_MODEL}",
        )
