"""Brackets for d_i, the distance from the box to the gains with f_i <= 0."""

from collections.abc import Sequence
from fractions import Fraction
from math import factorial

from ..cells import Cell, Part, leaves, varying_gain
from ..certificate import Clearance, Crossing, Distance, Separator
from ..errors import require
from ..ledger import Ledger
from ..limits import bits, weighted
from ..matrix import Matrix
from ..positivity import bernstein_sign
from ..problem import Box, Point, Problem
from ..routh import routh_polynomial


def widened_gain(box: Box, reach: Fraction, first_axis: int) -> Matrix:
    """The gain as a polynomial that ranges over the box widened by `reach`."""
    m, n = box.lower.shape
    return varying_gain(box.mid, box.half + Matrix.of([[reach] * n] * m), first_axis)


def check_clearance(
    problem: Problem,
    box: Box,
    index: int,
    proof: Clearance,
    cell: Cell,
    found: Sequence[tuple[Part, Separator]],
) -> None:
    """f_i + w.K - max_C(w.K) - distance |w| > 0 on each leaf (§ Clearance)."""
    K = widened_gain(box, proof.reach, cell.axes)
    f = routh_polynomial(cell.evaluate(problem.A) - cell.evaluate(problem.B) @ K, index)
    gains = Matrix(([x] for row in K.rows for x in row), K.denominator)
    walls = list(zip(box.lower.entries(), box.upper.entries(), strict=True))
    for number, (part, leaf) in enumerate(found, 1):
        require(leaf.w.shape == K.shape, "w must have the shape of K")
        w = leaf.w.entries()
        require(leaf.norm >= 0 and leaf.norm**2 >= sum(x * x for x in w), "a norm is below |w|")
        support = sum(max(x * low, x * high) for x, (low, high) in zip(w, walls, strict=True))
        slack = f + Matrix.of([w]) @ gains - Matrix.of([[support + proof.distance * leaf.norm]])
        require(bernstein_sign(slack, part) > 0, f"leaf {number} fails")


def check_crossing(problem: Problem, box: Box, index: int, rho: Point, witness: Crossing) -> None:
    """f_i <= 0 at a gain that is no further from the box than the distance (§ Crossing)."""
    K = witness.K
    sides = zip((box.lower - K).entries(), (K - box.upper).entries(), strict=True)
    squared = sum(max(below, above, Fraction(0)) ** 2 for below, above in sides)
    require(witness.distance >= 0 and witness.distance**2 >= squared, "the gain is further away")
    f = routh_polynomial(problem.closed_loop(rho, K), index)
    require(f[0, 0] <= 0, f"f_{index} is positive at the witness")


def routh_work(n: int, length: int) -> int:
    """The work of one f_i at a point."""
    return 500 + weighted(n**4, length * n // 4) + weighted(n**3, length * n * n // 6)


def expansion_work(n: int, index: int, terms: int, length: int) -> int:
    """The work of expanding an f_i whose coefficients c_k have up to so many terms."""
    size = 1 if index == n else index
    return weighted(n**4 * terms + factorial(size) * terms ** min(size, 3), length * n)


def _clearance_work(ledger: Ledger, index: int, axes: int, found: Sequence[object]) -> int:
    problem = ledger.problem
    m, n, size = problem.m, problem.n, 1 if index == problem.n else index
    moving = Matrix.blocks([[*problem.A[1:], *problem.B[1:], Matrix.zeros(n, 1)]])
    rank = sum(map(any, moving.rows))  # the degree of a c_k in one coordinate is at most this
    degree = min(size * rank, index * (index + 1) // 2)
    coefficients = (degree + 1) ** axes * (size + 1) ** (m * n)
    length = ledger.bits * index + bits(found) * (degree * axes + size * m * n)
    work = expansion_work(n, index, (rank + 1) ** axes * (n + 1) ** m, ledger.bits)
    return work + weighted(len(found) * (coefficients * (size + 2) + 300 * m * n), length // 2)


def distances(ledger: Ledger, proofs: Sequence[Distance]) -> None:
    problem = ledger.problem
    require(len(proofs) in (0, problem.n), "there must be one for each f_i, or none")
    for index, proof in enumerate(proofs, 1):
        given = (problem, ledger.box, index)
        if (below := proof.below) is not None:
            require(0 <= below.distance <= below.reach, "0 <= distance <= reach fails")
            for number, root, tree in ledger.trees(below.cover):
                found = list(leaves(tree, root.axes + problem.m * problem.n))
                work = _clearance_work(ledger, index, root.axes, found)
                work = weighted(work, bits((below.reach, below.distance)) * index)
                what = f"lower end of d_{index}, root cell {number}, {len(found)} leaves"
                ledger.owe(what, work, check_clearance, *given, below, root, found)
        if (above := proof.above) is not None:
            rho = problem.locate(above.at)
            work = routh_work(problem.n, ledger.bits + bits(above.K) + problem.p * bits(rho))
            ledger.owe(f"upper end of d_{index}", work, check_crossing, *given, rho, above)
