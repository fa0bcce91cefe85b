"""The witness against a limit: an initial state at which an input or an output is too large."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, floats
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import TooLarge
from ...verifier.model.formulas.formula import Node
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Box, Requirements
from ...verifier.rules import is_linear
from ..lqr.boxes import corner
from .population import Candidate, FrozenLoops


def _farthest(starts: Box | tuple[Matrix, ...], row: Array) -> Array:
    """The greatest value of each row times an initial state."""
    if isinstance(starts, Box):
        mid, half = floats(starts.mid)[:, 0], floats(starts.half)[:, 0]
        return np.asarray(row[..., : len(mid)] @ mid + np.abs(row[..., : len(mid)]) @ half)
    points = np.hstack([*map(floats, starts)])
    return np.asarray((row[..., : len(points)] @ points).max(axis=-1))


def _farthest_start(starts: Box | tuple[Matrix, ...], row: Array) -> Matrix:
    if isinstance(starts, Box):
        return corner(starts, row[: len(starts.lower.rows), None])
    return max(starts, key=lambda x: float(_farthest((x,), row)))


def greatest_first_value(
    loops: FrozenLoops, signal: Node, required: Requirements
) -> Iterator[Candidate]:
    """The greatest size of a signal at the initial states, if it is linear in the state."""
    stated, starts = loops.view.exact, required.initial_states or required.initial_points
    period, delay = (
        (loops.period, loops.delay)
        if stated.timing.digital
        else (Fraction(0), stated.timing.delay[0])
    )
    timed: ClosedLoop = loops.view.timed(period, delay).exact
    loop = (timed.opened if timed.timing.age else timed).connected(nonlinear=True)
    vector, view = loop.vector([loop.wiring.form(signal)]), FloatLoop(loop)
    if not (starts and is_linear(loop, [vector])):
        return
    plant, trim = FloatPlant(loop.plant), loop.plant.design.at_trim(signal)

    def sizes(rho: Array, E: Array) -> Array:
        """Above the trim, and below it."""
        row = view.signals(vector, rho, E)[..., 0, :]
        rest = plant.at(np.insert(rho, rho.shape[-1], float(period), axis=-1)).value(trim)
        return np.stack([sign * rest + _farthest(starts, sign * row) for sign in (1, -1)], axis=-1)

    def score(_: FloatLoop, rho: Array, E: Array) -> Array:
        both = sizes(rho, E)
        return np.column_stack([both.max(axis=-1), both])

    for at, K, rho, E in loops.roundings(loops.worst(score, cost=4).points[0]):
        both = sizes(rho, E)
        x = _farthest_start(starts, view.signals(vector, rho, E)[0] * (1, -1)[both.argmax()])
        yield Candidate(both.max(), partial(TooLarge, at=at, K=K, x=x, period=period, delay=delay))
