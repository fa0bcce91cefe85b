"""Semidefinite programs over robust inequalities, solved by constraint generation.

An inequality must hold in each of its cases: each vertex, with each corner of the box. Only the
worst cases are imposed, and more are added in rounds until the solution meets them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import SMALLER_MODEL, Clock, Oversized
from .affine import (
    Affine,
    Expression,
    KroneckerTerm,
    Values,
    affine,
    full,
    scalar,
    sym,
    symmetric_blocks,
)
from .conic import Semidefinite, solve_conic
from .inequality import Case, RobustLMI

# A slack below this is within the solver's own error.
NOISE = 1e-8

# The relative accuracy to which the greatest slack and the least cost are sought. A point that is
# short of the optimum lies deeper inside, and so meets more of the cases that were not imposed.
SLACK_ACCURACY, COST_ACCURACY = 0.2, 1e-4

# The most coefficients in one program, which keeps it within about 1 GB.
MAX_COEFFICIENTS = 30_000_000

OPERATIONS_PER_SECOND = 1e10

# No more cases are added once all hold with this share of the slack of those that are imposed.
ENOUGH = 0.1

# A program that has not settled after so many rounds is returned as it is.
ROUNDS = 40

Cases = Sequence[Sequence[Case]]


@dataclass(frozen=True)
class Optimum:
    """The values meet the inequalities with `slack`, and no values do with more than `bound`.

    `solution[X]` is the value of an expression. The lists have an item for each inequality: its
    multipliers, if it is relaxed; the cases that were imposed; and their dual matrices.
    """

    values: Values
    slack: float
    bound: float
    multipliers: list[Array | None]
    cases: list[list[Case]]
    duals: list[Array]

    def __getitem__(self, expression: Expression) -> Array:
        return affine(expression).at(self.values)


def check_size(vertices: int, unknowns: int, size: int) -> None:
    if vertices * unknowns * size**2 > MAX_COEFFICIENTS / 4:
        counts = f"{vertices:,} blocks of size {size}, in {unknowns:,} unknowns"
        raise Oversized("the semidefinite program", counts, SMALLER_MODEL)


def maximise_slack(
    system: Sequence[RobustLMI],
    clock: Clock,
    normal: Affine | None = None,
    cases: Cases | None = None,
    least: float = NOISE,
) -> Optimum:
    """The greatest t <= 1 with which each inequality holds below -tI.

    `normal` keeps the value that it has at the guess, which fixes the scale of a homogeneous
    system. `cases` are imposed from the first round. No more are added once t is below `least`.
    """
    slack = scalar("slack", 0.0)
    return _generated(system, _Goal(-slack, slack, normal, SLACK_ACCURACY, least), cases, clock)


def minimise(
    cost: Affine,
    system: Sequence[RobustLMI],
    slack: float,
    clock: Clock,
    normal: Affine | None = None,
    cases: Cases | None = None,
) -> Optimum:
    """The least cost at which each inequality holds with this slack; else as `maximise_slack`."""
    return _generated(system, _Goal(cost, affine(slack), normal, COST_ACCURACY), cases, clock)


@dataclass(frozen=True)
class _Goal:
    cost: Affine
    slack: Affine
    normal: Affine | None
    accuracy: float
    least: float = NOISE


def _generated(
    system: Sequence[RobustLMI], goal: _Goal, cases: Cases | None, clock: Clock
) -> Optimum:
    batch = max(8, min(3 * system[0].size, 2500 // system[0].size ** 2))
    imposed = [list(known) for known in cases or [[] for _ in system]]
    for each, known in zip(system, imposed, strict=True):
        if not known:
            guess = each.balanced_multipliers() if each.relaxed else None
            known += [case for _, case in each.worst(guess, 2 * batch)]
    for _ in range(ROUNDS):
        values, multipliers, duals = _solve(system, imposed, goal, clock)
        bound = goal.slack.at(values).item()
        if bound < NOISE:
            return Optimum(values, min(bound, 0), bound, multipliers, imposed, duals)
        solved = [(each.given(values), M) for each, M in zip(system, multipliers, strict=True)]
        worst = [each.worst(M, batch) for each, M in solved]
        fresh = [
            [case for slack, case in found if slack < 0.9 * bound and case not in known]
            for found, known in zip(worst, imposed, strict=True)
        ]
        if min(found[0][0] for found in worst) > ENOUGH * bound or not any(fresh):
            break
        for known, more in zip(imposed, fresh, strict=True):
            known += more
        if bound < goal.least:
            break
    slack = min(each.slack(M) for each, M in solved)
    return Optimum(values, slack, bound, multipliers, imposed, duals)


def _at_corners(each: RobustLMI, cases: Sequence[Case], slack: Affine) -> Semidefinite:
    F, Y, products = each.picked([vertex for vertex, _ in cases])
    F, size = F + slack * np.eye(each.size), each.size
    if not each.half.any():
        return Semidefinite(-F, [x._replace(right=-x.right[..., :size]) for x in products])
    EJ = np.array([each.offset(case) for case in cases]) @ each.J
    closed = (x._replace(right=-x.right[..., :size] - x.right[..., size:] @ EJ) for x in products)
    return Semidefinite(-F - sym(Y.T @ EJ), [*closed])


@dataclass(frozen=True)
class _SProcedure:
    """F + J' diag(sum_i L_ij half_ij^2) J + Y' diag(sum_j 1 / L_ij) Y < 0, in conic form.

    The multipliers L are `nominal` times the unknown `shares`. The last term becomes a Schur
    complement, whose diagonal `means` is at most the weighted harmonic mean of each row of shares.
    """

    nominal: Array
    shares: Affine
    means: Affine

    @staticmethod
    def of(each: RobustLMI) -> "_SProcedure":
        ones = np.ones(each.half.shape)
        return _SProcedure(
            each.balanced_multipliers(), full("shares", ones), full("means", ones[:, :1])
        )

    def blocks(self, each: RobustLMI, cases: Sequence[Case], slack: Affine) -> Semidefinite:
        F, Y, products = each.picked([vertex for vertex, _ in cases])
        height, scale = len(each.half), np.sqrt((1 / self.nominal).sum(axis=1))
        on_J = (self.shares * (self.nominal * each.half**2)).T @ np.ones((height, 1))
        F += slack * np.eye(each.size) + each.J.T @ (on_J * each.J)
        M = symmetric_blocks([[F, Y.T * scale], [-self.means * np.eye(height)]])
        wider, scale = np.eye(each.size, each.size + height), np.append(np.ones(each.size), scale)
        return Semidefinite(
            -M, [KroneckerTerm(Z, left @ wider, -right * scale) for Z, left, right in products]
        )

    def cones(self) -> tuple[Affine, Affine]:
        """With ratios >= means^2 / shares, their weighted sums are at most the means."""
        ones, inverse = np.ones(self.nominal.shape), 1 / self.nominal
        ratios = full("ratios", ones)
        upper = [[ratios.entries(), (self.means * ones).entries()], [self.shares.entries()]]
        sums = (ratios * (inverse / inverse.sum(axis=1, keepdims=True))) @ ones.T[:, :1]
        return symmetric_blocks(upper), (self.means - sums).entries()


def _cost(each: RobustLMI, count: int) -> tuple[float, float]:
    """The numbers that so many cases take, and the operations of one step of a solver on them.

    Their products may be written out, if that is quicker.
    """
    size, orders = each.size, each.products

    def written_out(width: int) -> Array:
        return np.multiply(count * width * size**2, [1, 2 * size + width / 2])

    plain = max(each.unknowns - sum(math.comb(n + 1, 2) for n in orders), 0)
    squares = sum(n**2 for n in orders)
    kept = written_out(plain) + np.array(
        [squares**2 + count * squares * len(orders) / 4, 2 * count * squares**2]
    )
    numbers, operations = min(kept, written_out(each.unknowns), key=lambda x: x[1])
    return numbers, operations


def _solve(
    system: Sequence[RobustLMI], imposed: Cases, goal: _Goal, clock: Clock
) -> tuple[Values, list[Array | None], list[Array]]:
    pairs = list(zip(system, imposed, strict=True))
    coefficients, operations = np.sum([_cost(each, len(cases)) for each, cases in pairs], axis=0)
    if coefficients > MAX_COEFFICIENTS:
        counts = f"{sum(map(len, imposed)):,} blocks of size {max(x.size for x in system)}"
        raise Oversized("the semidefinite program", counts, SMALLER_MODEL)
    # A solver looks at its time limit only between steps.
    step = float(operations) / OPERATIONS_PER_SECOND
    clock.check(12 * step)
    relaxations = [_SProcedure.of(each) if each.relaxed else None for each in system]
    semidefinite, signs = [], [(1 - goal.slack).stacked()] * bool(goal.slack.terms)
    for (each, cases), relaxation in zip(pairs, relaxations, strict=True):
        semidefinite.append(
            (relaxation.blocks if relaxation else _at_corners)(each, cases, goal.slack)
        )
        signs += relaxation.cones() if relaxation else ()
    semidefinite += map(Semidefinite, signs)
    zero = [] if goal.normal is None else [goal.normal - goal.normal.at({})]
    values, duals = solve_conic(
        goal.cost, semidefinite, zero, goal.accuracy, Clock(clock.deadline - step)
    )
    multipliers = [
        None if each is None else np.maximum(each.shares.at(values), 1e-12) * each.nominal
        for each in relaxations
    ]
    return values, multipliers, duals[: len(system)]
