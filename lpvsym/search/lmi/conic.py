"""One call of the conic solver Clarabel: minimise q'x, with b - Ax in a product of cones."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Clock, GaveUp, OutOfTime
from .affine import Affine, Unknown, Values


def _triangle(size: int) -> tuple[Array, Array, Array]:
    """The entries of a symmetric matrix in Clarabel's order, and weights that keep its norm."""
    rows, columns = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def _packed(M: Affine) -> Affine:
    rows, columns, weights = _triangle(M.shape[-1])
    return M.mapped(lambda M: (M[..., rows, columns] * weights)[..., None])


def _unpacked(vector: Array, size: int) -> Array:
    rows, columns, weights = _triangle(size)
    entries = vector.reshape(-1, len(weights)) / weights
    M = np.zeros((len(entries), size, size))
    M[:, rows, columns] = M[:, columns, rows] = entries
    return M


def _triplets(parts: Sequence[Affine], first: dict[Unknown, int]) -> tuple[Array, Array, Array]:
    """The row, column and value of each coefficient that is not zero, with one row an entry."""
    found, top = [], 0
    for part in parts:
        for x, M in part.entries().terms.items():
            rows, columns = np.nonzero(M[..., 0, 0])
            found.append((top + rows, first[x] + columns, M[rows, columns, 0, 0]))
        top += part.constant.size
    rows, columns, values = map(np.concatenate, zip(*found, strict=True))
    return rows, columns, values


def solve_conic(
    cost: Affine,
    semidefinite: Sequence[Affine],
    second_order: Sequence[Affine],
    zero: Sequence[Affine],
    clock: Clock,
) -> tuple[Values, list[Array]]:
    """The unknowns of least cost, and the dual matrices of each stack in `semidefinite`.

    `second_order` has stacks of columns (t, v) with |v| <= t.
    """
    # These are slow to load, and a problem that a guess settles never comes here.
    from scipy.sparse import csc_matrix

    try:
        import clarabel
    except (ImportError, OSError) as error:
        raise GaveUp(f"clarabel cannot be imported ({error}); install it again") from None

    cones = []
    for count, size, _ in (M.shape for M in semidefinite):
        cones += (
            [clarabel.PSDTriangleConeT(size)] * count
            if size > 1
            else [clarabel.NonnegativeConeT(count)]
        )
    for count, size, _ in (M.shape for M in second_order):
        cones += [clarabel.SecondOrderConeT(size)] * count
    cones += [clarabel.ZeroConeT(M.constant.size) for M in zero]
    parts = [*map(_packed, semidefinite), *second_order, *zero]
    unknowns = list(dict.fromkeys(x for M in (*parts, cost) for x in M.terms))
    *starts, width = accumulate((len(x.guess) for x in unknowns), initial=0)
    first, tops = dict(zip(unknowns, starts, strict=True)), [0]
    tops += accumulate(M.constant.size for M in parts)
    rows, columns, values = _triplets(parts, first)
    b, q = np.concatenate([M.constant.ravel() for M in parts]), np.zeros(width)
    for x, M in cost.terms.items():
        q[first[x] : first[x] + len(x.guess)] = M.ravel()
    if not all(np.isfinite(M).all() for M in (values, b, q)):
        raise FloatingPointError("the program has a coefficient that is not finite")

    # Each unknown is scaled so that its greatest coefficient in an inequality is 1.
    sizes, inequalities = np.zeros(width), rows < tops[len(parts) - len(zero)]
    np.maximum.at(sizes, columns[inequalities], np.abs(values[inequalities]))
    units = 1 / np.maximum(sizes, 1e-9)
    A = csc_matrix((-values * units[columns], (rows, columns)), shape=(len(b), width))

    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    clock.check()
    settings.max_threads, settings.time_limit = 1, max(clock.left(), 0)
    P = csc_matrix((width, width))
    try:
        result = clarabel.DefaultSolver(P, q * units, A, b, cones, settings).solve()
    except BaseException as error:
        # A panic in Rust arrives as this class, which is no Exception and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise GaveUp(f"the semidefinite solver failed ({error})") from None
    if clock.left() <= 0:
        raise OutOfTime
    # A point that is short of the optimum may serve: each is tested before it is used.
    status = clarabel.SolverStatus
    usable = (status.Solved, status.AlmostSolved, status.InsufficientProgress, status.MaxIterations)
    point, dual = np.array(result.x) * units, np.array(result.z)
    if result.status not in usable or not np.isfinite(point).all():
        raise GaveUp("the semidefinite solver found no usable answer")
    return (
        {x: point[first[x] : first[x] + len(x.guess)] for x in unknowns},
        [_unpacked(dual[tops[k] : tops[k + 1]], M.shape[-1]) for k, M in enumerate(semidefinite)],
    )
