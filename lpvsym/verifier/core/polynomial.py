"""Sparse polynomials with integer coefficients, in variables t_0, t_1, ... on [-1, 1].

A polynomial with a radius stands for any function that is within that radius of it on the cube
(ball arithmetic, § Remainders). Sums and products carry the radius along.

The two costly operations put 2^width for one of the variables, so that one product of long
integers does the work of many short ones. No coefficient of the result reaches 2^(width - 1) in
size, so the coefficients can be read back as its digits in base 2^width.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from math import comb, prod
from operator import mul, sub
from typing import Any

from ..errors import require
from ..limits.counter import SQUARE_BITS, hold, pay, products

# The exponents of a monomial are the digits of one integer, its key, so that keys add.
WIDTH = 10
MASK = (1 << WIDTH) - 1

# Packing takes as long as so many products of terms, and this many more for each term.
PACKING, PACKING_A_TERM = 200, 3

# A product of more bits than this is packed all the same, since its cost is then foreseen whole.
MANY_BITS = 1_000_000

Terms = dict[int, int]
Rows = Sequence[Sequence[Any]]
# Hears of work before it is done, and may refuse it.
Pay = Callable[[int], None]
# For each exponent k, the pairs (j, weight) that write t^k in another basis.
Basis = Sequence[Sequence[tuple[int, int]]]


class Polynomial:
    """`terms` maps keys to nonzero coefficients."""

    __slots__ = ("radius", "terms")

    def __init__(self, terms: Terms, radius: int = 0) -> None:
        self.radius = radius
        self.terms = terms if all(terms.values()) else {key: x for key, x in terms.items() if x}

    def __bool__(self) -> bool:
        return bool(self.terms or self.radius)

    def __add__(self, other: Polynomial | int) -> Polynomial:
        if not other:
            return self
        total, terms = self.terms.copy(), lift(other).terms
        pay(25 + len(total) + 3 * len(terms))
        for key, x in terms.items():
            total[key] = total.get(key, 0) + x
        return Polynomial(total, self.radius + radius(other))

    def __mul__(self, other: Polynomial | int) -> Polynomial:
        if other == 1:
            return self
        if isinstance(other, int):
            pay(25 + 3 * len(self.terms) + _bits(self) * (30 + other.bit_length()) // SQUARE_BITS)
            terms = {key: x * other for key, x in self.terms.items()}
            return Polynomial(terms, self.radius * abs(other))
        return dot_products([[self]], [[other]])(0, 0)

    def __floordiv__(self, divisor: int) -> Polynomial:
        """For a divisor of every coefficient."""
        terms = {key: x // divisor for key, x in self.terms.items()}
        return Polynomial(terms, -(-self.radius // abs(divisor)))

    def __repr__(self) -> str:
        return f"Polynomial({self.terms}, {self.radius})"

    __radd__ = __add__
    __rmul__ = __mul__


def lift(value: Polynomial | int) -> Polynomial:
    return Polynomial({0: value}) if isinstance(value, int) else value


def ball(centre: int, error: int) -> Polynomial | int:
    """Any number within this error of the centre."""
    return Polynomial({0: centre}, error) if error else centre


def radius(value: Polynomial | int) -> int:
    return 0 if isinstance(value, int) else value.radius


def constant_term(value: Polynomial | int) -> int:
    return value if isinstance(value, int) else value.terms.get(0, 0)


def key_of(power: Sequence[int]) -> int:
    require(max(power, default=0) <= MASK, f"a degree is above {MASK}")
    return sum(exponent << WIDTH * axis for axis, exponent in enumerate(power))


def variable(axis: int) -> Polynomial:
    return Polynomial({1 << WIDTH * axis: 1})


def derivative(entry: Polynomial | int, axis: int) -> Polynomial:
    """Of the terms alone: nothing is known of the slope of what the radius stands for."""
    shift, terms = WIDTH * axis, lift(entry).terms.items()
    return Polynomial({key - (1 << shift): x * k for key, x in terms if (k := key >> shift & MASK)})


def integral(entry: Polynomial | int, scale: int) -> Polynomial:
    """`scale` times the integral from -1 to t, in the one variable t.

    `scale` is a multiple of each exponent plus one.
    """
    terms = {k + 1: x * (scale // (k + 1)) for k, x in lift(entry).terms.items()}
    at_start = sum(x * (-1) ** k for k, x in terms.items())
    return Polynomial(terms | {0: -at_start}, 2 * scale * radius(entry))


def magnitude(entry: Polynomial | int) -> int:
    """A bound on the entry on the cube: the sizes of the coefficients, plus the radius."""
    if isinstance(entry, int):
        return abs(entry)
    return sum(map(abs, entry.terms.values())) + entry.radius


def is_affine(entry: Polynomial | int) -> bool:
    """Whether each term is a number, or a multiple of one variable."""
    keys = filter(None, lift(entry).terms)
    return all(key == 1 << key.bit_length() // WIDTH * WIDTH for key in keys)


def _keys(entries: Iterable[Any]) -> set[int]:
    """The monomials that occur, and the constant one."""
    return {0}.union(*[entry.terms for entry in entries if not isinstance(entry, int)])


def degrees(entries: Iterable[Any], axes: int = 0) -> list[int]:
    """The highest exponent of each variable among the entries, for `axes` variables or more."""
    keys = _keys(entries)
    shifts = range(0, max(WIDTH * axes, max(keys).bit_length()), WIDTH)
    pay(20 + 2 * len(keys) * len(shifts))
    return [max([key >> shift & MASK for key in keys]) for shift in shifts]


def _total_degree(side: Rows, axes: int) -> int:
    keys = _keys(chain(*side))
    pay(50 + 2 * len(keys) * axes)
    return max(sum(key >> WIDTH * axis & MASK for axis in range(axes)) for key in keys)


def _packed(entry: Any, shift: int, powers: Sequence[int]) -> Terms:
    """The entry with powers[k] in place of t^k, for the variable whose key is 1 << shift."""
    if isinstance(entry, int):
        return {0: entry * powers[0]} if entry else {}
    packed: Terms = defaultdict(int)
    for key, x in entry.terms.items():
        k = key >> shift & MASK
        packed[key - (k << shift)] += x * powers[k]
    return packed


def _unpacked(packed: Terms, shift: int, width: int) -> Terms:
    """The terms whose coefficients along that variable are the signed digits of these."""
    terms, half, mask, step = {}, 1 << width - 1, (1 << width) - 1, 1 << shift
    for key, number in packed.items():
        while number:
            number += half
            terms[key] = (number & mask) - half
            key, number = key + step, number >> width
    return {key: x for key, x in terms.items() if x}


def _ball_products(rows: Rows, columns: Rows) -> Callable[[int, int], Polynomial]:
    """`dot_products` where every entry is constant."""

    def parts(line: Sequence[Any]) -> list[list[int]]:
        return [[*map(part, line)] for part in (constant_term, radius, magnitude)]

    left, right = [*map(parts, rows)], [*map(parts, columns)]
    length = max(max(sizes) for _, _, sizes in left + right).bit_length()
    lines, inner = len(rows) + len(columns), len(rows[0])
    pay(30 * lines * inner + len(rows) * len(columns) * (50 + products(2 * inner, length)))

    def dot(i: int, j: int) -> Polynomial:
        (x, x_radii, x_sizes), (y, y_radii, y_sizes) = left[i], right[j]
        error = sum(map(mul, x_radii, y_sizes)) + sum(map(mul, y_radii, x_sizes))
        return Polynomial({0: sum(map(mul, x, y))}, error)

    return dot


def _pay_for_packed(left: Rows, right: Rows, terms: int, digits: int, width: int) -> None:
    """For dot products of at most so many terms each, with so many packed into one integer."""

    def sizes(side: Rows) -> list[tuple[int, int]]:
        numbers = ([x for entry in line for _, x in entry] for line in zip(*side, strict=True))
        return [(len(line), sum(map(int.bit_length, line))) for line in numbers]

    pairs = long = 0
    for (count, length), (other_count, other_length) in zip(sizes(left), sizes(right), strict=True):
        pairs, long = pairs + count * other_count, long + length * other_length
    entries = len(left) * len(right)
    found = min(pairs * digits, entries * terms)
    hold(found, width)
    handling = (100 + 12 * len(left[0])) * (entries + len(left) + len(right))
    pay(handling + 4 * pairs + long // SQUARE_BITS + found * (8 + digits * width // 3000))


def _term_count(side: Rows) -> int:
    return sum([len(x.terms) if isinstance(x, Polynomial) else x != 0 for x in chain(*side)])


def _bits(entry: Polynomial | int) -> int:
    if isinstance(entry, int):
        return entry.bit_length()
    return sum(map(int.bit_length, entry.terms.values()))


def _spread(x: Any, y: Any) -> int:
    """The radius of a product."""
    return radius(x) * magnitude(y) + radius(y) * magnitude(x) if x and y else 0


def _term_by_term(row: Sequence[Any], column: Sequence[Any]) -> Polynomial:
    total: Terms = {}
    error = 0
    for x, y in zip(row, column, strict=True):
        if x and y:
            x, y = lift(x), lift(y)
            pay(20 + 3 * len(x.terms) * len(y.terms) + _bits(x) * _bits(y) // SQUARE_BITS)
            for key, a in x.terms.items():
                for other, b in y.terms.items():
                    total[key + other] = total.get(key + other, 0) + a * b
            error += _spread(x, y) if x.radius or y.radius else 0
    return Polynomial(total, error)


def dot_products(rows: Rows, columns: Rows) -> Callable[[int, int], Polynomial]:
    """The function from (i, j) to the dot product of rows[i] and columns[j]."""
    highest = degrees(chain(*rows, *columns), 1)
    degree = max(highest)
    if not degree:
        return _ball_products(rows, columns)
    require(2 * degree <= MASK, f"a degree is above {MASK // 2}")
    counts = _term_count(rows), _term_count(columns)
    is_small = prod(counts) // len(rows[0]) <= PACKING + PACKING_A_TERM * sum(counts)
    if is_small and sum(map(_bits, chain(*rows, *columns))) < MANY_BITS:
        pay(10 * len(rows) * len(columns) * len(rows[0]))
        return lambda i, j: _term_by_term(rows[i], columns[j])
    bound = prod(max(sum(map(magnitude, line)) for line in side) for side in (rows, columns))
    shift, width = WIDTH * highest.index(degree), bound.bit_length() + 2
    powers = [1 << width * k for k in range(degree + 1)]
    left = [[_packed(x, shift, powers).items() for x in row] for row in rows]
    right = [[_packed(x, shift, powers).items() for x in column] for column in columns]
    terms = prod(2 * k + 1 for k in highest)
    if len(highest) > 2:  # in many variables, the total degree leaves far fewer terms
        total_degree = _total_degree(rows, len(highest)) + _total_degree(columns, len(highest))
        terms = min(terms, comb(total_degree + len(highest), total_degree))
    _pay_for_packed(left, right, terms, 2 * degree + 1, width)
    inexact = any(map(radius, chain(*rows, *columns)))

    def dot(i: int, j: int) -> Polynomial:
        total: Terms = defaultdict(int)
        for first, second in zip(left[i], right[j], strict=True):
            for other_key, y in second:
                for key, x in first:
                    total[key + other_key] += x * y
        error = sum(map(_spread, rows[i], columns[j])) if inexact else 0
        return Polynomial(_unpacked(total, shift, width), error)

    return dot


def change_basis(entry: Any, tables: Sequence[Basis]) -> Terms:
    """The nonzero coefficients in the product of the tables' bases, one table an axis.

    The radius is left to the caller.
    """
    if not (tables and entry):
        return lift(entry).terms
    first, *others = sorted(range(len(tables)), key=lambda axis: -len(tables[axis]))
    growth = prod(max(abs(weight) for row in table for _, weight in row) for table in tables)
    width = (magnitude(entry) * growth).bit_length() + 2
    powers = [sum(weight << width * j for j, weight in row) for row in tables[first]]
    terms = _packed(entry, WIDTH * first, powers)
    digits, most = len(powers), prod(len(tables[axis]) for axis in others)
    step = 4 + digits * width // 1000  # the work in a sum of packed numbers
    for axis in others:
        shift, rows = WIDTH * axis, enumerate(tables[axis])
        moves = [[(j - k << shift, weight) for j, weight in row] for k, row in rows]
        hold(min(len(terms) * len(moves), most) * digits, width)
        pay(len(moves) * (len(terms) * step + 3 * len(moves) + 20))
        changed: Terms = defaultdict(int)
        for key, x in terms.items():
            for move, weight in moves[key >> shift & MASK]:
                changed[key + move] += x * weight
        terms = changed
    pay(150 + digits * (2 * len(terms) + digits) * step)
    return _unpacked(terms, WIDTH * first, width)


def quotient(entry: Polynomial | int, divisor: Polynomial, count: Pay) -> Polynomial | None:
    """The polynomial whose product with the divisor is the entry, if any. Neither has a radius."""
    rest, found, lead = dict(lift(entry).terms), {}, max(divisor.terms)
    if rest and max(rest) < lead:
        return None
    highest = degrees([entry], 1)
    room = list(map(sub, highest, degrees([divisor], len(highest))))
    while rest:
        count(4 + len(divisor.terms) + len(rest) // 10)
        key = max(rest) - lead
        factor, left = divmod(rest[key + lead], divisor.terms[lead])
        fits = all(key >> WIDTH * axis & MASK <= most for axis, most in enumerate(room))
        if key < 0 or left or not fits:
            return None
        found[key] = factor
        for other, x in divisor.terms.items():
            rest[key + other] = rest.get(key + other, 0) - factor * x
            if not rest[key + other]:
                del rest[key + other]
    return Polynomial(found)
