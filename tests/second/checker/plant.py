"""The plant on a cell: exact rational functions first, and then polynomials with radii."""

from bisect import bisect_right
from functools import cache, reduce
from math import comb, prod

import numpy as np
from flint import fmpq, fmpq_mpoly

from tests.second.checker import calls
from tests.second.checker.algebra import each, eye, leverrier, zeros
from tests.second.checker.formulas import with_sinc
from tests.second.checker.grammar import Declined, need
from tests.second.checker.polynomials import (
    ONE,
    ZERO,
    centre,
    extent,
    flat,
    moves_with,
    poly,
    ring,
    split,
    variables,
)
from tests.second.checker.signals import Mass

# sin(k pi/6) for the k below 12 at which it is rational
SINES = {0: 0, 1: ONE / 2, 3: 1, 5: ONE / 2, 6: 0, 7: -ONE / 2, 9: -1, 11: -ONE / 2}
PLAIN = {("exp", 0): 1, ("log", 1): 0, ("tanh", 0): 0, ("sinc", 0): 1}


def arithmetic(operation):
    def method(self, other):
        if isinstance(other, np.ndarray):
            return NotImplemented
        c, d = (other.top, other.bottom) if isinstance(other, Ratio) else (other, 1)
        return Ratio(*operation(self.top, self.bottom, c, d))

    return method


class Ratio:
    """A rational function in lowest terms, of a cell's coordinates and then of its calls."""

    def __init__(self, top, bottom):
        if not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    __add__ = __radd__ = arithmetic(lambda a, b, c, d: (a * d + c * b, b * d))
    __sub__ = arithmetic(lambda a, b, c, d: (a * d - c * b, b * d))
    __rsub__ = arithmetic(lambda a, b, c, d: (c * b - a * d, b * d))
    __mul__ = __rmul__ = arithmetic(lambda a, b, c, d: (a * c, b * d))
    __truediv__ = arithmetic(lambda a, b, c, d: (a * d, b * c))

    def __pow__(self, k):
        top, bottom = (self.top, self.bottom) if k >= 0 else (self.bottom, self.top)
        return Ratio(top ** abs(k), bottom ** abs(k))

    def __eq__(self, other):
        return (self - other).top.is_zero()

    def variables(self):
        return moves_with(self.top) | moves_with(self.bottom)

    def rational(self):
        """Its value, or None if it is not a rational number."""
        return None if self.variables() else centre(self.top)


def lcm(polynomials):
    return reduce(lambda a, b: a if b.is_one() else a * b / a.gcd(b), polynomials)


