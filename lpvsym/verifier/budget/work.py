"""Estimates of the work in each check, from the sizes of its data alone.

No proof rests on them: they decide only whether a check is attempted. Lengths are in bits. The
constants are fitted by benchmarks/limits.py, so as to err high by a small factor.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from math import factorial, prod

from ..kernel import certificate as records
from ..kernel.algebra.matrix import Matrix
from ..kernel.algebra.polynomial import degrees, magnitude
from ..kernel.cells import Cell, Part
from ..kernel.ledger import Ledger
from ..kernel.problem import Box, Point, Problem
from ..kernel.rules.robust import corner_count
from .limits import bits, weighted

# A check that only compares numbers of the file.
SMALL = 1000


def elimination(size: int, length: int) -> int:
    """A test of definiteness. The entries grow to `size` times their length."""
    return 200 + 10 * size**2 + weighted(size**3 // 2 + 1, size * length // 3)


def _products(size: int, length: int) -> int:
    """A product of square matrices, and a sum."""
    return 300 + 20 * size**2 + weighted(size**3, length // 2)


def _plant(ledger: Ledger, length: int) -> int:
    """A - BK at one rho."""
    n, m, p = ledger.problem.n, ledger.problem.m, ledger.problem.p
    return (p + m + 1) * (300 + weighted(5 * n * (n + m), length))


def _depth(parts: Sequence[Part]) -> int:
    """The most halvings that lead to one of these parts."""
    return max(sum(count.bit_length() - 1 for _, count in part) for part in parts)


def _hold(ledger: Ledger, count: int, length: int) -> None:
    ledger.limits.check("memory", count * (200 + length // 3))


def robust(size: int, length: int, half: Matrix, multipliers: Matrix | None) -> int:
    if multipliers is None:
        corner = 600 + weighted(size**2 * (10 + 2 * len(half.rows)), length // 2)
        return corner_count(half) * (corner + elimination(size, length))
    entries = multipliers.entries()
    length = 2 * length + bits([1 / x for x in entries if x], multipliers)
    return (
        weighted(150 * len(entries), length // 8)
        + 4 * _products(size, length)
        + elimination(size, length)
    )


def _decrease(ledger: Ledger, count: int, length: int, multipliers: Matrix | None) -> int:
    """Decrease at `count` points, where X and the rest add `length` to that of the loop."""
    n, length = ledger.problem.n, length + ledger.bits + bits(ledger.box)
    at_point = _plant(ledger, length) + 4 * _products(n, length)
    at_point += robust(n, length, ledger.box.half, multipliers)
    return 3 * elimination(n, length // 2) + count * at_point


def at_corners(ledger: Ledger, proof: records.Lyapunov) -> int:
    length = bits(proof.X)
    if isinstance(proof, records.Decay):
        length += bits(proof.rate, proof.floor) + 2 * bits(proof.overshoot)
    if isinstance(proof, records.Radius):
        length = 2 * (length + bits(proof.distance, proof.weight)) + ledger.bits
    return _decrease(ledger, ledger.problem.corner_count(), length, proof.multipliers)


def piece(ledger: Ledger, cell: Cell, part: Part, leaf: records.Piece) -> int:
    length = bits(leaf.X) + _depth([cell.part + part])
    work = _decrease(ledger, 1 << cell.axes, length, leaf.multipliers)
    return work + 400 * len(part) + (600 * cell.axes << cell.axes)


def storage(ledger: Ledger, cell: Cell, part: Part, optimal: Box, leaf: records.Storage) -> int:
    n, m = ledger.problem.n, ledger.problem.m
    length = ledger.bits + bits(leaf.Z, ledger.problem.R) + bits(ledger.box, optimal)
    length += _depth([cell.part + part])
    at_point = 600 * cell.axes + _plant(ledger, length) + 6 * _products(n + m, length)
    at_point += robust(n + m, length, Matrix([[1] * n] * (2 * m)), leaf.multipliers)
    return 400 * len(part) + (at_point << cell.axes)


def ellipsoid(ledger: Ledger, gains: Box, starts: Box, proof: records.Ellipsoid) -> int:
    size, length = ledger.problem.n + 1, bits(proof.X) + bits(gains)
    length += 2 * bits(ledger.problem.requirements)
    work = 3 * _products(size, length) + robust(size, length, starts.half, proof.state_multipliers)
    return work + robust(size, length, gains.half, proof.input_multipliers)


def _extent(ledger: Ledger, terms: Sequence[records.Term]) -> tuple[list[int], int]:
    """The sides (how many exponents each axis has), and how many monomials divide a term."""
    sides = [max(column) + 1 for column in zip(*(term.power for term in terms), strict=True)]
    ledger.limits.check("degree", max(sides, default=1) - 1)
    found = {term.power for term in terms}
    for axis, side in enumerate(sides):
        tops: dict[tuple[int, ...], int] = {}
        for power in found if side > 1 else ():
            rest = power[:axis] + power[axis + 1 :]
            tops[rest] = max(tops.get(rest, 0), power[axis])
        ledger.spend((sum(tops.values()) + len(tops)) * (16 + len(sides) // 2))
        found.update((*r[:axis], k, *r[axis:]) for r, top in tops.items() for k in range(top))
    return sides, len(found)


def _moves(affine: Sequence[Matrix]) -> bool:
    return not all(M.is_zero() for M in affine[1:])


def _bernstein(ledger: Ledger, sides: Sequence[int], length: int, parts: Sequence[Part]) -> int:
    """The Bernstein coefficients, on each part, of a polynomial with these sides."""
    count, longest = prod(sides), max(sides, default=1)
    length += sum(sides) + longest * _depth(parts)
    _hold(ledger, count, length)
    each = count * (12 + (sum(sides) - longest) * (longest * length + 1200) // (400 * longest))
    tables = sum(weighted(side**3, length // 8) for side in sides if side > 17)
    return len(parts) * (300 + 60 * len(sides) + each + count * longest * length // 2000 + tables)


def riccati(
    ledger: Ledger, cell: Cell, T: Matrix, P: Sequence[records.Term], dual: bool = False
) -> int:
    """The form in the basis T, its value at P, and the test of dominance."""
    problem, n, axes = ledger.problem, ledger.problem.n, cell.axes
    width, moving = (n, False) if dual else (problem.m, _moves(problem.B))
    sides, count = _extent(ledger, P)
    short = bits([term.coefficient for term in P]) + bits(T) + ledger.bits + _depth([cell.part])
    long = 2 * short + 2 * (n - 1) * bits(Matrix(T.rows))  # the inverse of T comes in twice
    long += bits(problem.Q) + problem.m * bits(problem.R)
    work = 5 * elimination(n, bits(T)) + 5 * elimination(width, bits(problem.R))
    work += _plant(ledger, short) + 10 * _products(n, long) + elimination(n, 64)
    if axes:
        # The numbers of terms in A, in B'P, and in the result.
        in_plant = 1 << axes if cell.simplex else axes + 1
        in_gain = 2 * count + in_plant if moving else count
        in_result = min(in_gain << axes, (in_gain + in_plant) ** 2)
        _hold(ledger, n * n * in_result, long)
        each = in_result * (12 + sum(sides) // 3) * (long + 400) // 400
        work += n * n * (4000 + 300 * problem.p * axes + each)
        work += weighted(n**3 * (count + 10) * in_plant, long // 2) // 2
        work += weighted(n * (n + 1) * width * in_gain**2, 2 * short) // 7
    return work


def sandwich(
    ledger: Ledger, cell: Cell, proof: records.Sandwich, bounds: Box, parts: Sequence[Part]
) -> int:
    n, m, terms = ledger.problem.n, ledger.problem.m, proof.U + proof.L
    sides, count = _extent(ledger, terms)
    rise = 2 if _moves(ledger.problem.B) else 0
    length = bits([term.coefficient for term in terms]) + 2 * bits(proof.basis) + bits(bounds)
    length += 2 * bits(proof.tau) + rise * ledger.bits + 2 * m * bits(ledger.problem.R)
    work = sum(riccati(ledger, cell, proof.basis, P) for P in (proof.U, proof.L))
    work += 2000 * m * n + weighted(count * (rise + 1) * n * (n + m) * (n // 2 + 15), length // 3)
    return work + _bernstein(ledger, [side + rise for side in sides], length, parts)


def inner_ends(ledger: Ledger) -> int:
    bounds = [sample.bounds for sample in ledger.certificate.samples]
    return weighted(30 * len(bounds) * ledger.problem.m * ledger.problem.n, bits(bounds))


def _routh(n: int, length: int, minors: int) -> int:
    """The characteristic polynomial of a matrix of numbers, and so many Hurwitz minors."""
    work = n * (_products(n, length) + weighted(n**3, length) * n // 4)
    return work + minors * (500 + weighted(3 * n**3, length * n * n // 8))


def at_witness(ledger: Ledger, rho: Point, *data: object, minors: int = 1) -> int:
    """The loop at a witness, and its Routh polynomials."""
    length = ledger.bits + bits(rho) + bits(*data)
    return SMALL + _plant(ledger, length) + _routh(ledger.problem.n, length, minors)


def no_decrease(ledger: Ledger, rho: Point, witness: records.NoDecrease) -> int:
    length = ledger.bits + bits(rho) + bits(witness.K) + bits(witness.x, ledger.problem.X)
    return SMALL + 2 * _plant(ledger, length)


def hidden_mode(ledger: Ledger, rho: Point, witness: records.HiddenMode) -> int:
    size, n = len(witness.W.rows), ledger.problem.n
    length = ledger.bits + bits(rho) + bits(witness.W) + bits(witness.modes, ledger.problem.Q)
    work = _plant(ledger, length) + 5 * _products(max(size, n), length)
    return (
        work
        + elimination(size, 2 * bits(witness.W))
        + _routh(size, bits(witness.modes), size // 4 + 1)
    )


def trap(ledger: Ledger, rho: Point, K: Matrix) -> int:
    problem, n = ledger.problem, ledger.problem.n
    size, length = n * (n + 1) // 2, ledger.bits + bits(rho) + bits(K)
    right = weighted(size**2 * 8, bits(problem.Q, problem.R) + size * length)
    return 5000 + at_witness(ledger, rho, K, minors=n) + 12 * elimination(size, length) + right


def dual_points(ledger: Ledger, points: Sequence[records.DualPoint], inner: Box | None) -> int:
    n, alone = ledger.problem.n, sum(elimination(ledger.problem.n, bits(v.Z)) for v in points)
    length = ledger.bits + bits([v.at for v in points]) + bits([v.K for v in points], inner)
    length += bits([v.Z for v in points])
    each = _plant(ledger, length) + 2 * _products(n, length)
    each += weighted(30 * len(ledger.problem.vertices or ()) * ledger.problem.p, length)
    crossed = sum(x < 0 for row in inner.half.rows for x in row) if inner else 0
    return alone + len(points) * each + elimination(n, length) << crossed


def _expansion(ledger: Ledger, index: int, terms: int, sides: Sequence[int], length: int) -> int:
    """f_index as a polynomial with these sides, where each c_k has up to so many terms."""
    n, size = ledger.problem.n, 1 if index == ledger.problem.n else index
    _hold(ledger, n * n * terms, n * length)
    pairs = factorial(size) * terms * min(terms ** (size - 1), prod(sides)) // 2**size
    steps = min(n, 2 * index - 1) * n * n
    return 500 * steps + weighted(steps * n * terms, length * 2) + weighted(pairs, length * index)


def every_box(ledger: Ledger, rho: Point, gains: Box, index: int) -> int:
    n, m, axes = ledger.problem.n, ledger.problem.m, sum(map(bool, gains.half.entries()))
    sides, length = [2 if index == n else index + 1] * axes, ledger.bits + bits(rho) + bits(gains)
    work = at_witness(ledger, rho, gains) + _bernstein(ledger, sides, length * n * index, [()])
    terms = min(n + 1, axes + 1) ** min(m, axes)
    return work + (_expansion(ledger, index, terms, sides, length) if axes else 0)


def _routh_sides(problem: Problem, index: int, cell: Cell) -> tuple[list[int], int]:
    """Bounds on the sides of f_index in t and K, and on the number of terms of a c_k."""
    n, m = problem.n, problem.m
    # The degree of a c_k in a coordinate is at most the number of rows that move with it.
    rows = [
        {i for i in range(n) if any(A.rows[i] + B.rows[i])}
        for A, B in zip(problem.A[1:], problem.B[1:], strict=True)
    ]
    moved = (
        [row for row, x in zip(rows, edge.rows[0][1:], strict=True) if x] for edge in cell.edges
    )
    ranks = [len(set().union(*(rows if cell.simplex else some))) for some in moved]
    size = 1 if index == n else index
    sides = [size * rank + 1 for rank in ranks] + [size + 1] * (m * n)
    return sides, prod(rank + 1 for rank in ranks) * (n + 1) ** m


def expansion(ledger: Ledger, index: int, reach: Fraction, cell: Cell) -> int:
    problem = ledger.problem
    ledger.spend(10 * (problem.n + cell.axes) * (problem.n + problem.m) * (problem.p + 1))
    sides, terms = _routh_sides(problem, index, cell)
    return _expansion(ledger, index, terms, sides, ledger.bits + bits(ledger.box, reach))


def clearance(
    ledger: Ledger,
    index: int,
    proof: records.Clearance,
    cell: Cell,
    found: Sequence[tuple[Part, records.Separator]],
    f: Matrix | None,
) -> int:
    """The leaves of a clearance. The estimate is far closer if f_index is given."""
    problem = ledger.problem
    sides, _ = _routh_sides(problem, index, cell)
    order = problem.n if index == problem.n else index * (index + 1) // 2
    length = order * (ledger.bits + bits(ledger.box, proof.reach))
    if f is not None:
        weights = zip(*(chain(*leaf.w.rows) for _, leaf in found), strict=True)
        linear = [0] * cell.axes + [any(x) for x in weights]
        sides = [max(pair) + 1 for pair in zip(degrees(f.rows[0], len(sides)), linear, strict=True)]
        length = max(magnitude(f.rows[0][0]), f.denominator).bit_length()
    length += bits(proof.distance) + max(bits(leaf) for _, leaf in found)
    work = len(found) * weighted(600 + 200 * problem.m * problem.n, length // 4)
    return work + _bernstein(ledger, sides, length, [part for part, _ in found])


def varying_x(
    ledger: Ledger, proof: records.VaryingX, half: Matrix, axes: int, parts: Sequence[Part]
) -> tuple[int, int]:
    """The work of the inequality on these parts of a root cell, and that of the learning rate."""
    problem, n, p = ledger.problem, ledger.problem.n, ledger.problem.p
    ledger.spend(len(proof.X) * (100 + 4 * (p + problem.m * n)))
    degree = max(sum(term.power) for term in proof.X)
    ledger.limits.check("degree", degree)
    highest = [max(column) for column in zip(*(term.power for term in proof.X), strict=True)]
    in_rho = [max(sum(term.power[:p]) for term in proof.X)] * axes
    if problem.ranges is not None:
        in_rho = [k for k, (low, high) in zip(highest, problem.ranges, strict=False) if low < high]
    sides = [k + 2 for k in in_rho] + [k + 2 for k in highest[p:] if k]
    length = (degree + 1) * (ledger.bits + bits(ledger.box)) + bits(proof.X, proof.margin)
    length += bits(problem.rates)
    drifts, entries = sum(map(bool, highest[:p])), n * (2 * n + problem.m)
    _hold(ledger, prod(sides) * (entries + drifts * n * n), length)
    expansion = len(proof.X) * (600 * (degree + 1) + weighted(n * n * (20 + prod(sides)), length))
    work = (drifts + 2) * expansion + (entries + drifts * n * n) * _bernstein(
        ledger, sides, length, parts
    )
    length += max(sides, default=0) * _depth(parts)
    each = elimination(n, length) + (
        robust(n, length, half, proof.multipliers) + 300 * drifts << drifts
    )
    slopes = expansion * (len(sides) - axes + 1) + weighted(300 * (n * problem.m) * n, length)
    return work + len(parts) * prod(sides) * each, 5000 + slopes
