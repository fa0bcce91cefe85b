"""Bounds on an input or an output by an invariant ellipsoid, for any loop and storage function."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from ....numerics.rounding import Array, floats, significant
from ....runtime.effort import Clock
from ....verifier.core.matrix import Matrix
from ....verifier.gone import InputBound, OutputBound, closed_outputs, feedthrough, state_outputs
from ....verifier.model.plant import Select, schedule
from ....verifier.model.problem import Box
from ...dissipation.blocks import Supply
from ...dissipation.loops import members
from ...dissipation.storage import Storage, tried
from ...lmi.affine import (
    Affine,
    Expression,
    Operand,
    affine,
    diagonal,
    scalar,
    stack,
    symmetric_blocks,
)
from ...lmi.inequality import Inequality, robustly_negative
from .ellipsoids import CORNER_STATES

# A bound is rounded only if the limit is this factor above it.
ROOM = 1.003

# The shares of the ellipsoid's level that are set aside for the time before the first input.
FIRST_SHARES = (0.6, 0.25, 0.1, 0.03, 0.01)


def _bordered(storage: Storage, last: float) -> Array:
    """The congruence that brings X and the corner of a bordered inequality to order 1."""
    n = len(storage.X_size)
    S = np.eye(n + 1) / last
    S[:n, :n] = np.linalg.inv(np.linalg.cholesky(storage.X_size)).T
    return S


@dataclass(frozen=True)
class Reading:
    """A signal (k + dE)x, for each |E| <= half, which adds to a bound with this `weight`.

    `pieces` has stacks of k and d for each region, with the places of the matrices of X there.
    """

    pieces: Sequence[tuple[Array, Array, Sequence[int]]]
    half: Array
    relaxed: bool
    weight: float = 1.0

    @staticmethod
    def of(
        storage: Storage, select: Select, i: int, relaxed: bool, weight: float = 1.0
    ) -> "Reading":
        loops, pieces = storage.loops, []
        inputs = [i] if select is schedule else list(range(loops.plant.problem.m))
        for cell, numbers in storage.cells:
            C, D = (M[:, [i]] for M in members(loops.plant, select, cell))
            k = (C + D[..., inputs] @ floats(loops.box.mid)[inputs]) @ loops.basis.columns
            both = np.unique(np.concatenate([k, D[..., inputs]], axis=-1), axis=0)
            pieces.append((both[..., : k.shape[-1]], both[..., k.shape[-1] :], numbers))
        half = floats(loops.box.half)[inputs] * any(d.any() for _, d, _ in pieces)
        return Reading(pieces, half, relaxed, weight)

    def rough(self, storage: Storage) -> float:
        """A bound on the signal where x'Xx <= 1, by the triangle inequality."""
        J, sizes = storage.loops.basis.columns, [1e-100]
        for k, d, numbers in self.pieces:
            for root in np.linalg.inv(np.linalg.cholesky(storage.X[list(numbers)])):
                spread = np.abs(d[:, 0]) @ self.half @ np.linalg.norm(J @ root.T, axis=1)
                sizes.append((np.linalg.norm(k[:, 0] @ root.T, axis=1) + spread).max())
        return float(max(sizes))

    def below(
        self, storage: Storage, X: Sequence[Expression], square: Operand, size: float
    ) -> Inequality:
        """The verifier's inequality for the limit size * sqrt(square)."""
        n = len(storage.X_size)
        pairs = [(k, d, X[number]) for k, d, numbers in self.pieces for number in numbers]
        F = stack([symmetric_blocks([[-X_k, k.mT], [-square * size**2]]) for k, _, X_k in pairs])
        Y = np.concatenate([d.mT @ np.eye(n + 1)[n:] for _, d, _ in pairs])
        J = storage.loops.basis.columns @ np.eye(n + 1)[:n]
        return robustly_negative(F, Y, self.half, J, self.relaxed).scaled(_bordered(storage, size))


@dataclass(frozen=True)
class Peak:
    """On the ellipsoid of `storage`, each reading is below its size. `rate` is the proof's."""

    storage: Storage
    sizes: Sequence[float]
    bound: float
    rate: Fraction


# From a cost, and the inequalities that bound the readings on given matrices of X, to a solution.
Below = Callable[[Sequence[Expression]], list[Inequality]]
Solve = Callable[[Affine, Below], Storage | None]


