"""The semidefinite programs: the largest common margin of some inequalities, through CVXPY."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from ...numerics.rounding import Array, symmetrised, transposed
from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized
from .inequality import Case, Inequality

# A margin below this is within the solver's own error.
NOISE = 1e-8

# The most coefficients in one program, which keeps Clarabel within about 1 GB.
MAX_COEFFICIENTS = 4_000_000


@dataclass(frozen=True)
class Solution:
    """x meets the inequalities by `margin`, and no x does so by more than `bound`.

    The lists have an item for each inequality: its multipliers, if it is relaxed; the cases that
    were imposed; and their dual matrices.
    """

    x: Array
    margin: float
    bound: float
    multipliers: list[Array | None]
    cases: list[list[Case]]
    duals: list[Array]


def check_size(vertices: int, unknowns: int, size: int) -> None:
    if vertices * unknowns * size**2 > 2 * MAX_COEFFICIENTS:
        raise Oversized("the matrix inequalities")


def maximise_margin(
    system: Sequence[Inequality],
    start: Array,
    clock: Clock,
    normal: Array | None = None,
    cases: Sequence[Sequence[Case]] | None = None,
    cost: Array | None = None,
    least: float = 0.0,
) -> Solution:
    """Impose the worst cases round by round, until all hold or those imposed cannot.

    `start` is a guess of the right size, and `normal @ x` keeps the value that it has there.
    `cases` are imposed from the first round. With `cost`, the margin is held at `least`, and
    `cost @ x` is minimised.
    """
    batch = max(8, min(3 * system[0].F.shape[-1], 2500 // system[0].F.shape[-1] ** 2))
    imposed = [list(known) for known in cases or [[] for _ in system]]
    multipliers = [each.weights(start)[0] if each.relaxed else None for each in system]
    for each, known, found in zip(system, imposed, multipliers, strict=True):
        if not known:
            known += [case for _, case in each.worst(start, found, 2 * batch)]
    for _ in range(40):
        x, bound, multipliers, duals = _solve(system, imposed, start, normal, clock, cost, least)
        if bound < NOISE:
            return Solution(x, min(bound, 0), bound, multipliers, imposed, duals)
        worst = [
            each.worst(x, found, batch) for each, found in zip(system, multipliers, strict=True)
        ]
        fresh = [
            [case for margin, case in found if margin < 0.9 * bound and case not in known]
            for found, known in zip(worst, imposed, strict=True)
        ]
        if min(found[0][0] for found in worst) > 0.2 * bound or not any(fresh):
            break
        for known, more in zip(imposed, fresh, strict=True):
            known += more
    margin = min(each.margin(x, found) for each, found in zip(system, multipliers, strict=True))
    return Solution(x, margin, bound, multipliers, imposed, duals)


def _corner_terms(each: Inequality, cases: Sequence[Case]) -> Array:
    vertices = [vertex for vertex, _ in cases]
    shifts = np.array([each.offset(case) for case in cases]) @ each.J
    return each.F[vertices] + symmetrised(transposed(each.Y[vertices]) @ shifts[:, None])


def _relaxed_terms(each: Inequality, cases: Sequence[Case], start: Array) -> tuple[Array, Array]:
    """The Schur complement form: its terms in x, and in the scaled multipliers and their means."""
    vertices = [vertex for vertex, _ in cases]
    (height, width), size = each.half.shape, each.J.shape[1]
    nominal, _ = each.weights(start)
    Y = each.Y[vertices] * np.sqrt((1 / nominal).sum(axis=1))[:, None]
    corner = np.zeros((*Y.shape[:2], height, height))
    own = np.zeros((height * width + height, size + height, size + height))
    squares = (nominal * each.half**2)[..., None, None] * (each.J[:, :, None] * each.J[:, None])
    own[:-height, :size, :size] = squares.reshape(-1, size, size)
    for i in range(1, height + 1):
        own[-i, -i, -i] = -1
    return np.block([[each.F[vertices], transposed(Y)], [Y, corner]]), own


def _harmonic_means(cp: Any, extra: Any, nominal: Array) -> list[Any]:
    """The last entries of `extra` are at most weighted harmonic means of rows of the others."""
    height, width = nominal.shape
    scaled, means = extra[:-height], extra[-height:]
    spread = np.repeat(np.eye(height), width, axis=0)
    shares = spread.T * (1 / nominal / (1 / nominal).sum(axis=1, keepdims=True)).ravel()
    ratios = cp.Variable(height * width)
    cone = cp.SOC(ratios + scaled, cp.vstack([2 * spread @ means, ratios - scaled]))
    return [cone, shares @ ratios <= means]


def _iteration_seconds(system: Sequence[Inequality], imposed: Sequence[Sequence[Case]]) -> float:
    """About how long it takes to factorise one dense block for each case."""
    operations = 0.0
    for each, cases in zip(system, imposed, strict=True):
        size = each.F.shape[-1] + each.relaxed * len(each.half)
        block, unknowns = size * (size + 1) / 2, each.F.shape[1] + each.relaxed * each.half.size
        operations += len(cases) * block * (block**2 / 3 + block * unknowns + unknowns**2)
    return operations / 3e9


def _cvxpy() -> Any:
    """CVXPY, with Clarabel. It is slow to import, and many runs never need it."""
    for name in ("clarabel", "cvxpy"):
        try:
            module = import_module(name)
        except (ImportError, OSError) as error:
            raise GaveUp(f"{name} cannot be imported ({error}); install it again") from None
    return module


def _solve(
    system: Sequence[Inequality],
    imposed: Sequence[Sequence[Case]],
    start: Array,
    normal: Array | None,
    clock: Clock,
    cost: Array | None,
    least: float,
) -> tuple[Array, float, list[Array | None], list[Array]]:
    clock.check()
    count = sum(len(cases) * each.F[0].size for each, cases in zip(system, imposed, strict=True))
    if count > MAX_COEFFICIENTS:
        raise Oversized("the matrix inequalities")
    # Clarabel looks at its time limit only between iterations.
    iteration = _iteration_seconds(system, imposed)
    clock.check(12 * iteration)
    clock = Clock(clock.deadline - iteration)
    cp = _cvxpy()

    blocks = [
        _relaxed_terms(each, cases, start) if each.relaxed else (_corner_terms(each, cases), None)
        for each, cases in zip(system, imposed, strict=True)
    ]
    units = 1 / np.maximum(np.max([np.abs(G).max(axis=(0, 2, 3)) for G, _ in blocks], axis=0), 1e-9)
    unknowns, margin = cp.Variable(len(start) - 1), cp.Variable()
    constraints = [margin <= 1] if cost is None else [margin == least]
    if normal is not None:
        constraints.append((normal * units)[1:] @ unknowns == normal[1:] @ start[1:])
    cones, extras = [], []
    for each, (G, own) in zip(system, blocks, strict=True):
        shape, size = (len(G), *G.shape[2:]), each.J.shape[1]
        identity = np.broadcast_to(np.diag(np.arange(shape[1]) < size), shape).ravel()
        columns = np.moveaxis(G[:, 1:], 1, -1).reshape(-1, len(start) - 1) * units[1:]
        total = G[:, 0].ravel() + columns @ unknowns + identity * margin
        extras.append(None if own is None else cp.Variable(len(own)))
        if own is not None:
            total += np.tile(own.reshape(len(own), -1).T, (len(G), 1)) @ extras[-1]
            constraints += _harmonic_means(cp, extras[-1], each.weights(start)[0])
        cones.append(cp.constraints.PSD(cp.reshape(-total, shape, order="C")))
    goal = cp.Maximize(margin) if cost is None else cp.Minimize((cost * units)[1:] @ unknowns)
    _run(cp, cp.Problem(goal, constraints + cones), clock)
    multipliers: list[Array | None] = []
    for each, extra in zip(system, extras, strict=True):
        scaled = None if extra is None else extra.value[: each.half.size].reshape(each.half.shape)
        multipliers.append(
            None if scaled is None else np.maximum(scaled, 1e-12) * each.weights(start)[0]
        )
    x = np.concatenate([[1.0], unknowns.value * units[1:]])
    return x, float(margin.value), multipliers, [cone.dual_value for cone in cones]


def _run(cp: Any, program: Any, clock: Clock) -> None:
    clock.check()
    options = {"time_limit": clock.left(), "max_threads": 1, "accept_unknown": True}
    with suppress(cp.SolverError):
        program.solve(
            cp.CLARABEL, canon_backend="SCIPY", chordal_decomposition_enable=False, **options
        )
    if clock.left() <= 0:
        raise OutOfTime
    values = [variable.value for variable in program.variables()]
    if any(value is None or not np.isfinite(value).all() for value in values):
        raise GaveUp("the semidefinite solver found no usable answer")
