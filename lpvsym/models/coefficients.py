"""The closed loop's characteristic polynomial about the centre of the box and the polytope."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from ..errors import InputError
from ..symbolic.algebra import characteristic_coefficients
from ..symbolic.size import term_bound, work_bound
from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.problem import Box, Problem
from .variables import parameter_spans

MAX_TERMS, MAX_WORK = 20_000, 500_000_000


def check_size(problem: Problem) -> None:
    """Refuse a plant whose distance models would be too large to write down."""
    if term_bound(problem) > MAX_TERMS or work_bound(problem) > MAX_WORK:
        raise InputError(
            f"the plant is too large for distance models: with n = {problem.n}, m = {problem.m} "
            f"and p = {problem.p}, each of the {problem.n} coefficients of the characteristic "
            f"polynomial can have {term_bound(problem):,} terms"
        )


@lru_cache(maxsize=1)
def centred_coefficients(problem: Problem, box: Box) -> tuple[Any, ...]:
    """1, c_1, ..., c_n, exactly, in the entries of K - mid and then the scaled parameters.

    Rounding to doubles comes after this shift, where it cancels nothing.
    """
    check_size(problem)
    m, n = problem.m, problem.n
    ring = fmpq_mpoly_ctx.get(("x", m * n + problem.p))
    one, x = ring.constant(1), ring.gens()
    rho = [
        fmpq(*middle.as_integer_ratio()) + fmpq(*half.as_integer_ratio()) * t
        for (middle, half), t in zip(parameter_spans(problem), x[m * n :], strict=True)
    ]

    def affine(parts: Sequence[Matrix]) -> list[list[Any]]:
        pairs = list(zip([one, *rho], parts, strict=False))
        rows, columns = map(range, parts[0].shape)
        return [
            [sum(a * fmpq(M.rows[i][j], M.denominator) for a, M in pairs) for j in columns]
            for i in rows
        ]

    mid = affine([box.mid])
    K = [[mid[i][j] + x[i * n + j] for j in range(n)] for i in range(m)]
    return tuple(characteristic_coefficients(affine(problem.A), affine(problem.B), K, one))
