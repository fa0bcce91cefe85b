"""The closed loop along a grid of times: in continuous time, or sampled and delayed.

Every step or kink of a signal, every sample and every arrival of an input is on the grid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....numerics.rounding import Array
from ...controller.design import Design
from ..scenario import Scenario
from ..signals import just_before
from .conditions import Conditions
from .linear import propagate, total_cost, transitions

Gain = Callable[[Array], Array]  # a stack of K for an array of rising times

# A cell in which an input meets or leaves its limit is cut into so many parts, so many times over.
_PARTS, _DEPTH = 32, 2
_HYSTERESIS = 1e-7  # as a share of the input's range, so that rounding is not taken for a crossing


@dataclass(frozen=True, eq=False)
class State:
    """The plant's states v. A sampled loop has `inputs` too: the held one, and those on the way."""

    v: Array
    inputs: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class Motion:
    """The states, the inputs and the gain along a grid. `wanted` is u before it is saturated."""

    v: Array
    wanted: Array
    K: Array
    cost: float
    end: State


@dataclass(frozen=True, eq=False)
class Loop:
    design: Design
    scenario: Scenario
    gain: Gain

    def march(self, grid: Array, state: State) -> Motion:
        if self.scenario.sampling:
            return self._sampled(grid, state)
        first = np.append(state.v, 1)
        if self.scenario.is_free and not state.v.any():  # as in most of a long log
            y, cost = np.tile(first, (len(grid), 1)), 0.0
        elif self.scenario.saturation:
            y, cost = self._saturating(grid, first, _DEPTH)
        else:
            y, W = self._linear(grid, first, np.full(self.design.problem.m, np.nan))
            cost = total_cost(W, y)
        K = self.gain(grid)
        return Motion(y[:, :-1], self._wanted(grid, y, K), K, cost, State(y[-1, :-1], ()))

    def _command(self, times: Array, K: Array | None = None) -> Array:
        K = self.gain(times) if K is None else K
        return Conditions(self.design, self.scenario, times).command(K)

    def _wanted(self, times: Array, y: Array, K: Array | None = None) -> Array:
        return np.asarray(np.einsum("kij,kj->ki", self._command(times, K), y))

    def _linear(self, grid: Array, first: Array, stuck: Array) -> tuple[Array, Array]:
        """y = (v, 1) and the cells' costs, while each input is `stuck` at a value, or NaN: free."""
        free = np.isnan(stuck)[:, None]

        def system(times: Array) -> tuple[Array, Array]:
            now, K = Conditions(self.design, self.scenario, times), self.gain(times)
            return now.system(K * free, np.where(free, now.command(K)[:, :, -1:], stuck[:, None]))

        Phi, W = transitions(system, grid, self.design.problem.n)
        return propagate(Phi, first), W

    def _saturating(self, grid: Array, first: Array, depth: int) -> tuple[Array, float]:
        """The loop is linear for as long as the same inputs stay at the same limits."""
        assert self.scenario.saturation
        low, high = self.scenario.saturation
        y, cost, done, ahead = np.tile(first, (len(grid), 1)), 0.0, 0, 2 * _PARTS
        while done < len(grid) - 1:
            edges = grid[done : done + ahead + 1]
            u = self._wanted(edges[:1], y[done : done + 1])[0]
            stuck = np.where(u < low, low, np.where(u > high, high, np.nan))
            found, W = self._linear(edges, y[done], stuck)
            # Each cell's start and end, in turn. At a step of a signal the two sides differ.
            times = np.column_stack([edges[:-1], just_before(edges[1:])]).ravel()
            wanted = self._wanted(times, np.repeat(found, 2, axis=0)[1:-1])
            miss = np.where(np.isnan(stuck), wanted, stuck) - np.clip(wanted, low, high)
            wrong = (np.abs(miss) > _HYSTERESIS * (high - low)).any(axis=1)
            good, inside = divmod(int(np.append(wrong[1:], True).argmax()) + 1, 2)
            if inside and not depth:
                good, inside = good + 1, 0
            y[done : done + good + 1] = found[: good + 1]
            cost, done = cost + total_cost(W[:good], found), done + good
            if inside:
                parts = np.linspace(grid[done], grid[done + 1], _PARTS + 1)
                finer, extra = self._saturating(parts, y[done], depth - 1)
                y[done + 1], cost, done = finer[-1], cost + extra, done + 1
            ahead = max(4 * good, 2 * _PARTS)
        return y, cost

    def _sampled(self, grid: Array, state: State) -> Motion:
        """y = (v, u, 1) with u held. A sample at the grid's end is left to the next grid."""
        sampling, n, m = self.scenario.sampling, self.design.problem.n, self.design.problem.m
        assert sampling
        Phi, W = transitions(partial(self._held, np.eye(m, m + 1)), grid, n)
        samples = sampling.samples(grid[0], grid[-1])
        commands = dict(
            zip(grid.searchsorted(samples).tolist(), self._command(samples), strict=True)
        )
        arrivals = set(grid.searchsorted(sampling.arrivals(grid[0], grid[-1])).tolist())
        held, *queue = state.inputs
        y, wanted = np.ones((len(grid), n + m + 1)), np.empty((len(grid), m))
        y[0, :n] = state.v
        for k, transition in enumerate(Phi):
            if (command := commands.get(k)) is not None:
                queue.append(command[:, :n] @ y[k, :n] + command[:, n])
            if k in arrivals:
                held = queue.pop(0)
            wanted[k], y[k, n:-1] = held, self.scenario.saturated(held)
            y[k + 1] = transition @ y[k]
        wanted[-1] = held
        end = State(y[-1, :n], (held, *queue))
        return Motion(y[:, :n], wanted, self.gain(grid), total_cost(W, y), end)

    def _held(self, G: Array, times: Array) -> tuple[Array, Array]:
        no_gain = np.zeros((len(times), len(G), self.design.problem.n))
        return Conditions(self.design, self.scenario, times).system(no_gain, G)