def _lowered(
    storage: Storage, readings: Sequence[Reading], rate: Fraction, solve: Solve
) -> Peak | None:
    """The least bound near this storage function, with each square root taken along its tangent."""
    sizes = [each.rough(storage) for each in readings]
    squares = [scalar("square", 1.0) for _ in readings]
    shares = np.array([each.weight for each in readings]) * sizes

    def side(X: Sequence[Expression]) -> list[Inequality]:
        each = zip(readings, squares, sizes, strict=True)
        return [reading.below(storage, X, square, size) for reading, square, size in each]

    cost = sum(
        (x * share for x, share in zip(squares, shares / shares.sum(), strict=True)), affine(0.0)
    )
    if (found := solve(cost, side)) is None or found.solution is None:
        return None
    sizes = [
        size * math.sqrt(found.solution[x].item()) for x, size in zip(squares, sizes, strict=True)
    ]
    return Peak(
        found, sizes, sum(x.weight * size for x, size in zip(readings, sizes, strict=True)), rate
    )


@dataclass(frozen=True)
class InputPeak:
    """One input, from a box of initial states. Its `rate` is the growth before the first input."""

    reading: Reading
    starts: Box
    delay: Fraction
    clock: Clock

    @staticmethod
    def of(storage: Storage, i: int, starts: Box, limit: Fraction, clock: Clock) -> "InputPeak":
        reading = Reading.of(storage, schedule, i, len(storage.X_size) > CORNER_STATES)
        if starts.lower.is_zero() and starts.upper.is_zero():
            # The origin sets no size for the ellipsoid, so a start that is surely harmless does.
            ones = Matrix([[1]] * len(storage.X_size))
            reach = InputPeak(reading, Box(-ones, ones), Fraction(0), clock)._reach(storage)
            step = ones * (limit / Fraction(10 * reading.rough(storage) * math.sqrt(reach)))
            starts = Box(-step, step)
        return InputPeak(reading, starts, storage.loops.timing.delay, clock)

    def _conditions(
        self, storage: Storage, growth: Fraction, X: Sequence[Expression], supply: Supply
    ) -> list[Inequality]:
        """The starts are inside, with room for the growth; and the growth is no faster."""
        n, T, level = len(storage.X_size), storage.loops.basis.rows, float(1 - growth * self.delay)
        every, start = stack(X), T @ floats(self.starts.mid)
        F, Y = (
            symmetric_blocks([[-every, every @ start], [-level]]),
            T.T @ every @ np.eye(n + 1)[:n],
        )
        inside = robustly_negative(
            F, Y, floats(self.starts.half), np.eye(n + 1)[n:], n > CORNER_STATES
        )
        rising = replace(supply, rate=-float(growth) / 2)
        like = replace(rising, S=storage.S_size)
        first = storage.conditions(storage.loops.unforced, X, rising, like) if self.delay else []
        return [inside.scaled(_bordered(storage, 1.0)), *first]

    def _reach(self, storage: Storage) -> float:
        """A bound on x'Xx over the starts."""
        roots = np.linalg.cholesky(storage.X).mT @ storage.loops.basis.rows
        centre = np.linalg.norm(roots @ floats(self.starts.mid), axis=(1, 2))
        return float(
            (centre + np.linalg.norm(roots, axis=1) @ floats(self.starts.half)[:, 0]).max() ** 2
        )

    def _step(self, last: Storage, growth: Fraction) -> Peak | None:
        last = last.scaled(1 / self._reach(last))

        def solve(cost: Affine, below: Below) -> Storage | None:
            def side(X: Sequence[Expression], supply: Supply) -> list[Inequality]:
                return [*below(X), *self._conditions(last, growth, X, supply), last.bounded(X)]

            return last.optimal(cost, Supply(), self.clock, side)

        return _lowered(last, [self.reading], growth, solve)

    def peaks(self, storage: Storage) -> Iterator[Peak]:
        """Lower and lower bounds."""
        best = None
        growths = (
            significant(Fraction(x) / self.delay, 2) if self.delay else Fraction(0)
            for x in FIRST_SHARES
        )
        for growth in growths:
            found = tried(partial(self._step, best.storage if best else storage, growth))
            if found is None or (best and found.bound > 0.995 * best.bound):
                return
            yield (best := found)

    def rounded(self, peak: Peak, limit: Fraction) -> InputBound:
        """The starts and the limit share the room that is left."""
        factor = max(peak.bound / float(limit), 0.25)
        storage = peak.storage.scaled(factor)
        storage = replace(storage, multipliers=storage.multipliers[:-1])

        def side(X: Sequence[Expression], supply: Supply) -> list[Inequality]:
            below = self.reading.below(storage, X, 1.0, float(limit))
            return [below, *self._conditions(storage, peak.rate, X, supply)]

        proof, (on_input, on_starts, *_) = storage.rounded(side)
        return InputBound(proof, peak.rate, on_starts, on_input)


