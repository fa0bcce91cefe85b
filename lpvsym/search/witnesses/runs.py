"""Periodic runs that diverge or decay too slowly: under switching, rates and uneven samples."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, product

import numpy as np

from ...numerics.rounding import Array, significant
from ...verifier.model.certificate import Diverges, Figure, Leg, NoCommonX
from ...verifier.rules import Goal, goal_of, stability_goal
from ..draft import Draft
from .cycles import Cycles, stay
from .figures import accepted, with_bounds
from .poles import first_diverging, rightmost, slow_poles
from .population import Candidate, FrozenLoops
from .switching import Cycle, worst_cycles

# The random loops among which a run switches.
MODES = 64

# A step of the switching is from so many radians of the fastest pole up to so many of the slowest.
# There is a length of step for each such factor between those, but at most so many.
SHORTEST_STEP, LONGEST_STEP, STEP_RATIO, MOST_STEPS = 0.08, 0.3, 2.5, 8

# So often, the best cycles are refined, and their loops join those among which a run switches.
ROUNDS = 3

# Uneven samples have so many lengths.
PERIODS = 5

# A run that moves has at most so many periods of delay.
MOST_WAITING = 8


def frozen_run(draft: Draft, claim: str) -> Diverges | None:
    """A frozen loop that diverges, with a period and a delay that the claim covers. It is quick."""
    loops = _loops(draft, stability_goal(draft.problem, claim))
    return first_diverging(draft, claim, slow_poles(loops))


def diverging_run(draft: Draft, claim: str) -> Diverges | None:
    """Any run that the claim covers, and that diverges. The simplest kinds are tried first."""
    found = _moving_runs(draft, stability_goal(draft.problem, claim), 0)
    runs = (first_diverging(draft, claim, candidates) for candidates in found)
    return frozen_run(draft, claim) or next(filter(None, runs), None)


def slow_run(draft: Draft, rate: Fraction) -> Figure | None:
    """The figure `decay_rate`, with a run that moves and decays more slowly than this."""
    for candidates in _moving_runs(draft, goal_of(draft.problem, "decay_rate", rate), float(rate)):
        slow = with_bounds(draft, "decay_rate", None, [x for x in candidates if x.value < rate])
        if figure := accepted(draft, "decay_rate", None, slow):
            return figure
    return None


def _loops(draft: Draft, goal: Goal) -> FrozenLoops:
    return FrozenLoops.of(replace(draft.loop, timing=goal.timing), draft.clock)


def _moving_runs(draft: Draft, goal: Goal, rate: float) -> Iterator[list[Candidate]]:
    """One run after another that seems to decay more slowly than `rate`, each in its roundings."""
    loops, rates, timing = _loops(draft, goal), goal.motion.rates(draft.problem), goal.timing
    # The verifier takes a delay with several legs only from a digital loop.
    delay = loops.view.slowest.exact.timing.delay[1] if timing.digital else Fraction(0)
    if not timing.delay[0] <= delay <= MOST_WAITING * loops.period:
        return
    cycles = Cycles(loops.timed(loops.period, delay), rates)
    worst = cycles.loops.worst(rightmost).points[0]
    if rates is None and loops.dimension:
        runs = _switched(cycles, _modes(draft, loops, worst), rate)
    else:
        runs = (cycles.fastest(stops) for stops in (2, 3, 4)[: sum(map(bool, rates or ())) * 2])
    yield from ([*cycles.candidates(run)] for growth, run in runs if growth > -rate)
    if timing.period[0] < timing.period[1]:
        modes = _modes(draft, loops, worst)[: MODES // 4] if rates is None else worst[None]
        yield from _uneven(loops, delay, modes, rate)


def _modes(draft: Draft, loops: FrozenLoops, worst: Array) -> Array:
    """The loops to switch among: first the worst, and those that rule out a common X."""
    dual = draft.claims.quadratically_stable
    hints = [loops.vector(x.at, x.K) for x in dual.points] if isinstance(dual, NoCommonX) else []
    vectors = np.vstack([worst, *hints, loops.sample(MODES)])
    return vectors[np.sort(np.unique(vectors, axis=0, return_index=True)[1])]


def _promising(found: list[Cycle], rate: float) -> list[Cycle]:
    """The shortest cycle that fails clearly, or else the best by each score."""
    if not found:
        return []
    best = max(found, key=lambda x: x.rate)
    clear = [x for x in found if x.rate + rate > (best.rate + rate) / 2 > 0]
    shortest = min(clear, key=lambda x: (len(x.modes), -x.rate), default=best)
    leaders = np.argmax([x.scores for x in found], axis=0).tolist()
    return [*dict.fromkeys([shortest, *(found[k] for k in leaders)])]


def _switched(cycles: Cycles, modes: Array, rate: float) -> Iterator[tuple[float, Array]]:
    """Runs in which rho and the gain jump, each with its growth rate."""
    loops, (slowest, fastest) = cycles.loops, cycles.speeds
    shortest, longest = SHORTEST_STEP / fastest, LONGEST_STEP / slowest
    count = min(1 + round(np.log(longest / shortest) / np.log(STEP_RATIO)), MOST_STEPS)
    steps = np.geomspace(shortest, longest, count)
    if period := float(loops.period):
        steps = np.unique(np.ceil(steps / period)) * period
    yield cycles.fastest(2)
    best = -np.inf
    for _ in range(ROUNDS):
        durations, before = np.outer(steps, np.ones(len(modes))), best
        found = worst_cycles(stay(loops, *loops.at(modes), durations), durations, loops.clock)
        for cycle in _promising(found, rate):
            start = cycles.run(modes[[*cycle.modes]], steps[cycle.group] * np.array(cycle.counts))
            growth, run = cycles.fastest(len(start), start)
            yield growth, run
            best, modes = max(best, growth), np.vstack([modes, run[:, :-1]])
        if best <= before + 0.02 * abs(best):
            break


def _uneven(
    loops: FrozenLoops, delay: Fraction, modes: Array, rate: float
) -> Iterator[list[Candidate]]:
    """Runs in which the time between samples changes, as well as the loop among the `modes`."""
    shortest, longest = loops.view.exact.timing.period
    inner = (shortest + (longest - shortest) * k / (PERIODS - 1) for k in range(1, PERIODS - 1))
    periods = [shortest, *(significant(x, 3) for x in inner), longest]
    periods = [x for x in periods if shortest <= x <= longest and delay < x]
    exact = [loops.exact(vector, 4) for vector in modes]
    rho, E = np.array([x.rho for x in exact]), np.array([x.E for x in exact])
    durations = np.outer(np.array(periods, dtype=float), np.ones(len(exact)))
    maps = [stay(loops.timed(h, delay), rho, E, x) for h, x in zip(periods, durations, strict=True)]
    legs = [Leg(x.at, x.K, period) for period, x in product(periods, exact)]
    found = worst_cycles(np.array([[*chain(*maps)]]), durations.reshape(1, -1), loops.clock)
    for cycle in _promising(found, rate):
        run = (replace(legs[k], count=x) for k, x in zip(cycle.modes, cycle.counts, strict=True))
        yield [Candidate(-cycle.rate, partial(Diverges, tuple(run), delay))]
