"""A periodic run that diverges, or that decays too slowly (§ Divergence)."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from ...core.linalg import PLACES
from ...core.matrix import ONE, Matrix
from ...core.positivity import bounds
from ...errors import require
from ...limits.counter import foresee, hold, projected
from ...model.certificate import Diverges, Leg
from ...model.design import Source
from ...model.formulas.elementary import Elementary, size
from ...model.formulas.flows import chained, exponential, is_short, power, short_product, transition
from ...model.loop import ClosedLoop, Rows
from ...model.problem import Point
from ...model.regions.cells import segment
from ...model.signals import Vector
from ...model.timing import Timing
from ..ledger import Ledger
from ..lyapunov.conditions import Motion
from ..lyapunov.dissipation import below_exp

# The binary places of a flow along which rho moves, where each costs terms of a polynomial.
RAMP_PLACES = 64

# The least work that such a flow takes.
RAMP_WORK = 50_000

# A spectral radius of 1 + 2^-k shows after a little more than k squarings.
SQUARINGS = 100


def _between(start: Point, end: Point, share: Fraction) -> Point:
    return tuple(a + (b - a) * share for a, b in zip(start, end, strict=True))


def _ramp(
    loop: ClosedLoop, K: Matrix, start: Point, end: Point, time: Fraction, parts: int = 1
) -> Matrix:
    """The flow while rho moves in a line that crosses no breakpoint, and is one of so many."""
    foresee(parts * RAMP_WORK)
    select = Rows((loop.flow,), loop.states, loop.offsets)
    d, (P, H), _ = loop.plant.on(segment(start, end), select, (0,))
    if size(d - ONE) < Fraction(1, 8):
        M = loop.closed(P, H, K).times(Elementary(RAMP_PLACES).reciprocal(d)) * (time / 2)
        if is_short(M):
            return transition(M, RAMP_PLACES)
    middle = _between(start, end, Fraction(1, 2))
    return chained(
        [_ramp(loop, K, *ends, time / 2, 2 * parts) for ends in ((start, middle), (middle, end))],
        PLACES,
    )


def _with_constants(
    loop: ClosedLoop, rho: Point, K: Matrix, vector: Vector, held: Sequence[Source], stay: int
) -> Matrix:
    """The vector over the state and the `held` sources, above `stay` times those sources."""
    M, count = loop.at(rho, K, vector, (*loop.states, *held)), loop.order + len(held)
    below = Matrix.diagonal([0] * loop.order + [stay] * len(held))
    return M.placed(range(loop.order), range(count), (count, count)) + below


def flowed(
    loop: ClosedLoop,
    K: Matrix,
    start: Point,
    end: Point,
    time: Fraction,
    held: Sequence[Source] = (),
) -> Matrix:
    """The map of a flow, while rho moves in a line. Only a frozen one has `held` sources."""
    if start == end or not time or loop.plant.problem.discrete:
        return exponential(_with_constants(loop, start, K, loop.flow, held, 0) * time, PLACES)
    lines = zip(start, end, loop.plant.breakpoints, strict=True)
    shares = {(x - a) / (b - a) for a, b, points in lines for x in points if a != b}
    pieces = pairwise([Fraction(0), *sorted(x for x in shares if 0 < x < 1), Fraction(1)])
    maps = [
        _ramp(loop, K, _between(start, end, a), _between(start, end, b), time * (b - a))
        for a, b in pieces
    ]
    return chained(maps, PLACES)


def one_period(
    loop: ClosedLoop, K: Matrix, start: Point, end: Point, held: Sequence[Source] = ()
) -> tuple[Matrix, Matrix]:
    """Of a digital loop with one period and one delay: the map from just after a sample to just
    before the next, and that of the sample at its end.
    """
    period, (sample, *others) = loop.timing.period[1], loop.jumps
    sampled = _with_constants(loop, end, K, sample.result, held, 1)
    if not others:
        return flowed(loop, K, start, end, period, held), sampled
    acts = others[0].clock[0]
    then = _between(start, end, acts / period)
    maps = [
        flowed(loop, K, start, then, acts, held),
        _with_constants(loop, then, K, others[0].result, held, 1),
        flowed(loop, K, then, end, period - acts, held),
    ]
    return chained(maps, PLACES), sampled


def leg_map(loop: ClosedLoop, leg: Leg, start: Point, end: Point) -> Matrix:
    if not loop.timing.digital:
        return flowed(loop, leg.K, start, end, leg.time * leg.count)
    if start == end:
        return power(chained(one_period(loop, leg.K, start, end), PLACES), leg.count, PLACES)
    points = (_between(start, end, Fraction(k, leg.count)) for k in range(leg.count + 1))
    periods = projected(pairwise(points), leg.count)
    hold(2 * leg.count * loop.order**2, PLACES)
    return chained([M for ends in periods for M in one_period(loop, leg.K, *ends)], PLACES)


def grows(M: Matrix) -> bool:
    """Whether the spectral radius is shown to exceed 1, by the trace of a high power."""
    for _ in range(SQUARINGS):
        low, high = bounds(M.trace())
        if max(low, -high) > len(M.rows):
            return True
        M = short_product(M, M, PLACES)
    return False


def check_run(
    loops: Sequence[ClosedLoop], witness: Diverges, ends: Sequence[tuple[Point, Point]]
) -> None:
    legs = projected(zip(loops, witness.legs, ends, strict=True), len(loops))
    whole = chained([leg_map(loop, leg, *pair) for loop, leg, pair in legs], PLACES)
    duration = sum(leg.time * leg.count for leg in witness.legs)
    require(grows(whole * below_exp(witness.rate * duration)), "the run is not shown to grow")


def owe_run(ledger: Ledger, witness: Diverges, motion: Motion, timing: Timing) -> None:
    """The run is one that a claim about this motion and this timing covers, and it grows."""
    legs, problem, sampled = witness.legs, ledger.problem, timing.period[1] > 0
    require(
        bool(legs) and all(leg.time > 0 < leg.count for leg in legs), "a run needs legs that last"
    )
    require(witness.rate >= 0, "the rate is negative")
    require(motion is not Motion.FROZEN or len(legs) == 1, "a frozen loop has one leg")
    times = {leg.time for leg in legs}
    if sampled:
        require(len(times) == 1 or witness.delay < min(times), "with jitter, the delay is too long")
        require(
            len(legs) == 1 or timing.digital or not witness.delay, "a delay needs dt, or one leg"
        )
    else:
        require(not witness.delay, "a run with a delay needs samples")
    timings = (timing.at(leg.time * sampled, witness.delay) for leg in legs)
    loops = [replace(ledger.loop, timing=each) for each in timings]
    points = [ledger.locate(ledger.plant, leg.at, leg.K) for leg in legs]
    ends = [(rho, rho) for rho in points]
    if (rates := motion.rates(problem)) is not None:
        ends = [*pairwise([*points, points[0]])]
        for leg, (start, end) in zip(legs, ends, strict=True):
            moves = zip(start, end, rates, strict=True)
            slow = all(abs(b - a) <= rate * leg.time * leg.count for a, b, rate in moves)
            require(slow, "a parameter moves faster than its rate")
    ledger.owe("a periodic run grows", check_run, loops, witness, ends)
