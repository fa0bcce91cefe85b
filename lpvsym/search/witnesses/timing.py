"""The shortest period, and the shortest delay, at which a frozen loop diverges."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.rounding import Array, on_grid, significant
from ...verifier.model.certificate import Diverges
from ...verifier.model.timing import Timing
from .poles import rightmost, slow_pole
from .population import FrozenLoops

# The ratio of one time to the next in the scan, and the most times.
RATIO, STEPS = Fraction(13, 10), 90

# The periods start at this share of the fastest time constant, and the delays at this of a period.
FIRST_SHARE, FIRST_DELAY = 0.02, Fraction(1, 16)

# The periods start where so many wait out the delay; the delays end where so many periods do.
FEW_WAITING, MOST_WAITING = 8, 40

# A loop diverges if its state grows by more than this share in a period.
GROWTH = 1e-9

# The loops with a period or a delay of about this time, or None if a witness cannot have that.
Timed = Callable[[Fraction], FrozenLoops | None]


def _with(loops: FrozenLoops, period: Fraction, delay: Fraction) -> FrozenLoops:
    timing = Timing((period, period), (delay, delay), digital=True)
    return replace(loops, view=loops.view.of(replace(loops.view.exact, timing=timing)))


def _shortest_time(loops: FrozenLoops) -> Fraction:
    poles = loops.view.continuous.poles(*loops.at(loops.sample(16)))
    return significant(FIRST_SHARE / np.abs(poles).max(), 2)


def shortest_failing_period(loops: FrozenLoops) -> list[Diverges]:
    """With the longest stated delay, and with the least. The shortest periods come first."""
    found: list[Diverges] = []
    for delay in sorted(set(loops.view.exact.timing.delay)):
        least = max(_shortest_time(loops), significant(delay / FEW_WAITING, 2, math.ceil))
        found += _shortest_failing(loops, partial(_with, loops, delay=delay), least)
    return sorted(found, key=lambda run: run.legs[0].time)


def shortest_failing_delay(loops: FrozenLoops) -> list[Diverges]:
    """With the longest stated period, and with the shortest. The shortest delays come first.

    A loop with no samples has no such witness.
    """
    timing = loops.view.exact.timing

    def timed(period: Fraction, delay: Fraction) -> FrozenLoops | None:
        if loops.view.exact.plant.problem.discrete:
            delay = on_grid(delay, period, math.ceil)
        return _with(loops, period, delay) if delay <= MOST_WAITING * period else None

    found: list[Diverges] = []
    for period in sorted(set(filter(None, timing.period))):
        least = max(timing.delay[0], period * FIRST_DELAY)
        found += _shortest_failing(loops, partial(timed, period), least)
    return sorted(found, key=lambda run: run.delay)


def _growth(loops: FrozenLoops | None, vectors: Array) -> Array:
    """Positive for each loop that diverges."""
    if loops is None:
        return np.full(len(vectors), -1.0)
    loops.clock.check()
    real = loops.view.poles(*loops.at(vectors)).real.max(axis=-1)
    return np.asarray(np.nan_to_num(real * float(loops.period), nan=1) - GROWTH)


def _shortest_failing(loops: FrozenLoops, timed: Timed, least: Fraction) -> Iterator[Diverges]:
    """Scan some loops for a time that fails. Then, in turn, search for the worst loop at that time
    and bisect for the time at which that loop starts to fail.
    """
    vectors = np.unique(loops.sample(32), axis=0)
    times = (significant(least * RATIO**k, 3, math.ceil) for k in range(STEPS))
    time = next((x for x in times if _growth(timed(x), vectors).max() > 0), None)
    if time is None:
        return
    for _ in range(4):
        failing = timed(time)
        assert failing is not None
        vectors = np.vstack([vectors, failing.worst(rightmost, cost=4).points[0]])
        worst, last = vectors[_growth(failing, vectors).argmax()], time
        time = _onset(timed, worst[None], least, time)
        if time > 0.99 * last:
            break
    for share in (1, Fraction(101, 100), Fraction(11, 10)):
        longer = timed(significant(time * share, 3, math.ceil))
        for decay, witness in slow_pole(longer, worst) if longer else ():
            if decay < 0 and isinstance(run := witness(Fraction(0)), Diverges):
                yield run


def _onset(timed: Timed, vector: Array, least: Fraction, high: Fraction) -> Fraction:
    """The time, from `least` up to one that fails, at which this loop starts to."""
    low = significant(high / RATIO, 4)
    while low >= least and _growth(timed(low), vector)[0] > 0:
        low, high = significant(low / RATIO, 4), low
    for _ in range(7 if low >= least else 0):
        middle = significant((low + high) / 2, 5)
        low, high = (low, middle) if _growth(timed(middle), vector)[0] > 0 else (middle, high)
    return high
