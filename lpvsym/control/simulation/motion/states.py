"""The states of any loop along a grid of times, by quasi-linearisation (Bellman and Kalaba, 1965).

A pass makes the loop affine about a guess of its path, with each limit either free or at one end,
and follows that model by matrix exponentials over many cells at once. Its leading cells are kept as
far as the model was right, and the rest is the next guess. So a linear loop needs one pass, a limit
a few each time it starts or stops to act, and a nonlinear term converges as Newton's method does.

Every step or kink of a signal, every sample and every arrival of an input is on the grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....numerics.rounding import Array
from ..signals import just_before
from .linear import GAUSS, propagate, transitions
from .linearisation import DrivenLoop, LoopAtTimes

# A cell that no one model fits is cut into so many parts, so many times over.
_PARTS, _DEPTH = 32, 2
_FEWEST_CELLS = 2 * _PARTS  # of a pass; a shorter one takes hardly less time
_HYSTERESIS = 1e-11  # as a share of a limit's range, so that rounding is not taken for a crossing
_CLOSE = 1e-6  # a guess with this relative error gives a model with its square
_ROUNDS = 8  # of Newton's method on one cell, before it is cut
_MOST_CUTS = 40  # for that cause, in one grid. A run that needs more is running away


class LoopState(NamedTuple):
    """The y of a `DrivenLoop` before the events of its time, and the inputs that are on the way."""

    y: Array
    waiting: tuple[Array, ...] = ()


@dataclass(frozen=True, eq=False)
class Stretch:
    """y at each time of a grid, `before` and `after` its events; NaN once it cannot be followed.

    A sample at the grid's end is left to the next grid. `limited` has the first time at which each
    limit acts, or infinity.
    """

    before: Array
    after: Array
    cost: float
    limited: Array
    end: LoopState


def march(loop: DrivenLoop, grid: Array, state: LoopState) -> Stretch:
    scenario = loop.scenario
    rests_at_zero = scenario.is_free and not (scenario.sampling or loop.design.problem.written.trim)
    if rests_at_zero and not state.y[:-1].any():  # as in most of a long log
        y = np.tile(state.y, (len(grid), 1))
        return Stretch(y, y, 0.0, np.full(loop.design.equations.limit_count, np.inf), state)
    return _follow(loop, grid, state, _DEPTH, iter(range(_MOST_CUTS)))


def _follow(
    loop: DrivenLoop, grid: Array, state: LoopState, depth: int, cuts: Iterator[int]
) -> Stretch:
    """Up to the cell `done`, `before` and `after` are the path. From there on they are a guess."""
    before, after = np.tile(state.y, (2, len(grid), 1))
    cost, limited = 0.0, np.full(loop.design.equations.limit_count, np.inf)
    done = rounds = 0
    ahead = _FEWEST_CELLS if loop.has_limits or loop.is_curved else len(grid)
    while done < len(grid) - 1 and np.isfinite(state.y).all():
        span = slice(done, done + ahead + 1)
        found = _Pass(loop, grid[span], state, before[span], after[span])
        switched, far, crossed = found.misfits()
        good = int(np.append(switched | far | (crossed & (depth > 0)), True).argmax())
        is_whole, rounds = good == len(far), 0 if good else rounds + 1
        cost, limited = cost + found.cost(good), np.minimum(limited, found.limited(good))
        before[span], after[span] = found.before, found.after
        done, state = done + good, found.state(good)

        must_cut = not (is_whole or switched[good] or far[good]) or rounds > _ROUNDS
        if rounds > _ROUNDS and (not depth or next(cuts, None) is None):
            state = LoopState(state.y * np.nan)
        elif must_cut:
            parts = np.linspace(grid[done], grid[done + 1], _PARTS + 1)
            finer = _follow(loop, parts, state, depth - 1, cuts)
            cost, limited = cost + finer.cost, np.minimum(limited, finer.limited)
            after[done], done, state, rounds = finer.after[0], done + 1, finer.end, 0
        if is_whole or must_cut or (good and switched[good]):
            ahead = max(4 * good, _FEWEST_CELLS)
            before[done : done + ahead + 1] = after[done : done + ahead + 1] = state.y
        else:
            _mend(before, after, slice(done, span.stop), done + ahead + 1)
    before[done:] = after[done:] = state.y
    return Stretch(before, after, cost if np.isfinite(state.y).all() else np.nan, limited, state)


def _mend(before: Array, after: Array, guessed: slice, end: int) -> None:
    """Carry the last finite guess on to `end`."""
    is_finite = np.isfinite(before[guessed] + after[guessed]).all(axis=1)
    last = guessed.start + max(int(np.append(is_finite, False).argmin()) - 1, 0)
    before[last + 1 : end] = after[last + 1 : end] = before[last]


def _modes(positions: Array) -> Array:
    return np.asarray(1 * (positions[0] > 1) - (positions[0] < 0))


def _leaves(loop: LoopAtTimes, y: Array, modes: Array) -> Array:
    """For each time, whether some limit is not in its mode."""
    positions = loop.positions(y, modes)
    miss = np.where(modes == 0, positions, modes > 0) - np.clip(positions, 0, 1)
    return np.asarray((np.abs(miss) > _HYSTERESIS).any(axis=1))


def _is_far(guess: Array, found: Array) -> Array:
    size = np.abs(found[:, :-1]).max(axis=1)
    is_close = np.abs(found - guess).max(axis=1) <= _CLOSE * size + np.finfo(float).tiny
    return np.asarray(~(is_close & np.isfinite(size)))


class _Pass:
    """The path from a state under the model about a guess, which has a y for each edge."""

    def __init__(
        self, loop: DrivenLoop, edges: Array, state: LoopState, before: Array, after: Array
    ) -> None:
        self._loop, self._edges, self._guess = loop, edges, (before, after[:-1])
        sampling = loop.scenario.sampling
        samples = sampling.samples(edges[0], edges[-1]) if sampling else edges[:0]
        self._samples = edges.searchsorted(samples)
        self.flow_modes = self.sample_modes = np.zeros(loop.design.equations.limit_count)
        if loop.has_limits:
            self.flow_modes = _modes(loop.flowing(edges[:1]).positions(after[:1]))
        if loop.has_limits and len(samples):
            first = self._samples[:1]
            self.sample_modes = _modes(loop.sampling(edges[first]).positions(before[first]))
        if not loop.is_curved:  # the model about 0 is the same, and has no rounding in its constant
            before = after = np.zeros(before.shape)
        Phi, self._W = self._transitions(before, after)
        self._sent, self._queues = list(state.waiting), [(0, len(state.waiting))] * len(edges)
        if sampling:
            self.before, self.after = self._with_events(Phi, state.y, before)
        else:
            self.before = self.after = propagate(Phi, state.y)

    def _transitions(self, before: Array, after: Array) -> tuple[Array, Array]:
        loop, edges = self._loop, self._edges
        if loop.design.problem.discrete:
            return loop.flowing(edges[:-1]).flow(after[:-1], self.flow_modes)
        starts, ends = after[:-1, None], before[1:, None]
        y = (starts + GAUSS[:, None] * (ends - starts)).reshape(-1, before.shape[1])
        return transitions(
            lambda time: loop.flowing(time).flow(y, self.flow_modes), edges, loop.order
        )

    def _with_events(self, Phi: Array, first: Array, guess: Array) -> tuple[Array, Array]:
        loop, edges, sent, order = self._loop, self._edges, self._sent, self._loop.order
        sampling, maps = loop.scenario.sampling, {}
        assert sampling
        if len(samples := self._samples):
            found = loop.sampling(edges[samples]).sample(guess[samples], self.sample_modes)
            maps = dict(zip(samples.tolist(), found, strict=True))
        # A sample of a discrete plant sees the delayed input of its own instant. No other does.
        is_early = loop.design.problem.discrete and sampling.delay > 0
        lead = sampling.period / 2 * is_early
        arrivals = sampling.arrivals(edges[0] + lead, edges[-1] + lead)
        arrives = {*(edges.searchsorted(arrivals - lead) - is_early).tolist()}
        before, after = np.tile(first, (2, len(edges), 1))
        y, arrived = first.copy(), 0
        for k, transition in enumerate(Phi):
            if k in maps:
                result = maps[k] @ y
                y[:order] = result[:order]
                sent.append(result[order:])
            if k in arrives and not is_early:
                y[order:-1], arrived = sent[arrived], arrived + 1
            after[k], y = y, transition @ y
            if k in arrives and is_early:
                y[order:-1], arrived = sent[arrived], arrived + 1
            before[k + 1], self._queues[k + 1] = y, (arrived, len(sent))
        after[-1] = y
        return before, after

    def state(self, k: int) -> LoopState:
        return LoopState(self.before[k], tuple(self._sent[slice(*self._queues[k])]))

    def cost(self, count: int) -> float:
        """That of the first cells."""
        y = self.after[:count]
        return float(np.einsum("ki,kij,kj->", y, self._W[:count], y))

    def limited(self, count: int) -> Array:
        """For each limit, the first time at which it acts in the first cells."""
        samples = self._edges[self._samples[self._samples < count]]
        in_flow = np.where((self.flow_modes != 0) & (count > 0), self._edges[0], np.inf)
        return np.where(self.sample_modes != 0, samples.min(initial=np.inf), in_flow)

    def misfits(self) -> tuple[Array, Array, Array]:
        """For each cell: whether a limit is in another mode than the model's at its start; whether
        the guess was too far off; and whether a limit changes its mode within it.
        """
        loop, edges = self._loop, self._edges
        switched, far, crossed = np.zeros((3, len(edges) - 1), dtype=bool)
        if loop.has_limits:
            switched = _leaves(loop.flowing(edges[:-1]), self.after[:-1], self.flow_modes)
        if loop.has_limits and len(k := self._samples):
            switched[k] |= _leaves(loop.sampling(edges[k]), self.before[k], self.sample_modes)
        if loop.has_limits and not loop.design.problem.discrete:
            crossed = _leaves(
                loop.flowing(just_before(edges[1:])), self.before[1:], self.flow_modes
            )
        if loop.is_curved:
            far_before, far_after = map(_is_far, self._guess, (self.before, self.after[:-1]))
            far = far_before[:-1] | far_after | far_before[1:]
        return switched, far, crossed
