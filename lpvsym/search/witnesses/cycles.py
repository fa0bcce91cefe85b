"""Periodic runs that stop at a few frozen loops in turn, and the search for the fastest growth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import groupby, pairwise

import numpy as np

from ...numerics.flows import eigenvalues, exponential
from ...numerics.places import InRanges
from ...numerics.rounding import Array, Rounding, significant
from ...verifier.model.certificate import Diverges, Leg
from ...verifier.model.problem import Point
from .evolution import maximise
from .population import Candidate, FrozenLoops

# A ramp is taken for so many frozen loops in turn.
RAMP_STEPS = 8

# The longest ramp, in radians of the fastest pole.
LONGEST_RAMP = 1e6

# The longest stop, in radians of the slowest pole; but at most so many of the fastest.
LONGEST_STOP, MOST_RADIANS = 6, 10_000

# The growth of so many modes guides the search.
LEADING_MODES = 3

# The size of a generation, and their number.
SIZE, GENERATIONS = 48, 14


def growth(maps: Array, durations: Array) -> Array:
    """The rate at which a run grows that repeats each map, and then guides.

    A slow pole sets that rate wherever nothing grows. So the guides are the rates of the next
    modes, and the most negative eigenvalue, negated, which passes 1 in a parametric resonance.
    """
    values = eigenvalues(maps)
    sizes = -np.sort(-np.abs(values), axis=-1)[..., :LEADING_MODES]
    rates = np.log(sizes + 1e-300) / np.where(durations > 0, durations, np.nan)[..., None]
    return np.concatenate([rates, -values.real.min(axis=-1, keepdims=True)], axis=-1)


def stay(loops: FrozenLoops, rho: Array, E: Array, times: Array) -> Array:
    """The map of a stay at each frozen loop. A sampled one stays for whole periods, each of which
    ends with its sample.
    """
    if not loops.period:
        return exponential(loops.view.matrix(rho, E) * times[..., None, None])
    M, counts = np.matmul(*loops.view.period_parts(rho, E)), np.rint(times / float(loops.period))
    found = np.eye(M.shape[-1]) + 0 * counts[..., None, None]
    for bit in range(int(counts.max()).bit_length()):
        found, M = np.where(counts[..., None, None] // 2**bit % 2, M @ found, found), M @ M
    return np.asarray(found)


@dataclass(frozen=True)
class Cycles:
    """A run is given by a row for each stop: the frozen loop's vector, and then the time there,
    scaled to [0, 1].

    With `rates`, the gain is constant, and rho ramps to the next stop as fast as it may. Without,
    both jump. The `loops` have one period and one delay.
    """

    loops: FrozenLoops
    rates: tuple[Fraction, ...] | None

    @cached_property
    def speeds(self) -> tuple[float, float]:
        """The sizes of the slowest pole and of the fastest, within what a run can follow."""
        loops = self.loops
        poles = loops.view.poles(*loops.at(loops.sample(32)))
        fastest = float(
            min(np.nanmax(np.abs(poles)), np.pi / loops.period if loops.period else np.inf)
        )
        return float(np.clip(np.nanmin(np.abs(poles)), fastest / MOST_RADIANS, fastest)), fastest

    @cached_property
    def _time_scale(self) -> tuple[float, float]:
        """The a and b for which the entry u stands for the time a (exp(bu) - 1)."""
        slowest, fastest = self.speeds
        return 1 / fastest, math.log1p(LONGEST_STOP * fastest / slowest)

    def run(self, vectors: Array, times: Array) -> Array:
        """The run that stops at these loops for these times."""
        unit, span = self._time_scale
        return np.column_stack([vectors, np.minimum(np.log1p(times / unit) / span, 1)])

    @cached_property
    def _moving(self) -> Array:
        """Which entries of a loop's vector may differ from stop to stop."""
        places, moving = self.loops.places, np.ones(self.loops.dimension, dtype=bool)
        if self.rates is not None:
            moving[places.dimension :] = False
            moving[: places.dimension] = self.rates if isinstance(places, InRanges) else True
        return moving

    def _stops(self, runs: Array) -> tuple[Array, Array]:
        """The vector of each stop, and its time."""
        (unit, span), period = self._time_scale, float(self.loops.period)
        times = unit * np.expm1(span * runs[..., -1])
        vectors = np.where(self._moving, runs[..., :-1], runs[..., :1, :-1])
        return vectors, np.rint(times / period) * period if period else times

    def _scores(self, runs: Array) -> Array:
        vectors, times = self._stops(runs)
        rho, E = self.loops.at(vectors)
        points, times = rho[..., None, :], times[..., None]
        if self.rates is not None:
            on_the_way, steps = self._ramps(rho)
            points = np.concatenate([points, on_the_way], axis=-2)
            times = np.concatenate([times, steps], axis=-1)
        maps = stay(self.loops, points, E[..., None, :, :], np.nan_to_num(times))
        in_turn = np.moveaxis(maps.reshape(len(runs), -1, *maps.shape[-2:]), 1, 0)
        return growth(reduce(lambda so_far, M: M @ so_far, in_turn), times.sum(axis=(1, 2)))

    def _ramps(self, rho: Array) -> tuple[Array, Array]:
        """The frozen rho that stand for the ramp after each stop, and the time at each.

        The time is NaN for a ramp that is too slow to matter.
        """
        moves, period = np.roll(rho, -1, axis=-2) - rho, float(self.loops.period)
        needed = np.where(moves, np.abs(moves) / np.array(self.rates, dtype=float), 0)
        whole = needed.max(axis=-1, keepdims=True)
        whole = np.where(whole * self.speeds[1] < LONGEST_RAMP, whole, np.nan)
        ends = np.linspace(0, 1, RAMP_STEPS + 1) * (np.ceil(whole / period) if period else whole)
        ends = np.rint(ends) * period if period else ends
        middles = (ends[..., 1:] + ends[..., :-1]) / 2
        if self.loops.view.exact.plant.problem.discrete:  # it reads rho as each period ends
            middles = np.minimum(middles + period / 2, ends[..., -1:])
        shares = np.nan_to_num(middles / ends[..., -1:])
        return rho[..., None, :] + moves[..., None, :] * shares[..., None], np.diff(ends)

    def fastest(self, stops: int, start: Array | None = None) -> tuple[float, Array]:
        """The growth rate of the worst run found with so many stops, and that run."""

        def sample(count: int, draw: np.random.Generator) -> Array:
            # The stops of a resonance last about equally long.
            times = draw.random((count, 1)) + draw.normal(0, 0.08, (count, stops))
            vectors = self.loops.sample(count * stops, draw)
            return np.column_stack([vectors, times.clip(0, 1).ravel()]).reshape(count, -1)

        def score(rows: Array) -> Array:
            return self._scores(rows.reshape(len(rows), stops, -1))

        starts = None if start is None else start.reshape(1, -1)
        found = maximise(score, sample, SIZE, GENERATIONS, self.loops.clock, starts)
        return found.scores[0], found.points[0].reshape(stops, -1)

    def candidates(self, run: Array) -> Iterator[Candidate]:
        """The run in exact numbers, the shortest first, with its decay rate."""
        vectors, times = self._stops(run)
        for digits in (1, 2, 4):
            stops = [self.loops.exact(x, digits)[:2] for x in vectors]
            stays = [significant(x, digits + 1) for x in times.tolist()]
            rounded = self.run(
                np.array([self.loops.vector(*x) for x in stops]), np.array(stays, dtype=float)
            )
            if np.isfinite(rate := self._scores(rounded[None])[0, 0]):
                legs = []
                for time, ((at, K), (to, _)) in zip(
                    stays, pairwise(stops + stops[:1]), strict=True
                ):
                    both = self._lasting(time, round), self._lasting(self._ramp(at, to), math.ceil)
                    legs += [Leg(at, K, *x) for x in both if all(x)]
                yield Candidate(
                    -float(rate), partial(Diverges, self._joined(legs), self.loops.delay)
                )

    def _joined(self, legs: list[Leg]) -> tuple[Leg, ...]:
        """Where rho jumps, one leg for all the stops in a row at one loop."""
        if self.rates is not None:
            return tuple(legs)
        places = [(leg.at, leg.K) for leg in legs]
        first = next((k for k, place in enumerate(places) if place != places[k - 1]), 0)
        stays = groupby(legs[first:] + legs[:first], lambda leg: (leg.at, leg.K))
        times = ((place, sum(x.time * x.count for x in same)) for place, same in stays)
        return tuple(Leg(*place, *self._lasting(Fraction(time), round)) for place, time in times)

    def _ramp(self, start: Point, end: Point) -> Fraction:
        """The least time from one point to another, in a short number."""
        if self.rates is None:
            return Fraction(0)
        ends = map(self.loops.view.exact.plant.polytope.locate, (start, end))
        times = (abs(b - a) / rate for a, b, rate in zip(*ends, self.rates, strict=True) if rate)
        return significant(max(times, default=0), 4, math.ceil)

    def _lasting(self, time: Fraction, rounding: Rounding) -> tuple[Fraction, int]:
        """A leg's time and count."""
        period = self.loops.period
        return (period, rounding(time / period)) if period else (time, 1)