@dataclass(frozen=True)
class OutputPeak:
    """One output, from rest, under disturbances within these limits."""

    readings: Sequence[Reading]
    limits: Array
    clock: Clock

    @staticmethod
    def of(storage: Storage, i: int, limits: Sequence[Fraction], clock: Clock) -> "OutputPeak":
        plant, relaxed = storage.loops.plant, sum(storage.loops.half.shape) > CORNER_STATES
        readings = [Reading.of(storage, closed_outputs, i, relaxed)]
        if storage.loops.timing.age and "Dz" in plant.functions:
            weights = np.abs(members(plant, feedthrough)[0][:, i]).max(axis=0) * (1 + 1e-9)
            inputs = (Reading.of(storage, schedule, j, False, x) for j, x in enumerate(weights))
            readings = [Reading.of(storage, state_outputs, i, False), *inputs]
        return OutputPeak(readings, np.array(limits, dtype=float), clock)

    def _step(self, last: Storage, rate: Fraction) -> Peak | None:
        last = last.scaled(2 * float(rate) / (last.supply.weights[0] @ self.limits**2))
        M = diagonal("M", np.ones(len(self.limits))) * last.supply.weights[0]
        normal = (M * self.limits**2 / float(rate)).trace()

        def solve(cost: Affine, below: Below) -> Storage | None:
            supply = Supply(float(rate), M)
            return last.optimal(
                cost, supply, self.clock, lambda X, _: [*below(X), last.bounded(X)], normal
            )

        return _lowered(last, self.readings, rate, solve)

    def peaks(self, storage: Storage, rate: Fraction) -> Iterator[Peak]:
        """Lower and lower bounds: at the rate of a known solution, and then at rates near it."""
        best = tried(partial(self._step, storage, rate))
        if best is None:
            return
        yield best
        for factor in ("1", "1.5", "0.6", "1.2", "0.85"):
            for _ in range(3):
                found = tried(
                    partial(self._step, best.storage, significant(best.rate * Fraction(factor), 3))
                )
                if found is None or found.bound > 0.995 * best.bound:
                    break
                yield (best := found)

    def rounded(self, peak: Peak, limit: Fraction) -> OutputBound:
        """The disturbances' weights and the limit share the room that is left."""
        factor = max(peak.bound / float(limit), 0.25)
        storage = peak.storage.scaled(factor)
        weights = tuple(significant(x, 4, math.ceil) for x in storage.supply.weights[0].tolist())
        supply = replace(storage.supply, M=np.diag(np.array(weights, dtype=float)))
        storage = replace(storage, supply=supply, multipliers=storage.multipliers[:-1])
        parts = tuple(
            significant(x * float(limit) / peak.bound * (1 - 1e-9), 5, math.floor)
            for x in peak.sizes
        )

        def side(X: Sequence[Expression], _: Supply) -> list[Inequality]:
            return [
                x.below(storage, X, 1.0, float(size))
                for x, size in zip(self.readings, parts, strict=True)
            ]

        proof, (on_output, *_) = storage.rounded(side)
        return OutputBound(proof, peak.rate, weights, parts if len(parts) > 1 else (), on_output)


def any_disturbance(rate: Fraction, storage: Storage) -> Supply:
    """The supply with which some ellipsoid is invariant."""
    sizes = storage.weights_of_w_and_z()[0]
    if storage.supply.M is not None:
        sizes = np.maximum(storage.supply.weights[0], 1e-6 * sizes)
    return Supply(float(rate), diagonal("M", np.ones(len(sizes))) * sizes)
