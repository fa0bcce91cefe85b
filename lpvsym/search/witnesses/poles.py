"""Witnesses that are a pole of one frozen loop: unstable, too slow, or too lightly damped."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.rounding import Array, decade, on_grid
from ...runtime.effort import Clock
from ...verifier.core.matrix import Matrix
from ...verifier.core.positivity import bounds
from ...verifier.core.routh import routh_polynomial
from ...verifier.model.certificate import Diverges, Leg, LightlyDamped, TooSlow, Unstable
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Box, Point
from ..draft import Draft
from .population import Candidate, ExactLoop, FrozenLoops

# Floating point may move a pole by this share of the fastest one.
NOISE = 1e-9

# The verifier's work grows with the cube of the inputs that wait. A witness has at most so many.
MOST_WAITING = 100


def rightmost(view: FloatLoop, rho: Array, E: Array) -> Array:
    """The greatest real part of a pole. The damping is a guide: it sees a fast pair of poles
    nearing the axis behind a slow one.
    """
    poles = view.poles(rho, E)
    return np.stack([poles.real.max(axis=-1), -_damping(poles).min(axis=-1)], axis=-1)


def _damping(poles: Array) -> Array:
    return np.asarray(-poles.real / (np.abs(poles) + 1e-300))


def _has_poles(period: Fraction, delay: Fraction) -> bool:
    """Whether a loop has few enough. With a delay and no samples, it has infinitely many."""
    return delay <= MOST_WAITING * period


def abscissa(loop: ClosedLoop, clock: Clock) -> float:
    """The greatest real part that was found among the poles of the frozen loops.

    That takes in their periods and delays; but not a delay with no samples, or of very many.
    """
    loops = FrozenLoops.of(loop, clock)
    if found := loops.worst_timed(rightmost, _has_poles):
        return float(found[1].scores[0])
    return float(replace(loops, view=loops.view.continuous).worst(rightmost).scores[0])


def fails(A_K: Matrix, index: int) -> bool:
    """Whether f_index <= 0 is certain."""
    return bounds(routh_polynomial(A_K, index))[1] <= 0


def failing_indices(loop: ClosedLoop, at: Point, K: Matrix, clock: Clock) -> Iterator[int]:
    """The i with f_i <= 0, the cheapest to check first."""
    A_K = loop.matrix(loop.plant.polytope.locate(at), K)
    for index in (len(A_K.rows), *range(1, len(A_K.rows))):
        clock.check()
        if fails(A_K, index):
            yield index


def unstable_gain(draft: Draft, box: Box, every_box: bool) -> Unstable | Diverges | None:
    """A gain of `box` that does not stabilise; marked for every box, if asked and checkable."""
    loop = replace(draft.loop, box=box).continuous
    loops = FrozenLoops.of(loop, draft.clock)
    if loop.timing.digital:
        return first_diverging(draft, "frozen_stable", slow_poles(loops))
    for vector in loops.worst(rightmost).points[:3]:
        poles, plain = loops.view.poles(*loops.at(vector)), None
        seems_unstable = poles.real.max() >= -NOISE * np.abs(poles).max()
        for at, K, _, _ in loops.roundings(vector) if seems_unstable else ():
            for index in failing_indices(loop, at, K, draft.clock):
                plain = plain or Unstable(at, K, index, False)
                if not every_box:
                    return plain
                if draft.accepts("frozen_stable", strong := Unstable(at, K, index, True), 0.5):
                    return strong
        if plain:
            return plain
    return None


def first_diverging(draft: Draft, claim: str, candidates: list[Candidate]) -> Diverges | None:
    """Of runs with their decay rates, the first that the verifier takes against the claim.

    It must diverge at least half as fast as any.
    """
    least = min((x.value for x in candidates), default=0)
    for value, witness in candidates:
        run = witness(Fraction(0))
        telling = isinstance(run, Diverges) and value < least / 2 < 0
        if telling and draft.accepts(claim, run, draft.clock.left()):
            assert isinstance(run, Diverges)
            return run
    return None


def slow_poles(loops: FrozenLoops) -> list[Candidate]:
    """The frozen loop with the least decay rate."""
    found = loops.worst_timed(rightmost, _has_poles)
    return slow_pole(found[0], found[1].points[0]) if found else []


def slow_pole(timed: FrozenLoops, vector: Array) -> list[Candidate]:
    """The decay rate of one frozen loop with one period and one delay."""

    def witness(loop: ExactLoop, rate: Fraction) -> TooSlow | Diverges:
        if not timed.period:
            return TooSlow(loop.at, loop.K, rate)
        return Diverges((Leg(loop.at, loop.K, timed.period),), timed.delay, rate)

    return [
        Candidate(-float(timed.view.poles(x.rho, x.E).real.max()), partial(witness, x))
        for x in timed.roundings(vector)
    ]


def lightly_damped(loops: FrozenLoops) -> list[Candidate]:
    """The pole with the least damping ratio."""

    def lightness(view: FloatLoop, rho: Array, E: Array) -> Array:
        return np.asarray(-_damping(view.poles(rho, E)).min(axis=-1))

    if not (worst := loops.worst_timed(lightness, _has_poles)):
        return []
    timed, found = worst
    return [
        candidate
        for loop in timed.roundings(found.points[0])
        for digits in (6, 10)
        if (candidate := _enclosed_pole(timed, loop, digits)).value < 1
    ]


def _enclosed_pole(timed: FrozenLoops, loop: ExactLoop, digits: int) -> Candidate:
    """The least damped pole, with the greatest damping in the square that the verifier sees."""
    poles = timed.view.poles(loop.rho, loop.E) * float(timed.period or 1)
    pole = complex(poles[_damping(poles).argmin()])
    step = decade(abs(pole) or 1) / 10**digits
    # A step off the pole, since the verifier solves with zI - M.
    real, imaginary = on_grid(pole.real, step) + step, on_grid(abs(pole.imag), step, math.floor)
    radius = 3 * len(poles) * step
    spread = radius * (2 if timed.period else 1)
    decay, swing = float(spread - real), max(float(imaginary - spread), 0)
    witness = partial(LightlyDamped, at=loop.at, K=loop.K, pole=(real, imaginary), radius=radius)
    return Candidate(
        decay / math.hypot(decay, swing) if decay > 0 else 0.0,
        partial(witness, period=timed.period, delay=timed.delay),
    )