class Cell:
    """The image of the cube [-1, 1]^d under the polynomials `rho`, times further ranges.

    Each of those has a name and two ends. With `by_value`, calls of equal arguments are one.
    """

    def __init__(self, model, rho, d, further=(), by_value=False):
        self.place = dict(zip(model.problem.parameters, rho, strict=True))
        for name, low, high in further:
            d += low < high
            t = variables(d)[-1] if low < high else 0
            self.place[name] = (low + high) / 2 + t * (high - low) / 2
        self.model, self.rho, self.d, self.by_value = model, list(rho), d, by_value
        self.ring = ring(d + model.most_calls)
        # For each call: its variable, and then by that its axes and its enclosure.
        self.calls, self.axes, self.enclosures = {}, {k: {k} for k in range(d)}, variables(d)
        self.roots = []  # the variable of each sqrt, with its argument
        self.value, self.matrix = cache(self.value), cache(self.matrix)
        self.written = cache(self.written)

    def ratio(self, x):
        if isinstance(x, Ratio):
            return x
        p, one = split(x)[0], self.ring.constant(1)
        return Ratio(p.project_to_context(self.ring) if isinstance(p, fmpq_mpoly) else one * p, one)

    def substituted(self, p, values):
        """The polynomial p, with values[k] for variable k."""
        if all(k < self.d for k in moves_with(p)):
            return poly(p)
        groups = {}
        for power, coefficient in p.terms():
            own = (*power[: self.d], *(0 for _ in power[self.d :]))
            groups.setdefault(power[self.d :], {})[own] = coefficient
        return sum(
            poly(self.ring.from_dict(group))
            * prod(values[self.d + k] ** int(e) for k, e in enumerate(power) if e)
            for power, group in groups.items()
        )

    def sign(self, x):
        """That of a rational function which is shown to keep one."""
        found = 1
        for p in x.top, x.bottom:
            low, high = extent(self.substituted(p, self.enclosures), self.d)
            need(low > 0 or high < 0, "a divisor may be zero")
            found *= 1 if low > 0 else -1
        return found

    def enclosed(self, x):
        top, bottom = (self.substituted(p, self.enclosures) for p in (x.top, x.bottom))
        if not moves_with(bottom):
            return top / bottom
        sign = 1 if centre(bottom) > 0 else -1
        return top * sign * calls.enclose("inverse", bottom * sign, self.d)

    def variable(self, node, axes, enclosure):
        k = len(self.enclosures)
        if k >= self.ring.nvars():
            raise Declined("so many calls")
        self.axes[k] = axes
        self.enclosures.append(enclosure)
        self.calls[node] = k
        return Ratio(self.ring.gen(k), self.ring.constant(1))

    def moving(self, entries):
        return {axis for x in entries for k in x.variables() for axis in self.axes[k]}

    def plain_value(self, function, x):
        """The value of a call where it is plainly rational, or None."""
        number = x.rational()
        if function in ("sin", "cos"):
            if number is None and ("pi",) in self.calls:
                turn = (x * 6 / self.value(("pi",))).rational()
            else:
                turn = ZERO if number == 0 else None
            whole = turn is not None and turn.q == 1
            return SINES.get((int(turn.p) + 3 * (function == "cos")) % 12) if whole else None
        if function == "sqrt" and number is not None and number >= 0:
            root = fmpq(number.p.isqrt(), number.q.isqrt())
            return root if root**2 == number else None
        return next((y for (f, at), y in PLAIN.items() if f == function and at == number), None)

    def power(self, x, k):
        if k < 0:
            self.sign(x)
        return x**k

    def value(self, node):
        scope = self.model.scope
        match node:
            case "number", number:
                return self.ratio(number)
            case ("pi",):
                return self.variable(node, set(), calls.pi())
            case "name", name:
                return self.value(scope[name]) if scope[name] else self.ratio(self.place[name])
            case "sum", nodes:
                return sum(map(self.value, nodes))
            case "product", pairs:
                pairs = with_sinc(node, scope) or pairs
                return self.ratio(prod(self.power(self.value(factor), k) for factor, k in pairs))
            case "plus", a, b:
                return self.value(a) + self.value(b)
            case "times", a, b:
                return self.value(a) * self.value(b)
            case "over", a:
                return self.power(self.value(a), -1)
            case "place", name:
                if name not in self.place:
                    raise Declined("a limit or a trim that follows the period")
                return self.ratio(self.place[name])
            case "entry", name, i, j:
                return self.written(name)[i, j]
            case "derived", name, i, j:
                return self.matrix(name)[i, j]
            case "scale", i:
                return self.matrix("W")[i, i]
            case "inverse", mass, i, j:
                return self.matrix(mass)[i, j]
            case ("rate",):
                raise Declined("a slope that holds a derivative")
            case "interp1", x, y, name:
                weights = self.weights(
                    self.place[name], [self.value(each).rational() for each in x], 1
                )
                values = [self.value(each) for each in y]
                return sum(values[k] * self.ratio(weight) for k, weight in weights.items())
            case "call", "tan", g:
                sine, cosine = (self.value(("call", name, g)) for name in ("sin", "cos"))
                return sine * self.power(cosine, -1)
            case "call", function, g:
                x = self.value(g)
                if (number := self.plain_value(function, x)) is not None:
                    return self.ratio(number)
                if self.by_value and (node := (function, str(x.top), str(x.bottom))) in self.calls:
                    return Ratio(self.ring.gen(self.calls[node]), self.ring.constant(1))
                enclosure = calls.enclose(function, self.enclosed(x), self.d)
                if function == "sqrt":
                    self.roots.append((len(self.enclosures), x))
                return self.variable(node, self.moving([x]), enclosure)

    def is_zero(self, x):
        """Given that the square of each root is its argument."""
        p = x.top
        for k, square in reversed(self.roots):
            root, most, total = self.ring.gen(k), max(p.degrees()[k], 0) // 2, p * 0
            for power, coefficient in p.terms():
                half = int(power[k]) // 2
                term = self.ring.from_dict({power: coefficient}) / root ** (2 * half)
                total += term * square.top**half * square.bottom ** (most - half)
            p = total
        return p == 0

    def weights(self, x, points, N, derivative=False):
        """{position: weight} on one axis of a table, or each weight's derivative."""
        low, high = extent(x, self.d)
        i = min(bisect_right(points, low), len(points) - 1) - 1
        need(i >= 0 and high <= points[i + 1], "no one interval of a table holds the cell")
        width = points[i + 1] - points[i]
        s = (x - points[i]) / width

        def basis(j, N):
            return comb(N, j) * s**j * (1 - s) ** (N - j) if 0 <= j <= N else ZERO

        return {
            i * N + j: (basis(j - 1, N - 1) - basis(j, N - 1)) * N / width
            if derivative
            else basis(j, N)
            for j in range(N + 1)
        }

    def table(self, table, by=None, fixed=None):
        """Its polynomial on the cell, or its derivative by the parameter `by`."""
        N, shape = table.degree, table.values[0].shape
        if by is not None and by not in table.parameters:
            return zeros(*shape)
        positions = [N * (len(points) - 1) + 1 for points in table.breakpoints]
        values = np.array(table.values, dtype=object).reshape(*positions, *shape)
        for name, points in zip(table.parameters, table.breakpoints, strict=True):
            weights = self.weights((self.place | (fixed or {}))[name], points, N, name == by)
            values = sum(values[k] * weight for k, weight in weights.items())
        return values

    def function(self, given):
        if isinstance(given, list):
            return np.array([[self.value(node) for node in row] for row in given], dtype=object)
        return each(self.ratio, self.table(given))

    def numbers(self, name):
        given = getattr(self.model.problem, name)
        if name in "AB":
            given = sum(M * x for M, x in zip(given, [ONE, *self.rho], strict=True))
        return each(self.ratio, given)

    def written(self, name):
        """A matrix as its function gives it, or None."""
        functions = self.model.functions
        if name == "Q" and "C" in functions:
            return (C := self.function(functions["C"])).T @ C
        return self.function(functions[name]) if name in functions else None

    def inverse(self, M):
        c, N = leverrier(M)
        return N * self.power(c[-1] * -1, -1)

    def matrix(self, name):
        """One by its name, or rows of nodes, or the inverse of a Mass.

        A and B are the plant's linearisation. A star marks what the conditions on K* take.
        """
        c, get = self.model, self.matrix
        match name:
            case tuple():
                return self.function(list(name))
            case Mass():
                return self.inverse(get(name.rows))
            case "A" | "B" if c.k < c.n or c.problem.actuators:
                return get(c.linearisation(name))
            case "As" | "Bs" if not c.on_states:
                return get(c.linearisation(name))
            case "As":
                return get("A") - get("B") @ get("Ks")
            case "Bs":
                return get("B") @ get("W")
            case "WRW":
                return get("W") @ get("R") @ get("W")
            case "1/E":
                return self.inverse(self.written("E"))
            case "A*" | "Q*" | "Ks*" if not c.has("N"):
                return get(name[:-1])
            case "A*" | "Q*" | "Ks*":
                shift = self.inverse(get("R")) @ get("N").T
                left = {"A*": get("B"), "Q*": get("N"), "Ks*": eye(c.m)}[name]
                return get(name[:-1]) - left @ shift
        if name in ("A", "B", "Q", "R") and c.by_numbers(name):
            M = self.numbers(name)
        elif (M := self.written(name)) is None:
            absent = {"Ks": zeros(c.m, c.n), "W": eye(c.m), "N": zeros(c.n, c.m)}
            need(name in absent, f"the problem has no {name}")
            return each(self.ratio, absent[name])
        if name == "W":
            need(all(self.sign(w) > 0 for w in M.flat), "the scale is not positive")
            return eye(c.m) * M
        return get("1/E") @ M if name in ("A", "B") and c.has("E") else M

    def matrices(self, wanted):
        """`wanted` is their names, or a function that forms them from `matrix`."""
        found = map(self.matrix, wanted.split()) if isinstance(wanted, str) else wanted(self.matrix)
        return [each(self.ratio, M) for M in found]

    def sweep(self, matrices, pinned=()):
        """The value of each variable, once the axes are swept that these matrices allow."""
        present = set().union(*(x.variables() for x in flat(matrices)))
        values, t = list(self.enclosures), variables(self.d)
        for axis in set(range(self.d)) - present - set(pinned):
            moved = [k for k in present if axis in self.axes[k]]
            if len(moved) == 1 and self.axes[moved[0]] == {axis}:
                a, b = extent(values[moved[0]], self.d)
                values[moved[0]] = (a + b) / 2 + t[axis] * (b - a) / 2
        return values

    def cleared(self, d, matrices, values):
        """The common multiple d of the denominators, and d times each matrix."""
        denominator = self.substituted(d, values)
        need(scale := centre(denominator), "a divisor may be zero")
        need(extent(denominator / scale, self.d)[0] > 0, "a divisor may be zero")

        def numerator(x):
            return self.substituted(x.top * (d / x.bottom), values) / scale

        return [denominator / scale, *(each(numerator, M) for M in matrices)]

    def numerators(self, wanted, pinned=()):
        """d, and then the numerator of each matrix."""
        found = self.matrices(wanted)
        return self.cleared(denominator(*found), found, self.sweep(found, pinned))

    def at_point(self, wanted):
        return [each(self.enclosed, M) for M in self.matrices(wanted)]


def denominator(*matrices):
    return lcm(x.bottom for x in flat(matrices))
