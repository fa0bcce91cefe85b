"""Exact linear algebra by fraction-free elimination, in which every division is exact."""

from fractions import Fraction
from itertools import chain

from ..errors import require
from ..limits.counter import hold, pay, products, projected
from .matrix import Matrix, product_entry, symmetric, truncated
from .polynomial import ball, constant_term, degrees, radius

# The binary places that a calculation on numbers with a radius keeps.
PLACES = 320

# A number that is known to within a radius: its centre, and that radius.
Ball = tuple[int, int]


def _below(M: Matrix) -> Matrix:
    """A matrix of numbers below every symmetric matrix that M may stand for (§ Remainders)."""
    require(not degrees(chain(*M.rows)), "a matrix that must be constant is not")
    centre, indices = M.centre().rows, range(len(M.rows))
    halves: list[int] = [centre[i][i].bit_length() // 2 for i in indices]

    def lost(i: int, j: int) -> int:
        error = max(radius(M.rows[i][j]), radius(M.rows[j][i]))
        return -(-error << halves[i] >> halves[j])

    return Matrix(centre) - Matrix.diagonal([sum(lost(i, j) for j in indices) for i in indices])


def _numbers(M: Matrix) -> Matrix:
    M = M if M.is_exact else _below(M)
    require(M.rows == M.T.rows, "a matrix that must be symmetric is not")
    return M


def _pivots(M: Matrix) -> list[int] | None:
    """The signs of the pivots of a symmetric matrix of numbers, if M >= 0; otherwise None."""
    upper = [list(row[i:]) for i, row in enumerate(M.rows)]
    signs, previous, size = [], 1, len(upper)
    pay(10 * size**2 + products(size**3 // 2, size * M.length // 3))
    while upper:
        top = upper.pop(0)
        pivot = top[0]
        if pivot < 0 or (pivot == 0 and any(top)):
            return None
        signs.append(min(pivot, 1))
        if pivot:
            for i, row in enumerate(upper, 1):
                pairs = zip(row, top[i:], strict=True)
                row[:] = [(pivot * x - top[i] * y) // previous for x, y in pairs]
            previous = pivot
    return signs


def is_clearly_positive(M: Matrix) -> bool:
    """M > 0, by its leading 64 bits, less what the others could take away (§ Dominance)."""
    halves = [row[i].bit_length() // 2 for i, row in enumerate(M.rows)]
    leading = symmetric(len(halves), lambda i, j: M.rows[i][j] << 64 >> halves[i] + halves[j])
    return _all_positive(_pivots(leading - Matrix.identity(len(halves)) * len(halves)))


def _all_positive(signs: list[int] | None) -> bool:
    return signs is not None and all(signs)


def is_positive_definite(M: Matrix) -> bool:
    """Elimination is slow on long numbers, so their leading bits are tried first."""
    M = _numbers(M)
    long = any(row[i].bit_length() > 96 for i, row in enumerate(M.rows))
    return (long and is_clearly_positive(M)) or _all_positive(_pivots(M))


def is_positive_semidefinite(M: Matrix) -> bool:
    return _pivots(_numbers(M)) is not None


def row_reduce(M: Matrix) -> tuple[Matrix, list[int], int]:
    """The reduced row echelon form, its pivot columns, and the numerators' minor on them."""
    require(M.is_exact, "this rule needs a point at which the plant is rational")
    rows = [list(row) for row in M.rows]
    columns: list[int] = []
    previous, (height, width) = 1, M.shape
    steps = min(height, width)
    pay(20 * steps * height + products(steps * height * (2 * width - steps), steps * M.length // 2))
    for column in range(M.shape[1]):
        rank = len(columns)
        found = next((i for i in range(rank, len(rows)) if rows[i][column]), None)
        if found is None:
            continue
        if found != rank:  # negating one of the two rows keeps the determinant
            rows[rank], rows[found] = rows[found], [-x for x in rows[rank]]
        top = rows[rank]
        for row in rows[:rank] + rows[rank + 1 :]:
            pairs, factor = zip(row, top, strict=True), row[column]
            row[:] = [(top[column] * x - factor * y) // previous for x, y in pairs]
        columns.append(column)
        previous = top[column]
    return (Matrix(rows) * Fraction(1, previous)).reduced(), columns, previous


def solve(M: Matrix, right: Matrix) -> Matrix:
    """The X with MX = right, for a square, constant M, which must be nonsingular."""
    size = len(M.rows)
    if not (M.is_exact and right.is_exact):
        return _solve_with_radii(M, right)
    reduced, columns, _ = row_reduce(Matrix.blocks([[M, right]]))
    require(columns == list(range(size)), "a matrix that must be nonsingular is not")
    return reduced.part(range(size), range(size, reduced.shape[1]))


def _solve_with_radii(M: Matrix, right: Matrix) -> Matrix:
    """Gauss-Jordan elimination on pairs of a centre and a radius, in units of 2^-PLACES."""
    size, both = len(M.rows), truncated(Matrix.blocks([[M, right]]), PLACES).over(1 << PLACES)
    require(not degrees(chain(*both)), "a matrix that must be constant is not")
    rows = [[(constant_term(x), radius(x)) for x in row] for row in both]
    length = max(abs(x) + error for row in rows for x, error in row).bit_length()

    def less(x: Ball, y: Ball, z: Ball) -> Ball:
        """x - yz."""
        spread = abs(y[0]) * z[1] + y[1] * (abs(z[0]) + z[1])
        return x[0] - (y[0] * z[0] >> PLACES), x[1] + (spread >> PLACES) + 2

    for k in projected(range(size), size):
        best = max(range(k, size), key=lambda i: abs(rows[i][k][0]) - rows[i][k][1])
        rows[k], rows[best] = rows[best], rows[k]
        (pivot, error), square = rows[k][k], 1 << 2 * PLACES
        require(abs(pivot) > error, "a matrix that must be nonsingular is not")
        minus_inverse = -square // pivot, square * error // (pivot**2 - abs(pivot) * error) + 2
        top = rows[k] = [less((0, 0), x, minus_inverse) if any(x) else x for x in rows[k]]
        used = [j for j in range(k + 1, len(top)) if any(top[j])]
        for row in rows:
            if row is not top and any(row[k]):
                pay(products(5 * len(used), length))
                for j in used:
                    row[j] = less(row[j], row[k], top[j])
    return Matrix(([ball(*x) for x in row[size:]] for row in rows), 1 << PLACES)


def inverse(M: Matrix) -> Matrix:
    return solve(M, Matrix.identity(len(M.rows)))


def determinant(M: Matrix) -> Fraction:
    _, columns, minor = row_reduce(M)
    size = len(M.rows)
    return Fraction(minor if len(columns) == size else 0, M.denominator**size)


def congruence(M: Matrix, V: Matrix) -> Matrix:
    """V'MV for a symmetric M."""
    return symmetric(V.shape[1], product_entry(V.T, M @ V), V.denominator**2 * M.denominator)


def solve_lyapunov(A: Matrix, Q: Matrix) -> Matrix:
    """The symmetric X with A'X + XA + Q = 0, for a Hurwitz A and a symmetric Q."""
    indices = range(len(A.rows))
    pairs = [(i, j) for i in indices for j in indices if i <= j]
    place = {pair: k for k, (i, j) in enumerate(pairs) for pair in ((i, j), (j, i))}
    hold(len(pairs) ** 2)
    system = [[0] * len(pairs) for _ in pairs]
    for equation, (i, j) in zip(system, pairs, strict=True):
        for k in indices:
            equation[place[k, j]] += A.rows[k][i]
            equation[place[i, k]] += A.rows[k][j]
    x = solve(
        Matrix(system, A.denominator), -Matrix(([Q.rows[i][j]] for i, j in pairs), Q.denominator)
    )
    return Matrix(([x.rows[place[i, j]][0] for j in indices] for i in indices), x.denominator)
