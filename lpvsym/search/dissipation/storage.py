"""A storage function x'Xx in floating point: its semidefinite programs, and its rounding."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Self, TypeVar

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Clock, GaveUp, OutOfTime, attempt
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Dissipation
from ...verifier.model.regions.cells import Cell
from ..lmi.affine import Affine, Expression, affine, stack, symmetric
from ..lmi.inequality import (
    Case,
    Inequality,
    checking_seconds,
    is_definite,
    negative,
    robustly_negative,
)
from ..lmi.sdp import NOISE, Solution, check_size, maximise_slack, minimise
from ..lmi.shortening import roundings, shortest
from ..lmi.vertex_loops import time_scales
from .blocks import Supply, blocks
from .loops import Loops

Result = TypeVar("Result")

# The verifier's seconds over the corners of the box: below the first, multipliers are not worth
# trying, and above the second, corners are not.
QUICK_SECONDS, CORNER_SECONDS = 0.05, 6.0

# One step to a new basis stretches no direction by more than this, against another.
STRETCH = 1e4

# How far one program may let X grow.
GROWTH = 300.0

# An optimal solution keeps at most this slack, and at most this share of a central one's.
SLACK, SLACK_SHARE = 1e-4, 0.01

# The share of the cost that the slack may take, as the dual matrices of the last program price it.
SLACK_COST = 1e-3

# Further inequalities on the matrices of X, and on the supply.
Side = Callable[[Sequence[Expression], Supply], list[Inequality]]


def no_side(X: Sequence[Expression], supply: Supply) -> list[Inequality]:
    return []


def near(last: Array, X: Array) -> Array:
    """X, or a definite matrix near it if X is far more lopsided than the last one."""
    root = np.linalg.cholesky(last)
    values, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, X).T))
    size = np.maximum(values, np.abs(values).max() / STRETCH)
    return np.asarray(root @ (vectors * size @ vectors.T) @ root.T)


def unknown_like(name: str, guess: Array) -> Affine:
    """A symmetric unknown, in the basis in which its guess is I."""
    root = np.linalg.cholesky(guess)
    return root @ symmetric(name, np.eye(len(guess))) @ root.T


@dataclass(frozen=True)
class Storage:
    """A constant X, as a stack of one matrix, with the supply for which it holds, or is a guess.

    Programs are posed in the bases in which `X_size` and `S_size` are I. `solution` is that of the
    last program: it has the multipliers, and the cases that had to be imposed. `room` is the slack
    of a central solution, from which that of an optimal one is set.
    """

    loops: Loops
    relaxed: bool
    X: Array
    X_size: Array
    S_size: Array | None = None
    supply: Supply = field(default_factory=Supply)
    multipliers: Sequence[Array | None] = ()
    solution: Solution | None = None
    room: float = 1.0
    scaling: Array | None = None  # the congruence of the last program, if X is constant

    @staticmethod
    def guesses(loops: Loops, generosity: float) -> Iterator["Storage"]:
        """With multipliers and then with the corners of the box, as far as each is worth trying."""
        (count, height, n), identity = loops.rows.P.shape, np.eye(loops.rows.P.shape[-1])
        size = height + 2 * n * bool(loops.timing.age) + loops.rows.Pw.shape[-1]
        seconds = checking_seconds(count, size, loops.half)
        check_size(count, n * (n + 1) // (1 if loops.timing.age else 2), size)
        if seconds > QUICK_SECONDS and loops.half.any():
            yield Storage(loops, True, identity[None], identity)
        if seconds <= CORNER_SECONDS * generosity or not loops.half.any():
            yield Storage(loops, False, identity[None], identity)

    @property
    def time_scales(self) -> Array:
        """The congruence that brings sym(XA_K) to order 1."""
        root = np.linalg.cholesky(self.X_size)
        back = np.linalg.inv(root.T)
        return np.asarray(back @ time_scales(root.T @ self.loops.rows.loop @ back))

    @property
    def pieces(self) -> int:
        """How many inequalities `conditions` gives."""
        return 1

    @property
    def cells(self) -> list[tuple[Cell | None, Sequence[int]]]:
        """Each region, with the places in the stack of the matrices whose hull holds X there."""
        return [(self.loops.cell, [0])]

    def conditions(
        self, loops: Loops, X: Sequence[Expression], supply: Supply, like: Supply
    ) -> list[Inequality]:
        """The dissipation inequality of these loops, scaled as for the weights of `like`."""
        F, Y = blocks(supply, np.ones((1, 1)), X[0], loops.rows)
        J = loops.basis.columns @ supply.error_map(len(self.X_size))
        each = robustly_negative(F, Y, loops.half, J, self.relaxed)
        return [each.scaled(like.scaling(self.time_scales))]

    def _posed(self, supply: Supply) -> tuple[list[Affine], list[Inequality], Affine, Any]:
        """The unknowns of X; the inequalities; a trace that fixes the scale; and first cases."""
        X, back = unknown_like("X", self.X_size), np.linalg.inv(np.linalg.cholesky(self.X_size))
        system = [*self.conditions(self.loops, [X], supply, supply), negative(-back @ X @ back.T)]
        return [X], system, (back @ X @ back.T).trace(), [[], []]

    def _is_positive(self, X: Sequence[Array]) -> bool:
        return all(map(is_definite, X))

    def _about(self, X: Array) -> Self:
        return replace(self, X=X, X_size=near(self.X_size, X.mean(axis=0)))

    def _written(self, X: Sequence[Matrix], multipliers: Sequence[Matrix | None]) -> Dissipation:
        return Dissipation(X[0], multipliers[0])

    def bounded(self, X: Sequence[Expression]) -> Inequality:
        """X grows by at most a factor in one program. The best X is often unbounded."""
        root = np.linalg.inv(np.linalg.cholesky(self.X + self.X_size / STRETCH))
        return negative(root @ stack(X) @ root.mT / GROWTH - np.eye(len(self.X_size)))

    def weights_of_w_and_z(self) -> tuple[Array, Array]:
        """Diagonals of M and N with which each signal weighs about as much as the decrease."""
        rows, n, scales = self.loops.rows, len(self.X_size), self.time_scales
        by_w = np.linalg.norm(scales.T @ self.X_size @ rows.Pw[:, :n], axis=1).max(axis=0) ** 2
        reach = np.abs(rows.H[:, n:]) @ self.loops.half @ np.abs(self.loops.basis.columns @ scales)
        by_z = (
            np.linalg.norm(np.abs((rows.P - rows.G)[:, n:] @ scales) + reach, axis=2).max(axis=0)
            ** 2
        )
        by_w, by_z = (np.where(x > 0, x, x.max(initial=0) or 1) for x in (by_w, by_z))
        return by_w, 1 / by_z

    def _with_sampling(self, supply: Supply) -> Supply:
        """With the loops' own gamma, and an unknown S that is as large as the term in x. allows."""
        if not self.loops.timing.age:
            return supply
        gamma, size = float(self.loops.timing.gamma(Fraction(supply.rate))), self.S_size
        if size is None:
            motion = self.loops.rows.loop @ self.time_scales
            size = 0.3 * np.linalg.inv((motion @ motion.mT).mean(axis=0)) / gamma**2
        return replace(supply, gamma=gamma, S=unknown_like("S", (size + size.T) / 2))

    def _solved(
        self, supply: Supply, side: Side, solve: Callable[[list[Inequality], Affine, Any], Solution]
    ) -> Self:
        supply = self._with_sampling(supply)
        X, system, trace, cases = self._posed(supply)
        count, more = self.pieces, side(X, supply)
        if self.solution is not None:
            known = self.solution.cases[: len(system)]
            cases = [old or new for old, new in zip(map(_kept, known, system), cases, strict=True)]
        solution = solve([*system, *more], trace, [*cases, *([] for _ in more)])
        S = None if supply.S is None else near(affine(supply.S).at({}), solution[supply.S])
        return replace(
            self._about(np.array([solution[X_k] for X_k in X])),
            S_size=S,
            supply=supply.at(solution.values),
            multipliers=[*solution.multipliers[:count], *solution.multipliers[len(system) :]],
            solution=solution,
            scaling=supply.scaling(self.time_scales) if len(X) == 1 else None,
        )

    @property
    def holds(self) -> bool:
        return self.solution is not None and self.solution.slack > NOISE

    def central(self, supply: Callable[[Self], Supply], clock: Clock, tries: int = 3) -> Self:
        """The solution of greatest slack, for a supply that is homogeneous in its unknowns.

        A slack that is lost in noise is sought again in new bases. See whether the result `holds`.
        """
        found = self
        for _ in range(tries):
            found = found._solved(
                supply(found), no_side, lambda system, *rest: maximise_slack(system, clock, *rest)
            )
            assert found.solution is not None
            if found.holds or found.solution.bound < -1e-4:
                break
        return replace(found, room=found.solution.slack if found.solution else 0)

    def optimal(
        self,
        cost: Affine,
        supply: Supply,
        clock: Clock,
        side: Side = no_side,
        normal: Affine | None = None,
    ) -> Self | None:
        """The solution of least cost near this one, or None if the solver finds none."""
        slack = min(max(self.room * SLACK_SHARE, 10 * NOISE), SLACK)

        def solve(system: list[Inequality], _: Affine, cases: Any) -> Solution:
            return minimise(cost, system, slack, clock, normal, cases)

        found = tried(lambda: self._solved(supply, side, solve))
        if found is None or found.solution is None or not found.holds:
            return None
        price = sum(np.trace(Z, axis1=1, axis2=2).sum() for Z in found.solution.duals)
        return replace(found, room=min(self.room, SLACK_COST / price / SLACK_SHARE))

    def scaled(self, factor: float) -> Self:
        """The same solution times a factor, which the dissipation inequality allows."""
        return replace(
            self,
            X=self.X * factor,
            X_size=self.X_size * factor,
            S_size=None if self.S_size is None else self.S_size * factor,
            supply=self.supply.times(factor),
            multipliers=[None if M is None else M * factor for M in self.multipliers],
        )

    def with_unit_diagonal(self) -> Self:
        """Times a power of ten, so that the least diagonal entry of the user's X is near 1."""
        T = self.loops.basis.rows
        return self.scaled(10.0 ** -np.floor(np.log10(np.diagonal(T.T @ self.X[0] @ T).min())))

    def rounded(self, side: Side = no_side) -> tuple[Dissipation, list[Matrix | None]]:
        """The proof in short decimals, and the multipliers of the side inequalities.

        M, N and the rate of the supply must be the numbers that the certificate will state.
        """
        loops, like = self.loops, replace(self.supply, S=self.S_size)
        given = [*self.X, *([] if self.supply.S is None else [affine(self.supply.S).at({})])]
        count, precise = len(self.X), tuple(map(loops.restored, given))

        def system(exact: tuple[Matrix, ...]) -> list[Inequality]:
            moved = [loops.moved(M) for M in exact]
            supply = replace(self.supply, S=moved[-1] if moved[count:] else None)
            return [
                *self.conditions(loops, moved[:count], supply, like),
                *side(moved[:count], supply),
            ]

        shorter = zip(*map(roundings, precise), strict=True)
        definite = (
            each for each in shorter if self._is_positive([*map(loops.moved, each[:count])])
        )
        exact, multipliers = shortest(system, precise, definite, self.multipliers)
        own = self.pieces
        proof = self._written(exact[:count], multipliers[:own])
        S = exact[-1] if exact[count:] else None
        return replace(proof, S=S, widening=loops.widening, held=loops.held), multipliers[own:]


def _kept(cases: Sequence[Case], each: Inequality) -> list[Case]:
    """The cases of an earlier program, if this inequality has them too."""
    signs = 0 if each.relaxed else each.half.size
    return [case for case in cases if case[0] < each.vertices and len(case[1]) == signs]


def tried(task: Callable[[], Result]) -> Result | None:
    """The task's result, or None if it gives up for any cause but the time limit."""
    outcome = attempt(task)
    if isinstance(outcome, OutOfTime):
        raise outcome
    return None if isinstance(outcome, GaveUp) else outcome
