"""The frozen loops of a box, and the search for the worst of them by some score."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.loop_basis import well_scaled
from ...numerics.places import Places, places_of
from ...numerics.rounding import Array, significant
from ...runtime.effort import Clock
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Witness
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Ends, Point
from ..lqr.boxes import corner, entrywise, gain_at
from .evolution import Ranked, maximise

# How bad each loop of a view is, at stacks of rho and of offsets E from the middle of the box.
Score = Callable[[FloatLoop, Array, Array], Array]

# Whether a witness of some kind can have this period and this delay.
Allowed = Callable[[Fraction, Fraction], bool]

# A generation has at most so many loops, and about so many entries in their matrices.
MOST_LOOPS, MOST_ENTRIES = 200, 6000

# So many periods, and so many delays, are tried within the stated ones.
TIMINGS = 7

# The digits of the widths of the ranges and of the box in which a witness is tried.
DIGITS = (1, 2, 4, 8, 13)


class Candidate(NamedTuple):
    """The figure that floating point sees, and the witness that claims a bound on it."""

    value: float
    witness: Callable[[Fraction], Witness]


class ExactLoop(NamedTuple):
    """One frozen loop as a witness names it, and in floating point."""

    at: Point
    K: Matrix
    rho: Array
    E: Array


@dataclass(frozen=True)
class FrozenLoops:
    """A frozen loop is given by one vector: its parameters, and then those of its gain's entries
    that may move, each scaled to [0, 1].
    """

    view: FloatLoop
    clock: Clock

    @staticmethod
    def of(loop: ClosedLoop, clock: Clock) -> "FrozenLoops":
        return FrozenLoops(well_scaled(loop, clock), clock)

    @cached_property
    def places(self) -> Places:
        return places_of(self.view.exact.plant.polytope)

    @property
    def period(self) -> Fraction:
        """The longest one."""
        return self.view.exact.timing.period[1]

    @property
    def delay(self) -> Fraction:
        """The longest one."""
        return self.view.exact.timing.delay[1]

    @cached_property
    def _free(self) -> Array:
        return self.view.half > 0

    @property
    def dimension(self) -> int:
        """The length of a vector."""
        return self.places.dimension + int(self._free.sum())

    def _shares(self, vectors: Array) -> Array:
        shares = np.zeros((*vectors.shape[:-1], *self._free.shape))
        shares[..., self._free] = 2 * vectors[..., self.places.dimension :] - 1
        return shares

    def at(self, vectors: Array) -> tuple[Array, Array]:
        """rho and E."""
        rho = self.places.rho(vectors[..., : self.places.dimension])
        return rho, self._shares(vectors) * self.view.half

    def vector(self, at: Point, K: Matrix) -> Array:
        """That of the loop of this box which is nearest to a witness's."""
        shares = self.view.offset(K)[self._free] / self.view.half[self._free]
        return np.concatenate([self.places.coordinates(at), np.clip((shares + 1) / 2, 0, 1)])

    def exact(self, vector: Array, digits: int, at_walls: bool = False) -> ExactLoop:
        """The loop in short numbers. A gain `at_walls` stays there, however long those are."""
        loop, shares = self.view.exact, self._shares(vector)
        at = self.places.witness(vector[: self.places.dimension], digits)
        K = gain_at(loop.box, shares, digits)
        if at_walls:
            walls = corner(loop.box, shares)
            K = entrywise(lambda x, wall, s: wall if abs(s) == 1 else x, K, walls, shares)
        rho = self.places.rho(self.places.coordinates(at))
        return ExactLoop(at, K, rho, self.view.offset(K))

    def roundings(self, vector: Array) -> Iterator[ExactLoop]:
        """The loop in exact numbers, the shortest first."""
        seen = set()
        for digits, at_walls in [*((x, False) for x in DIGITS), (DIGITS[-1], True)]:
            if (loop := self.exact(vector, digits, at_walls))[:2] not in seen:
                seen.add(loop[:2])
                yield loop

    def sample(self, count: int, draw: np.random.Generator | None = None) -> Array:
        """The vectors of seeded random loops, most of them at vertices or on faces."""
        draw = draw or np.random.default_rng(0)
        beyond = draw.choice([0.2, 1.5], (count, 1))  # of the walls, to which they are moved back
        inside = np.clip(draw.uniform(-beyond, 1 + beyond, (count, self.places.dimension)), 0, 1)
        corners = self.places.random_corners(count, draw)
        corners = corners[draw.integers(0, len(corners), count)]
        u = np.where(draw.random((count, 1)) < 0.4, corners, self.places.evened(inside))
        return np.hstack([u, np.clip(draw.uniform(-1.5, 2.5, (count, self._free.sum())), 0, 1)])

    def worst(self, score: Score, cost: int = 1) -> Ranked:
        """The vectors with the greatest scores. `cost` is that of a score, against the poles'."""
        known = _searched(self.view.exact)
        if (key := (score, cost)) not in known:
            size = max(24, min(MOST_LOOPS, MOST_ENTRIES // self.view.slowest.order**2)) // cost
            generations = 10 + min(int(self._free.sum()), 20)
            scored = partial(self._scored, score)
            known[key] = maximise(scored, self.sample, size, generations, self.clock)
        return known[key]

    def _scored(self, score: Score, vectors: Array) -> Array:
        return score(self.view, *self.at(vectors))

    def timed(self, period: Fraction, delay: Fraction) -> "FrozenLoops":
        return replace(self, view=self.view.timed(period, delay))

    def worst_timed(
        self, score: Score, allowed: Allowed, cost: int = 1
    ) -> "tuple[FrozenLoops, Ranked] | None":
        """The loops with the stated period and delay that score highest, and the worst of them.

        The longest timing is searched, and then the one in which its worst loops and some others
        fare worst. None if no timing is `allowed`.
        """
        timing = self.view.exact.timing
        periods, delays = _spaced(timing.period), _spaced(timing.delay)
        edges = [*product((periods[0], periods[-1]), delays), *product(periods, delays[:1])]
        if not (pairs := self._stated(edges, allowed)):
            return None
        first = self.timed(*pairs[0])
        found = first.worst(score, cost)
        vectors = np.vstack([found.points[:2], self.sample(6)])
        rho, E = self.at(np.unique(vectors, axis=0))

        @cache
        def highest(pair: Ends) -> float:
            self.clock.check()
            scores = score(self.view.timed(*pair), rho, E).reshape(len(rho), -1)[:, 0]
            return float(np.nan_to_num(scores, nan=-np.inf).max())

        if not pairs[1:] or (best := max(pairs, key=highest)) == pairs[0]:
            return first, found
        for halvings in range(1, 5):
            near = map(_beside, best, (timing.period, timing.delay), (halvings, halvings))
            best = max(self._stated(product(*near), allowed), key=highest)
        again = (other := self.timed(*best)).worst(score, cost)
        return (other, again) if again.scores[0] > found.scores[0] else (first, found)

    def _stated(self, pairs: Iterable[tuple[Fraction, ...]], allowed: Allowed) -> list[Ends]:
        """The allowed pairs of a period and a delay. A discrete plant waits for whole periods."""
        discrete = self.view.exact.plant.problem.discrete
        found = ((h, math.ceil(delay / h) * h if discrete else delay) for h, delay in pairs)
        return [x for x in dict.fromkeys(found) if x[1] <= self.delay and allowed(*x)]


@lru_cache(maxsize=8)
def _searched(loop: ClosedLoop) -> dict[tuple[Score, int], Ranked]:
    """The results of `worst` so far, since several steps of a search ask for the same."""
    return {}


def _spaced(ends: Ends) -> list[Fraction]:
    """Short numbers from the upper end down to the lower."""
    low, high = ends
    inner = (significant(high - (high - low) * k / TIMINGS, 3) for k in range(1, TIMINGS))
    return [*dict.fromkeys([high, *(x for x in inner if low < x < high), low])]


def _beside(time: Fraction, ends: Ends, halvings: int) -> list[Fraction]:
    """The time, and a short number on each side, at a step of `_spaced` halved so often."""
    step = (ends[1] - ends[0]) / (TIMINGS << halvings)
    near = (significant(time + x, 4) for x in (-step, step))
    return [time, *(x for x in near if ends[0] < x < ends[1])]
