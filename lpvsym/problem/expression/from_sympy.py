"""SymPy's expressions, with the meaning that their text would have in a problem file."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from operator import mul, truediv
from typing import Any

import sympy

from ...errors import InputError
from ...verifier.model.formulas.formula import FUNCTIONS
from .. import limits
from ..numbers import number
from .algebra import ONE, PI, Expression, call, literal
from .interpolation import interpolation
from .printer import CALLS

_DOUBLE_BITS = 53
_FUNCTIONS = {getattr(sympy, name): name for name in FUNCTIONS if name != "sqrt"}  # it is a power
# SymPy turns some expressions in the known functions into these, as tan(pi/2 - x) into cot(x).
_REWRITES = {
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.sinh: lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    sympy.cosh: lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    sympy.sinc: lambda x: sympy.sin(x) / x,
}
_TOO_LARGE = f"has more than the limit of {limits.EXPRESSION_LENGTH} parts"


def symbol_names(expression: Any) -> list[str]:
    """SymPy shares equal parts, so a small object can be a huge formula: that is refused."""
    parts = [expression]
    for part in parts:
        parts += part.args
        if len(parts) > limits.EXPRESSION_LENGTH:
            raise InputError(_TOO_LARGE)
    return [x.name for x in parts if x.is_Symbol or x.func.__name__ == "interp1"]


class Translator:
    """`named` gives the value of a symbol. A Float of double precision is its shortest decimal."""

    def __init__(self, named: Callable[[str], Expression], parameters: Sequence[str]) -> None:
        self.named, self.parameters = named, parameters
        self.size = 0

    def read(self, x: Any, depth: int = 0) -> Expression:
        self.size += 1
        if self.size > limits.EXPRESSION_LENGTH:
            raise InputError(_TOO_LARGE)
        if depth > 2 * limits.NESTING:  # a sum and a product for each pair of parentheses
            raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
        if x.is_Symbol:
            return self.named(x.name)
        if x.is_Rational or x.is_Float:
            return literal(_value(x))
        if x is sympy.pi:
            return PI
        if x is sympy.E:
            return call("exp", ONE)
        if x.is_Add:
            return self.sum(x, depth + 1)
        if x.is_Mul:
            return self.product(x, depth + 1)
        if x.is_Pow:
            return self.read(x.base, depth + 1) ** self.read(x.exp, depth + 1)
        if x.func in _FUNCTIONS and len(x.args) == 1:
            return call(_FUNCTIONS[x.func], self.read(x.args[0], depth + 1))
        if x.func in _REWRITES:
            return self.read(_REWRITES[x.func](*x.args), depth + 1)
        if x.func.__name__ == "interp1" and len(x.args) == 3:
            return self.table(x.args[0], x.args[1], x.args[2], depth + 1)
        if not x.args:
            raise InputError(f"{x} is not a finite real number")
        raise InputError(
            f'the function "{x.func.__name__}" is not known; known: {", ".join(CALLS)}'
        )

    def sum(self, x: Any, depth: int) -> Expression:
        first, *rest = x.as_ordered_terms()
        total = self.read(first, depth)
        for term in rest:
            if term.could_extract_minus_sign():
                total -= self.read(-term, depth)
            else:
                total += self.read(term, depth)
        return total

    def product(self, x: Any, depth: int) -> Expression:
        above, below = [], []
        negative = False
        for factor in x.as_ordered_factors():
            if factor.is_Number and factor.is_negative:
                negative, factor = not negative, -factor
            if factor.is_Rational:
                above.append(sympy.Integer(factor.p))
                below.append(sympy.Integer(factor.q))
            elif factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
                below.append(factor.base ** (-factor.exp))
            else:
                above.append(factor)
        first, *factors = [self.read(y, depth) for y in above if y is not sympy.S.One] or [ONE]
        divisors = [self.read(y, depth) for y in below if y is not sympy.S.One]
        return reduce(truediv, divisors, reduce(mul, factors, -first if negative else first))

    def table(self, breakpoints: Any, values: Any, argument: Any, depth: int) -> Expression:
        lists = (breakpoints, values)
        if not all(isinstance(y, sympy.Tuple) for y in lists) or len(breakpoints) != len(values):
            raise InputError("interp1 takes two tuples of one length, and a parameter")
        x, y = ([self.read(item, depth) for item in items] for items in lists)
        return interpolation(x, y, self.read(argument, depth), self.parameters)


def _value(x: Any) -> Fraction:
    if x.is_Rational:
        return number(x)
    is_double = x._prec == _DOUBLE_BITS and float(x) == x
    return number(float(x) if is_double else Decimal(str(x)))
