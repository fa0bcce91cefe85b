"""SymPy expressions as the trees that a problem file's text gives."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy

from ...errors import InputError
from .. import limits
from ..expression.tree import (
    FUNCTIONS,
    Call,
    Interpolation,
    Name,
    Negative,
    Node,
    Number,
    Pi,
    Power,
    Product,
    Sum,
)
from ..numbers import number

_DOUBLE_BITS = 53
_ONE = Number(Fraction(1))
_CALLS = {getattr(sympy, name): name for name in FUNCTIONS if name != "sqrt"}  # sqrt is a power
# SymPy turns some expressions in the known functions into these, as tan(pi/2 - x) into cot(x).
_REWRITES = {
    sympy.cot: lambda x: sympy.cos(x) / sympy.sin(x),
    sympy.sec: lambda x: 1 / sympy.cos(x),
    sympy.csc: lambda x: 1 / sympy.sin(x),
    sympy.sinh: lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    sympy.cosh: lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    sympy.sinc: lambda x: sympy.sin(x) / x,
}


def tree(expression: Any) -> Node:
    """A Float of double precision means its shortest decimal form."""
    return _Converter().tree(expression, 0)


class _Converter:
    def __init__(self) -> None:
        self.size = 0

    def tree(self, x: Any, depth: int) -> Node:
        self.size += 1  # SymPy shares equal parts, so a small object can be a huge tree
        if self.size > limits.EXPRESSION_LENGTH:
            raise InputError(f"has more than the limit of {limits.EXPRESSION_LENGTH} parts")
        if depth > 2 * limits.NESTING:  # a sum and a product for each pair of parentheses
            raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
        if x.is_Symbol:
            return Name(x.name)
        if x.is_Rational or x.is_Float:
            return Number(_value(x))
        if x is sympy.pi:
            return Pi()
        if x is sympy.E:
            return Call("exp", _ONE)
        if x.is_Add:
            first, *rest = x.as_ordered_terms()
            signed = [(term.could_extract_minus_sign(), term) for term in rest]
            terms = ((minus, self.tree(-y if minus else y, depth + 1)) for minus, y in signed)
            return Sum(self.tree(first, depth + 1), tuple(terms))
        if x.is_Mul:
            return self.product(x, depth + 1)
        if x.is_Pow:
            return Power(self.tree(x.base, depth + 1), self.tree(x.exp, depth + 1))
        if x.func in _CALLS and len(x.args) == 1:
            return Call(_CALLS[x.func], self.tree(x.args[0], depth + 1))
        if x.func in _REWRITES:
            return self.tree(_REWRITES[x.func](*x.args), depth + 1)
        if x.func.__name__ == "interp1" and len(x.args) == 3:
            return self.table(x.args[0], x.args[1], x.args[2], depth + 1)
        if not x.args:
            raise InputError(f"{x} is not a finite real number")
        raise InputError(
            f'the function "{x.func.__name__}" is not known; known: {", ".join(FUNCTIONS)}, interp1'
        )

    def product(self, x: Any, depth: int) -> Node:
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
        first, *rest = [self.tree(y, depth) for y in above if y is not sympy.S.One] or [_ONE]
        factors = [(False, y) for y in rest]
        factors += [(True, self.tree(y, depth)) for y in below if y is not sympy.S.One]
        first = Negative(first) if negative else first
        return Product(first, tuple(factors)) if factors else first

    def table(self, breakpoints: Any, values: Any, argument: Any, depth: int) -> Node:
        lists = (breakpoints, values)
        if not all(isinstance(y, sympy.Tuple) for y in lists) or len(breakpoints) != len(values):
            raise InputError("interp1 takes two tuples of one length, and a parameter")
        x, y = (tuple(self.tree(item, depth) for item in items) for items in lists)
        return Interpolation(x, y, self.tree(argument, depth))


def _value(x: Any) -> Fraction:
    if x.is_Rational:
        return number(x)
    is_double = x._prec == _DOUBLE_BITS and float(x) == x
    return number(float(x) if is_double else Decimal(str(x)))
