"""Covering the polytope with cells, halving those whose fit fails or is too coarse."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ...numerics.trees import depth, grow
from ...runtime.effort import Effort, GaveUp, OutOfTime, Oversized
from ...verifier.budget.limits import DEFAULT_LIMITS
from ...verifier.kernel.cells import Cell, Part, halves
from ...verifier.kernel.certificate import Leaf, Split
from ...verifier.kernel.problem import Problem
from .riccati_bounds import Fit, Outcome

Place = tuple[int, Part]  # the number of a root cell, and a part of it

# The share of the verifier's limit on values that one cover may take.
MAX_VALUES = DEFAULT_LIMITS.values * 2 // 3


@dataclass
class Cover:
    """Fits on the leaves of one tree for each root cell."""

    roots: Sequence[Cell]
    fits: dict[Place, Fit] = field(default_factory=dict)
    splits: dict[Place, int] = field(default_factory=dict)

    def cell(self, place: Place) -> Cell:
        return self.roots[place[0]].restricted(place[1])

    def trees(self, found: dict[Place, Leaf]) -> tuple[Split[Leaf] | Leaf, ...]:
        return tuple(
            grow(
                {part: axis for (k, part), axis in self.splits.items() if k == number},
                {part: leaf for (k, part), leaf in found.items() if k == number},
                root.axes,
            )
            for number, root in enumerate(self.roots)
        )


def term_values(n: int, axes: int) -> int:
    """What one term of a matrix polynomial counts towards the limit on values."""
    return n * n + 4 * n + axes + 13


def checking_seconds(fit: Fit, width: int) -> float:
    """About how long the verifier takes over one fit."""
    n, axes = len(fit.basis.rows), len(fit.U[0].power)
    products = sum(
        n * n * width * len(P) ** 2 / 2 + n**3 * len(P) * (axes + 3) for P in (fit.U, fit.L)
    )
    return 0.002 + 1.5e-7 * products


def build_cover(
    problem: Problem,
    roots: Sequence[Cell],
    task: Callable[[Cell], Callable[[], Outcome]],
    effort: Effort,
    observe: Callable[[Place, Outcome | None], None],
    width: int,
) -> Cover:
    """Fit cells, wave after wave, until all hold and the effort for tightening is spent.

    `observe` sees each outcome, and may raise. A cover that holds is returned if time runs out.
    """
    cover, axes = Cover(roots), roots[0].axes
    pending: list[Place] = [(number, root.part) for number, root in enumerate(roots)]
    next_axis: dict[Place, int] = {}
    complete: Cover | None = None
    seconds = 0.01 * axes**2 * problem.n
    while True:
        checking = sum(checking_seconds(fit, width) for fit in cover.fits.values())
        terms = sum(len(fit.U) + len(fit.L) + 4 for fit in cover.fits.values())
        values = terms * term_values(problem.n, axes)
        if not pending:
            complete = Cover(roots, dict(cover.fits), dict(cover.splits))
            spare = 2.0 * effort.generosity - checking
            for place in sorted(cover.fits, key=lambda place: -cover.fits[place].excess):
                fit = cover.fits[place]
                spare -= checking_seconds(fit, width) + 0.02
                worth = fit.excess > 1.5 and axes and depth(place[1]) < 24 * axes
                if not worth or spare < 0 or values > MAX_VALUES / 3 or len(cover.fits) > 60:
                    break
                pending += _halve(cover, place, next_axis[place])
            if not pending:
                return cover
        try:
            effort.clock.check(2 * checking)
            _check_size(problem, axes, pending, values)
            effort.progress(f"{len(cover.fits)} cells done, {len(pending)} to do")
            wave, pending = pending[:16], pending[16:]
            outcomes = effort.run([task(cover.cell(place)) for place in wave], seconds * len(wave))
            for place, outcome in zip(wave, outcomes, strict=True):
                if isinstance(outcome, OutOfTime | Oversized):
                    raise outcome
                observe(place, None if isinstance(outcome, GaveUp) else outcome)
                if not isinstance(outcome, GaveUp) and outcome.fit is not None:
                    cover.fits[place], next_axis[place] = outcome.fit, outcome.axis
                elif not axes:
                    raise GaveUp("the Riccati equation is too ill-conditioned")
                else:
                    # Deep cells come first, so that a singular point shows early.
                    pending[:0] = _halve(cover, place, _axis_after_failure(place[1], outcome))
        except GaveUp:
            if complete is None:
                raise
            return complete


def _axis_after_failure(part: Part, outcome: Outcome | GaveUp) -> int:
    longest = min(range(len(part)), key=lambda axis: part[axis][1])
    if isinstance(outcome, GaveUp) or part[outcome.axis][1] > 4096 * part[longest][1]:
        return longest
    return outcome.axis


def _halve(cover: Cover, place: Place, axis: int) -> list[Place]:
    cover.fits.pop(place, None)
    cover.splits[place] = axis
    return [(place[0], part) for part in halves(place[1], axis)]


def _check_size(problem: Problem, axes: int, pending: Sequence[Place], values: int) -> None:
    if max(count for _, part in pending for _, count in (*part, (0, 1))) > 2**30:
        raise GaveUp(
            "no proof closes near one parameter value: stabilisability or detectability may be "
            "lost there, at an irrational point"
        )
    if values + len(pending) * (2 * axes + 6) * term_values(problem.n, axes) > MAX_VALUES:
        raise Oversized("the cover of the polytope")
