"""Estimates of the work in each check, from the sizes of its data alone.

`ESTIMATES` has one for each kind of check, which takes the account and then that check's arguments.

No proof rests on them: they decide only whether a check is attempted. Lengths are in bits. The
constants are fitted by benchmarks/limits.py, so as to err high by a small factor.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from math import factorial, prod

from ..kernel import certificate as records
from ..kernel.algebra.elementary import squarings
from ..kernel.algebra.matrix import Matrix
from ..kernel.algebra.polynomial import degrees, magnitude
from ..kernel.cells import Cell, Part, point_cell
from ..kernel.inequality import Inequality, Varying, check_negative, corner_count, followed
from ..kernel.plant import Plant, loop, open_loop, schedule
from ..kernel.problem import Box, Point, Problem, Table
from ..kernel.rules import (
    convergence,
    distances,
    gains,
    held_gain,
    hidden_modes,
    instability,
    loop_gains,
    rates,
    requirements,
    sampling,
    stability,
    statement,
    well_posed,
)
from ..kernel.rules.dissipation import Closed, at_input, with_outputs
from .account import WITH_RADIUS, Account
from .limits import bits, weighted

# A check that only compares numbers of the file.
SMALL = 1000


def elimination(size: int, length: int) -> int:
    """A test of definiteness. The entries grow to `size` times their length."""
    return 200 + 10 * size**2 + weighted(size**3 // 2 + 1, size * length // 3)


def _products(size: int, length: int) -> int:
    """A product of square matrices, and a sum."""
    return 300 + 20 * size**2 + weighted(size**3, length // 2)


def _plant(account: Account, length: int) -> int:
    """A - BK at one rho."""
    n, m, p = account.problem.n, account.problem.m, account.problem.p
    return (p + m + 1) * (300 + weighted(5 * n * (n + m), length))


def _at_point(account: Account, rho: Point | None, work: int, with_radius: int = 0) -> int:
    """A check at a witness, with the expansion of any formulas there.

    `with_radius` is further work if the plant is irrational there.
    """
    if account.by_numbers:
        return work
    size = account.size(account.ledger.plant, loop, cell=None if rho is None else point_cell(rho))
    return size.work + work * size.slowdown + with_radius * (size.slowdown > 1)


def _depth(parts: Sequence[Part]) -> int:
    """The most halvings that lead to one of these parts."""
    return max(sum(count.bit_length() - 1 for _, count in part) for part in parts)


def _hold(account: Account, count: int, length: int) -> None:
    account.limits.check("memory", count * (200 + length // 3))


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


def _on_hull(
    account: Account,
    hull: tuple[int, int],
    size: int,
    length: int,
    half: Matrix,
    multipliers: Matrix | None,
) -> int:
    """Blocks of this size at each member of a hull, where X and the rest add `length`."""
    length += account.bits
    each = _plant(account, length) + 4 * _products(size, length)
    each += robust(size, length, half, multipliers)
    return 3 * elimination(account.problem.n, length // 2) + hull[0] * each + hull[1]


def _negative(
    account: Account,
    plant: Plant,
    cell: Cell | None,
    box: Box,
    X: Matrix | Varying,
    inequality: Inequality,
    multipliers: Matrix | None,
) -> int:
    length = bits(box) + 2 * bits(getattr(inequality.blocks, "args", ()))
    if isinstance(X, Varying):
        assert cell is not None
        return _varying(account, plant, cell, box, X, inequality, length, multipliers)
    hull = account.vertices(plant, inequality.select, cell)
    return _on_hull(account, hull, inequality.size, length + bits(X), box.half, multipliers)


def _piece(
    account: Account, plant: Plant, cell: Cell, box: Box, part: Part, leaf: records.Piece
) -> int:
    length = bits(leaf.X) + bits(box) + _depth([cell.part + part])
    hull = account.vertices(plant, loop, cell)
    work = _on_hull(account, hull, account.problem.n, length, box.half, leaf.multipliers)
    return work + 400 * len(part) + (600 * cell.axes << cell.axes)


def _storage(
    account: Account,
    plant: Plant,
    cell: Cell,
    box: Box,
    part: Part,
    optimal: Box,
    leaf: records.Storage,
) -> int:
    n, m = account.problem.n, account.problem.m
    length = bits(leaf.Z, account.problem.R) + bits(box, optimal) + _depth([cell.part + part])
    hull, half = account.vertices(plant, convergence.weighted_loop, cell), Matrix([[1] * n] * 2 * m)
    work = _on_hull(account, hull, n + m, length, half, leaf.multipliers)
    return work + 400 * len(part) + (600 * cell.axes << cell.axes)


def _starts(
    account: Account, starts: Box, X: Matrix, level: Fraction, multipliers: Matrix | None
) -> int:
    size, length = account.problem.n + 1, bits(X, level) + 2 * bits(starts)
    return 3 * _products(size, length) + robust(size, length, starts.half, multipliers)


def _definite(account: Account, *matrices: Matrix) -> int:
    return sum(elimination(len(M.rows), bits(M)) for M in matrices)


def _overshoot(account: Account, proof: records.Decay) -> int:
    length = bits(proof.X, proof.floor) + 2 * bits(proof.overshoot)
    return 2 * elimination(account.problem.n, length)


def _weights(account: Account, _: Plant, cell: Cell, definite: bool) -> int:
    plant, size = account.ledger.believed, max(account.problem.n, account.problem.m)
    selects = well_posed.state_weight, well_posed.input_weight
    each = 2 * elimination(size, max(account.size(plant, x, cell=cell).bits for x in selects))
    return sum(
        count * each + work for count, work in (account.vertices(plant, x, cell) for x in selects)
    )


def _extent(account: Account, terms: Sequence[records.Term]) -> tuple[list[int], int]:
    """The sides (how many exponents each axis has), and how many monomials divide a term."""
    sides = [max(column) + 1 for column in zip(*(term.power for term in terms), strict=True)]
    account.limits.check("degree", max(sides, default=1) - 1)
    found = {term.power for term in terms}
    for axis, side in enumerate(sides):
        tops: dict[tuple[int, ...], int] = {}
        for power in found if side > 1 else ():
            rest = power[:axis] + power[axis + 1 :]
            tops[rest] = max(tops.get(rest, 0), power[axis])
        account.spend((sum(tops.values()) + len(tops)) * (16 + len(sides) // 2))
        found.update((*r[:axis], k, *r[axis:]) for r, top in tops.items() for k in range(top))
    return sides, len(found)


def _form(account: Account, plant: Plant, cell: Cell) -> tuple[int, int, int, int]:
    """Of the Riccati form: the terms in A, those in B and W, the degree that they add to a bound
    on K*, and the work of expanding it.
    """
    if account.by_numbers:
        terms = 1 << cell.axes if cell.simplex else cell.axes + 1
        moves = not all(B.is_zero() for B in account.problem.B[1:])
        return terms, terms if moves else 1, 2 * moves, 0
    size = account.riccati_size(plant, cell)
    A, B, W, Q, *_ = size.terms if cell.axes else [1] * 4
    return max(A, Q), max(B, W), 2 * max(size.sides, default=1) - 2, size.work


def _bernstein(account: Account, sides: Sequence[int], length: int, parts: Sequence[Part]) -> int:
    """The Bernstein coefficients, on each part, of a polynomial with these sides."""
    count, longest = prod(sides), max(sides, default=1)
    length += sum(sides) + longest * _depth(parts)
    _hold(account, count, length)
    each = count * (12 + (sum(sides) - longest) * (longest * length + 1200) // (400 * longest))
    tables = sum(weighted(side**3, length // 8) for side in sides if side > 17)
    return len(parts) * (300 + 60 * len(sides) + each + count * longest * length // 2000 + tables)


def riccati(
    account: Account,
    plant: Plant,
    cell: Cell,
    T: Matrix,
    P: Sequence[records.Term],
    dual: bool = False,
) -> int:
    """The form in the basis T, its value at P, and the test of dominance."""
    problem, n, axes = account.problem, account.problem.n, cell.axes
    in_plant, in_input, _, expansion = _form(account, plant, cell)
    width = n if dual else problem.m
    sides, count = _extent(account, P)
    short = bits([term.coefficient for term in P]) + bits(T) + account.bits + _depth([cell.part])
    long = 2 * short + 2 * (n - 1) * bits(Matrix(T.rows))  # the inverse of T comes in twice
    long += bits(problem.Q) + problem.m * bits(problem.R)
    work = expansion + 5 * elimination(n, bits(T)) + 5 * elimination(width, bits(problem.R))
    work += _plant(account, short) + 10 * _products(n, long) + elimination(n, 64)
    if axes:
        # The numbers of terms in B'P, and in the result.
        in_gain = count if dual or in_input == 1 else 2 * count + in_input
        in_result = min(in_gain << axes, (in_gain + in_plant) ** 2)
        _hold(account, n * n * in_result, long)
        each = in_result * (12 + sum(sides) // 3) * (long + 400) // 400
        work += n * n * (4000 + 300 * problem.p * axes + each)
        work += weighted(n**3 * (count + 10) * in_plant, long // 2) // 2
        work += weighted(n * (n + 1) * width * in_gain**2, 2 * short) // 7
    return work


def _supersolution(
    account: Account, plant: Plant, cell: Cell, proof: records.Supersolution, dual: bool
) -> int:
    return riccati(account, plant, cell, proof.basis, proof.U, dual)


def _stabiliser(account: Account, plant: Plant, proof: records.Stabiliser, dual: bool) -> int:
    hull, length = (
        account.vertices(plant, well_posed.pair(dual), None),
        bits(proof.X) + bits(proof.feedback),
    )
    return _on_hull(
        account, hull, account.problem.n, length + bits(account.problem.Q), proof.feedback * 0, None
    )


def _sandwich(
    account: Account, plant: Plant, cell: Cell, proof: records.Sandwich, bounds: Box
) -> int:
    trees = proof.below + proof.above
    found = [pair for tree in trees for pair in account.ledger.leaves(tree, cell.axes)]
    n, m, terms = account.problem.n, account.problem.m, proof.U + proof.L
    sides, count = _extent(account, terms)
    rise = _form(account, plant, cell)[2]
    length = bits([term.coefficient for term in terms]) + 2 * bits(proof.basis) + bits(bounds)
    length += 2 * bits(proof.tau) + min(rise, 2) * account.bits + 2 * m * bits(account.problem.R)
    work = sum(riccati(account, plant, cell, proof.basis, P) for P in (proof.U, proof.L))
    work += 2000 * m * n + weighted(count * (rise + 1) * n * (n + m) * (n // 2 + 15), length // 3)
    sides = [side + rise for side in sides]
    if any(leaf for _, leaf in found):
        supports = [leaf for _, leaf in found if leaf]
        count = len(account.problem.vertices or ()) + 10 * cell.axes
        sides, length = [max(side, 2) for side in sides], length + bits(supports)
        work += len(supports) * weighted(40 * count * account.problem.p, length)
    work += _bernstein(account, sides, length, [part for part, _ in found])
    return work if account.by_numbers else 3 * work  # every bound is cleared of denominators


def inner_ends(account: Account) -> int:
    bounds = [sample.bounds for sample in account.certificate.samples]
    return weighted(30 * len(bounds) * account.problem.m * account.problem.n, bits(bounds))


def _routh(n: int, length: int, minors: int) -> int:
    """The characteristic polynomial of a matrix of numbers, and so many Hurwitz minors."""
    work = n * (_products(n, length) + weighted(n**3, length) * n // 4)
    return work + minors * (500 + weighted(3 * n**3, length * n * n // 8))


def _at_witness(account: Account, rho: Point, *data: object, index: int | None = None) -> int:
    """The loop at a witness, and one of its Routh polynomials, or all of them."""
    n, length = account.problem.n, account.bits + bits(rho) + bits(*data)
    work = SMALL + _plant(account, length) + _routh(n, length, 1 if index else n)
    size = index % n if index else n  # with a radius, a minor is expanded by cofactors
    return _at_point(account, rho, work, 300 * size + weighted(size, size * length // 4) << size)


def _crossing(
    account: Account, _: Plant, box: Box, index: int, rho: Point, witness: records.Crossing
) -> int:
    return _at_witness(account, rho, witness.K, index=index)


def _too_slow(account: Account, _: Plant, rho: Point, witness: records.TooSlow) -> int:
    return _at_witness(account, rho, witness.K, witness.rate)


def _no_decrease(
    account: Account, _: Plant, rho: Point, X: Matrix, witness: records.NoDecrease
) -> int:
    length = account.bits + bits(rho) + bits(witness.K) + bits(witness.x, X)
    return _at_point(account, rho, SMALL + 2 * _plant(account, length))


def _hidden_mode(account: Account, _: Plant, rho: Point, witness: records.HiddenMode) -> int:
    size, n = len(witness.W.rows), account.problem.n
    length = account.bits + bits(rho) + bits(witness.W) + bits(witness.modes, account.problem.Q)
    work = _plant(account, length) + 5 * _products(max(size, n), length)
    work += 3 * elimination(size, 2 * bits(witness.W))
    work += 3 * _products(max(size, n), length + 2 * size * bits(witness.W))
    cofactors = 300 * size + weighted(size, size * length // 4) << size
    minors = 2 * _routh(size, bits(witness.modes), size // 4 + 1)
    return _at_point(account, rho, work, cofactors) + minors


def _algebraic_mode(
    account: Account, _: Plant, start: Point, end: Point, witness: records.AlgebraicMode
) -> int:
    n, size = account.problem.n, len(witness.W[0].rows)
    terms = max(map(len, (witness.g, witness.c, witness.W, witness.modes)))
    account.limits.check("degree", terms - 1)
    length = account.bits + bits(start, end) + terms * bits(witness.interval)
    length += bits(witness.g) + bits(witness.c) + bits(witness.W) + bits(witness.modes)
    products = size * n * (n + size + account.problem.m + 4) * terms**2
    minors = weighted((size**5 * terms) ** 2 << size, size**2 * length // 2) // 8
    return _at_point(account, start, 20 * SMALL + weighted(4 * products, length)) + minors


def _trap(account: Account, _: Plant, box: Box, rho: Point, K: Matrix) -> int:
    problem, n = account.problem, account.problem.n
    size, length = n * (n + 1) // 2, account.bits + bits(rho) + bits(K)
    right = weighted(size**2 * 8, bits(problem.Q, problem.R) + size * length)
    return 5000 + _at_witness(account, rho, K) + 12 * elimination(size, length) + right


def _dual_points(
    account: Account, _: Plant, points: Sequence[records.DualPoint], inner: Box | None = None
) -> int:
    n, alone = account.problem.n, sum(elimination(account.problem.n, bits(v.Z)) for v in points)
    length = account.bits + bits([v.at for v in points]) + bits([v.K for v in points], inner)
    length += bits([v.Z for v in points])
    each = _plant(account, length) + 2 * _products(n, length)
    each += weighted(30 * len(account.problem.vertices or ()) * account.problem.p, length)
    if not account.by_numbers:  # each point brings a denominator of its own
        length += account.bits * len({v.at for v in points})
    rho = account.ledger.plant.polytope.locate(points[0].at)
    crossed = sum(x < 0 for row in inner.half.rows for x in row) if inner else 0
    return alone + len(points) * _at_point(account, rho, each) + elimination(n, length) << crossed


def _expansion(
    account: Account, index: int, terms: int, sides: Sequence[int], length: int, entry: int = 1
) -> int:
    """f_index with these sides, where a c_k has so many `terms`, and an `entry` of A so many."""
    n, size = account.problem.n, 1 if index == account.problem.n else index
    _hold(account, n * n * terms, n * length)
    pairs = factorial(size) * terms * min(terms ** (size - 1), prod(sides)) // 2**size
    steps = min(n, 2 * index - 1) * n * n
    products = steps * n * terms * (entry // 4 + 1 if index > 1 else 1)
    return 500 * steps + weighted(products, length * 2) + weighted(pairs, length * index)


def _entry_terms(account: Account, cell: Cell) -> int:
    """The most terms in an entry of the plant, where it has formulas or tables."""
    if account.by_numbers:
        return 1
    return max(account.size(account.ledger.plant, loop, cell=cell).terms)


def _unstable(account: Account, _: Plant, rho: Point, gains: Box, index: int) -> int:
    n, m, axes = account.problem.n, account.problem.m, sum(map(bool, gains.half.entries()))
    sides, length = [2 if index == n else index + 1] * axes, account.bits + bits(rho) + bits(gains)
    work = _at_witness(account, rho, gains, index=index) + _bernstein(
        account, sides, length * n * index, [()]
    )
    terms = min(n + 1, axes + 1) ** min(m, axes)
    return work + (_expansion(account, index, terms, sides, length) if axes else 0)


def _routh_sides(account: Account, index: int, cell: Cell) -> tuple[list[int], int]:
    """Bounds on the sides of f_index in t and K, and on the number of terms of a c_k."""
    problem, n, m = account.problem, account.problem.n, account.problem.m
    if account.by_numbers:
        ranks = _ranks(problem, cell)
    else:
        ranks = [
            n * (side - 1) for side in account.size(account.ledger.plant, loop, cell=cell).sides
        ]
    size = 1 if index == n else index
    sides = [size * rank + 1 for rank in ranks] + [size + 1] * (m * n)
    return sides, prod(rank + 1 for rank in ranks) * (n + 1) ** m


def _ranks(problem: Problem, cell: Cell) -> list[int]:
    n = problem.n
    # The degree of a c_k in a coordinate is at most the number of rows that move with it.
    rows = [
        {i for i in range(n) if any(A.rows[i] + B.rows[i])}
        for A, B in zip(problem.A[1:], problem.B[1:], strict=True)
    ]
    moved = (
        [row for row, x in zip(rows, edge.rows[0][1:], strict=True) if x] for edge in cell.edges
    )
    return [len(set().union(*(rows if cell.simplex else some))) for some in moved]


def expansion(account: Account, index: int, reach: Fraction, cell: Cell) -> int:
    problem = account.problem
    account.spend(10 * (problem.n + cell.axes) * (problem.n + problem.m) * (problem.p + 1))
    sides, terms = _routh_sides(account, index, cell)
    length = account.bits + bits(account.ledger.box, reach)
    return _expansion(account, index, terms, sides, length, _entry_terms(account, cell))


@lru_cache(maxsize=256)
def _routh_extent(
    plant: Plant, box: Box, reach: Fraction, cell: Cell, index: int
) -> tuple[list[int], int]:
    """The degrees of f_index and the length of its numbers. The search asks again and again."""
    f = distances.routh_on_cell(plant, cell, distances.widened_gain(box, reach, cell.axes), index)
    found = degrees(f.rows[0], cell.axes + len(box.half.entries()))
    return found, max(magnitude(f.rows[0][0]), f.denominator).bit_length()


def _clearance(
    account: Account,
    plant: Plant,
    box: Box,
    index: int,
    proof: records.Clearance,
    cell: Cell,
    found: Sequence[tuple[Part, records.Separator]],
) -> int:
    """f_index and the leaves of a clearance. The estimate is far closer with f_index itself."""
    problem, cost = account.problem, expansion(account, index, proof.reach, cell)
    sides, _ = _routh_sides(account, index, cell)
    order = problem.n if index == problem.n else index * (index + 1) // 2
    length = order * (account.bits + bits(account.ledger.box, proof.reach))
    if 2 * (account.listing + cost) < account.limits.listing:
        account.spend(cost)
        highest, length = _routh_extent(plant, box, proof.reach, cell, index)
        weights = zip(*(chain(*leaf.w.rows) for _, leaf in found), strict=True)
        linear = [0] * cell.axes + [any(x) for x in weights]
        sides = [max(pair) + 1 for pair in zip(highest, linear, strict=True)]
    length += bits(proof.distance) + max(bits(leaf) for _, leaf in found)
    work = cost + len(found) * weighted(600 + 200 * problem.m * problem.n, length // 4)
    return work + _bernstein(account, sides, length, [part for part, _ in found])


def _zero_exclusion(
    account: Account,
    plant: Plant,
    box: Box,
    proof: records.ZeroExclusion,
    cell: Cell,
    _: int,
    found: Sequence[tuple[Part, records.Direction]],
) -> int:
    """The estimate is far closer with the characteristic polynomial itself."""
    n, length = account.problem.n, account.bits + bits(box, proof.frequency)
    sides = _routh_sides(account, n, cell)[0][: cell.axes]
    entry = _entry_terms(account, cell)
    terms = min(prod(sides), (n + 1) ** 2 * entry)
    cost = _expansion(account, n, terms, sides, n * length // 2, entry)
    if 2 * (account.listing + cost) < account.limits.listing:
        account.spend(cost)
        rows = (row for M in distances.transfer_terms(plant, box, cell) for row in M.rows)
        sides = [k + 1 for k in degrees((x for row in rows for x in row), cell.axes)]
    else:
        cost = _expansion(account, n, prod(sides), sides, n * length // 2, entry)
    length = n * length + bits(proof.distance) + max(bits(leaf) for _, leaf in found)
    m = account.problem.m
    sides, parts = [*sides, n + 1, *[2] * (2 * m - 2)], [part for part, _ in found]
    each = prod(sides) * (300 + weighted(20 * m * n, length // 2))
    return cost + len(found) * each + (m * n + 2) * _bernstein(account, sides, length, parts)


def _lyapunov_sides(
    account: Account, X: tuple[records.Term, ...] | Table, cell: Cell
) -> tuple[list[int], int, int]:
    """The sides of a varying X on the cell and the box, its number of terms, and their length."""
    problem, p = account.problem, account.problem.p
    if isinstance(X, Table):
        highest = [X.degree * (name in X.parameters) for name in problem.parameters]
        degree = in_rho = sum(highest)
        count = prod(k + 1 for k in highest)
    else:
        account.spend(len(X) * (20 + 4 * (p + problem.m * problem.n)))
        highest = [max(column) for column in zip(*(term.power for term in X), strict=True)]
        degree, in_rho = max(sum(x.power) for x in X), max(sum(x.power[:p]) for x in X)
        count = len(X)
    account.limits.check("degree", degree)
    along = [in_rho] * cell.axes
    if not problem.vertices:
        along = [highest[edge.rows[0].index(max(edge.rows[0])) - 1] for edge in cell.edges]
    length = (degree + 1) * (bits(cell.origin, cell.edges) + bits(account.ledger.box))
    sides = [k + 1 for k in along] + [k + 1 for k in highest[p:] if k]
    return sides, count, length + account.length_of(X)


def _substitution(n: int, sides: Sequence[int], count: int, length: int) -> int:
    return count * (600 * sum(sides) + weighted(n * n * (20 + prod(sides)), length))


def _varying(
    account: Account,
    plant: Plant,
    cell: Cell,
    box: Box,
    varying: Varying,
    inequality: Inequality,
    length: int,
    multipliers: Matrix | None,
) -> int:
    problem, size = account.problem, inequality.size
    own, count, own_length = _lyapunov_sides(account, varying.X, cell)
    rises, work, slowdown = [1] * len(own), 0, 1
    if not account.by_numbers:
        found = account.size(plant, inequality.select, True, cell)
        rises[: cell.axes] = [side - 1 for side in found.sides]
        work, slowdown = found.work, found.slowdown
    sides = [side + rise for side, rise in zip(own, rises, strict=True)]
    length += own_length + account.bits + bits(problem.rates)
    drifts = min(sum(map(bool, problem.rates or ())), _parameter_count(problem, varying.X))
    entries = size * ((2 + drifts) * size + problem.m)
    _hold(account, prod(sides) * entries, length)
    work += (drifts + 2) * _substitution(size, sides, count, length)
    work += entries * _bernstein(account, sides, length, [varying.part])
    length += max(sides, default=0) * _depth([varying.part])
    half = box.half - followed(problem, box, varying.X)
    each = robust(size, length, half, multipliers) + 300 * drifts << drifts
    return work + slowdown * prod(sides) * (elimination(problem.n, length) + each)


def _parameter_count(problem: Problem, X: tuple[records.Term, ...] | Table) -> int:
    if isinstance(X, Table):
        return len(X.parameters)
    return sum(map(any, zip(*(term.power[: problem.p] for term in X), strict=True)))


def _learning_rate(
    account: Account,
    _: Plant,
    box: Box,
    X: tuple[records.Term, ...],
    slack: Fraction,
    alpha: Fraction,
    cell: Cell,
) -> int:
    n, m = account.problem.n, account.problem.m
    sides, count, length = _lyapunov_sides(account, X, cell)
    work = (m * n + 1) * _substitution(n, sides, count, length)
    return _at_point(account, None, 5000 + weighted(300 * n * m * n, length + account.bits)) + work


def _held(account: Account, plant: Plant, box: Box, held: Sequence[Box]) -> int:
    count, work = account.vertices(plant, schedule, None)
    each = weighted(300 + 40 * len(held), account.bits + bits(box) + bits(held))
    return work + count * each * account.problem.m * account.problem.n


def _widening(account: Account, plant: Plant, box: Box, age: Fraction, widening: Matrix) -> int:
    problem = account.problem
    cells = prod(len(set(points)) + 1 for points in plant.breakpoints)
    size = account.size(plant, schedule, pinned=True)
    length, sides = 2 * size.bits + bits(box, age, widening), [2 * side for side in size.sides]
    each = 3000 + weighted(prod(sides) ** 2, length) + 4 * _bernstein(account, sides, length, [()])
    return cells * (size.work + problem.m * (problem.n + 1) * (len(sides) + 1) * each)


def _parts(
    account: Account, plant: Plant, i: int, limit: Fraction, parts: Sequence[Fraction]
) -> int:
    count, work = account.vertices(plant, requirements.feedthrough, None)
    return work + count * weighted(200 * len(parts), account.bits + bits(parts, limit))


def _diverges(account: Account, plant: Plant, rho: Point, witness: records.Diverges) -> int:
    side, size = account.problem.n + account.problem.m, len(witness.P.rows)
    generator = Matrix.blocks([list(plant.at(rho, open_loop))]) * witness.period
    count = squarings(generator)
    length = 400 + bits(rho, witness)
    products = weighted(WITH_RADIUS * 4 * (2 * count * side**3 + 4 * size**3), length)
    work = products + 2 * count * side**2 * 600 + 2 * elimination(size, 4 * length)
    return _at_point(account, rho, work)


def _response(
    account: Account, plant: Plant, rho: Point, witness: records.Response, *_: int
) -> int:
    problem = account.problem
    size = account.size(plant, Closed(with_outputs if problem.outputs else at_input))
    length = 2 * (size.bits + account.bits + bits(rho) + bits(witness))
    signals = problem.n + problem.m + len(problem.disturbances) + len(problem.outputs)
    work = _routh(problem.n, length, 0) + weighted(30 * signals**2, problem.n * length)
    return size.work + size.slowdown * (10 * SMALL + work)


def _small(account: Account, *_: object) -> int:
    return SMALL


ESTIMATES: dict[Callable[..., None], Callable[..., int]] = {
    check_negative: _negative,
    convergence.check_storage: _storage,
    convergence.check_trap: _trap,
    distances.check_clearance: _clearance,
    distances.check_zero_exclusion: _zero_exclusion,
    distances.check_crossing: _crossing,
    gains.check_inside: _small,
    gains.check_outside: _small,
    gains.check_sandwich: _sandwich,
    held_gain.check_held: _held,
    held_gain.check_widening: _widening,
    hidden_modes.check_algebraic_mode: _algebraic_mode,
    hidden_modes.check_hidden_mode: _hidden_mode,
    instability.check_every_box: _dual_points,
    instability.check_indefinite: _definite,
    instability.check_no_common_x: _dual_points,
    instability.check_no_decrease: _no_decrease,
    instability.check_unstable: _unstable,
    loop_gains.check_amplified: _response,
    loop_gains.check_perturbation: _response,
    rates.check_learning_rate: _learning_rate,
    requirements.check_large_output: _response,
    requirements.check_parts: _parts,
    requirements.check_starts: _starts,
    requirements.check_too_large: lambda account, _, rho, *__: _at_point(account, rho, SMALL),
    requirements.check_too_slow: _too_slow,
    sampling.check_diverges: _diverges,
    stability.check_overshoot: _overshoot,
    stability.check_piece: _piece,
    statement.check_constant_weights: _definite,
    statement.check_formulas: _small,  # the limit on an expansion bounds it
    well_posed.check_cell: _supersolution,
    well_posed.check_definite_weight: _definite,
    well_posed.check_stabiliser: _stabiliser,
    well_posed.check_weights: _weights,
}
