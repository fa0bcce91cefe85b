"""Exact matrices: numerators over one positive denominator.

A numerator is an integer or a polynomial with integer coefficients, so the same expression
serves at a point and on a cell. Every operation checks its shapes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import chain
from math import gcd, lcm
from operator import add, mul
from typing import Any

from ..errors import Rejected
from ..limits.counter import SQUARE_BITS, pay, products
from .polynomial import Polynomial, ball, constant_term, dot_products, lift

Number = int | Fraction


class Matrix:
    """The matrix `rows / denominator`, never changed once made.

    Making one pays for a pass over its entries, which covers sums, multiples and parts.
    """

    __slots__ = ("denominator", "rows")

    def __init__(self, rows: Iterable[Iterable[Any]], denominator: int = 1) -> None:
        self.rows = tuple(map(tuple, rows))
        self.denominator = denominator
        count = len(self.rows) * len(self.rows[0]) if self.rows else 0
        pay(60 + count * (2 + denominator.bit_length() ** 2 // SQUARE_BITS))

    @staticmethod
    def of(entries: Iterable[Iterable[Number]]) -> Matrix:
        rows = [list(row) for row in entries]
        common = 1
        pay(8 * sum(map(len, rows)))
        for denominator in {x.denominator for row in rows for x in row}:
            common = lcm(common, denominator)
            pay(products(2, common.bit_length()) if common >> 1000 else 0)
        scaled = ([x.numerator * (common // x.denominator) for x in row] for row in rows)
        return Matrix(scaled, common)

    @staticmethod
    def zeros(height: int, width: int) -> Matrix:
        return Matrix([[0] * width] * height)

    @staticmethod
    def diagonal(entries: Sequence[Number]) -> Matrix:
        indices = range(len(entries))
        return Matrix.of([entries[i] if i == j else 0 for j in indices] for i in indices)

    @staticmethod
    def identity(size: int) -> Matrix:
        return Matrix.diagonal([1] * size)

    @staticmethod
    def blocks(grid: Sequence[Sequence[Matrix]]) -> Matrix:
        common = lcm(*(block.denominator for band in grid for block in band))
        rows: list[list[Any]] = []
        for band in grid:
            for pieces in zip(*(block.over(common) for block in band), strict=True):
                rows.append([x for piece in pieces for x in piece])
        return Matrix(rows, common)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    @property
    def T(self) -> Matrix:
        return Matrix(zip(*self.rows, strict=True), self.denominator)

    def over(self, denominator: int) -> Sequence[Sequence[Any]]:
        """The numerators over a multiple of the denominator."""
        factor = denominator // self.denominator
        return self.rows if factor == 1 else [[x * factor for x in row] for row in self.rows]

    def reduced(self) -> Matrix:
        """The same matrix of numbers in lowest terms."""
        common = gcd(self.denominator, *chain(*self.rows))
        if common == 1:
            return self
        return Matrix(([x // common for x in row] for row in self.rows), self.denominator // common)

    def simplified(self) -> Matrix:
        """The same matrix of polynomials in lowest terms, with plain integers where they serve."""
        if self.is_exact:
            return self.reduced()
        entries = [lift(x) for x in chain(*self.rows)]
        common = gcd(self.denominator, *(c for x in entries for c in (x.radius, *x.terms.values())))

        def lowered(x: Polynomial) -> Polynomial | int:
            return x // common if x.radius or any(x.terms) else constant_term(x) // common

        return Matrix(
            (map(lowered, map(lift, row)) for row in self.rows), self.denominator // common
        )

    @property
    def is_exact(self) -> bool:
        """Whether every entry is a known number."""
        return Polynomial not in map(type, chain(*self.rows))

    @property
    def length(self) -> int:
        """The bits of the longest numerator, in a matrix of numbers."""
        return max(map(int.bit_length, chain(*self.rows)))

    def centre(self) -> Matrix:
        """The numbers at t = 0, without their radii."""
        return Matrix((map(constant_term, row) for row in self.rows), self.denominator)

    def part(self, rows: Iterable[int], columns: Sequence[int]) -> Matrix:
        return Matrix(([self.rows[i][j] for j in columns] for i in rows), self.denominator)

    def placed(self, rows: Sequence[int], columns: Sequence[int], shape: tuple[int, int]) -> Matrix:
        """The matrix of this shape that has this one as its `part`, and zeros elsewhere."""
        whole: list[list[Any]] = [[0] * shape[1] for _ in range(shape[0])]
        for i, row in zip(rows, self.rows, strict=True):
            for j, x in zip(columns, row, strict=True):
                whole[i][j] = x
        return Matrix(whole, self.denominator)

    def reshaped(self, height: int) -> Matrix:
        """The same entries, row by row, in so many rows."""
        flat = [*chain(*self.rows)]
        return Matrix(zip(*[iter(flat)] * (len(flat) // height), strict=True), self.denominator)

    def trace(self) -> Matrix:
        return Matrix([[sum(row[i] for i, row in enumerate(self.rows))]], self.denominator)

    def __getitem__(self, index: tuple[int, int]) -> Fraction:
        return Fraction(self.rows[index[0]][index[1]], self.denominator)

    def fractions(self) -> list[list[Fraction]]:
        return [[Fraction(x, self.denominator) for x in row] for row in self.rows]

    def entries(self) -> list[Fraction]:
        """All entries, row by row."""
        return [x for row in self.fractions() for x in row]

    def __add__(self, other: Matrix) -> Matrix:
        if self.shape != other.shape:
            raise Rejected(f"shapes {self.shape} and {other.shape} do not fit")
        common = lcm(self.denominator, other.denominator)
        pairs = zip(self.over(common), other.over(common), strict=True)
        return Matrix((map(add, *pair) for pair in pairs), common)

    def __neg__(self) -> Matrix:
        return self * -1

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __mul__(self, factor: Number) -> Matrix:
        top = factor.numerator
        rows = ([x * top for x in row] for row in self.rows)
        return Matrix(rows, self.denominator * factor.denominator)

    def times(self, scalar: Matrix) -> Matrix:
        """The product with a 1 x 1 matrix, whose entry may be a polynomial."""
        ((top,),) = scalar.rows
        rows = ([x and x * top for x in row] for row in self.rows)
        return Matrix(rows, self.denominator * scalar.denominator)

    def __matmul__(self, other: Matrix) -> Matrix:
        dot, columns = product_entry(self, other), range(other.shape[1])
        rows = ([dot(i, j) for j in columns] for i in range(len(self.rows)))
        return Matrix(rows, self.denominator * other.denominator)

    def is_zero(self) -> bool:
        return not any(map(any, self.rows))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.shape == other.shape and (self - other).is_zero()

    def __hash__(self) -> int:
        return hash(tuple(self.entries()))

    def __repr__(self) -> str:
        return f"Matrix({self.rows}, {self.denominator})"


ONE = Matrix([[1]])


def scalar(value: Number) -> Matrix:
    return Matrix([[value.numerator]], value.denominator)


def between(low: Fraction, high: Fraction) -> Matrix:
    """An unknown number in this interval, as a 1 x 1 matrix."""
    ends = Matrix.of([[low + high, high - low]])
    ((middle, width),) = ends.rows
    return Matrix([[ball(middle, width)]], 2 * ends.denominator)


def truncated(M: Matrix, places: int) -> Matrix:
    """M with each coefficient cut off after so many binary places. The radii take the loss."""
    up, down = 1 << max(places, 0), M.denominator << max(-places, 0)

    def cut(entry: Polynomial) -> Polynomial:
        terms = {key: abs(c) * up // down * (1 if c > 0 else -1) for key, c in entry.terms.items()}
        lost = entry.radius * up + sum(abs(c) * up % down for c in entry.terms.values())
        return Polynomial(terms, -(-lost // down))

    return Matrix((map(cut, map(lift, row)) for row in M.rows), up) * (1 << max(-places, 0))


def product_entry(left: Matrix, right: Matrix) -> Callable[[int, int], Any]:
    """The function from (i, j) to that numerator of the product."""
    if left.shape[1] != right.shape[0]:
        raise Rejected(f"shapes {left.shape} and {right.shape} do not fit")
    rows, columns = left.rows, tuple(zip(*right.rows, strict=True))
    if Polynomial in map(type, chain(*rows, *columns)):
        return dot_products(rows, columns)
    count = len(rows) * len(columns)
    pay(
        8 * count
        + count * len(right.rows) * (SQUARE_BITS + left.length * right.length) // SQUARE_BITS
    )
    return lambda i, j: sum(map(mul, rows[i], columns[j]))


def symmetric(size: int, entry: Callable[[int, int], Any], denominator: int = 1) -> Matrix:
    """The symmetric matrix whose numerators are entry(i, j) for i <= j."""
    rows: list[list[Any]] = []
    for i in range(size):
        rows.append([row[i] for row in rows] + [entry(i, j) for j in range(i, size)])
    return Matrix(rows, denominator)


def symmetrised(M: Matrix) -> Matrix:
    """M + M'. The Lyapunov form A'X + XA of a symmetric X is symmetrised(X @ A)."""
    return M + M.T
