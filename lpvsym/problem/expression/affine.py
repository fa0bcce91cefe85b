"""The value of a tree as c_0 + sum of c_i rho_i, where it has that form with rational c_i."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ...errors import InputError
from .. import limits
from ..numbers import TOO_LONG, short_enough
from .tree import (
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
    operands,
)

# As {i: c_i}, without the zeros.
Affine = Mapping[int, Fraction]

_ZERO = Fraction(0)


@dataclass(frozen=True, slots=True)
class Expression:
    """A value as it was read. `form` is None unless it is affine with rational coefficients."""

    tree: Node
    form: Affine | None
    parameters: frozenset[str] = frozenset()  # those that it names, itself or through definitions


def affine(node: Node, named: Callable[[str], Affine | None]) -> Affine | None:
    """None if the tree has no such form. Even so, a fault in any part of it is an error."""
    if isinstance(node, Number):
        return constant(node.value)
    if isinstance(node, Name):
        return named(node.name)
    forms = [affine(operand, named) for operand in operands(node)]
    match node:
        case Pi() | Call() | Interpolation():
            return None
        case Negative():
            return _scaled(forms[0], Fraction(-1))
        case Power():
            return _power(*forms)
        case Sum(_, rest):
            total: dict[int, Fraction] = {}
            for minus, form in zip((False, *(minus for minus, _ in rest)), forms, strict=True):
                for index, c in (form or {}).items():
                    total[index] = short_enough(total.get(index, _ZERO) + (-c if minus else c))
            return None if None in forms else {index: c for index, c in total.items() if c}
        case Product(_, rest):
            result = forms[0]
            for (divides, _), form in zip(rest, forms[1:], strict=True):
                result = _product(result, _inverse(form) if divides else form)
            return result


def constant(value: Fraction) -> Affine:
    return {0: value} if value else {}


def rational(form: Affine | None) -> Fraction | None:
    """The form's value, if it is one number."""
    return None if form is None or any(form.keys()) else form.get(0, _ZERO)


def _scaled(form: Affine | None, factor: Fraction) -> Affine | None:
    if form is None:
        return None
    return {index: short_enough(c * factor) for index, c in form.items()} if factor else {}


def _inverse(form: Affine | None) -> Affine | None:
    value = rational(form)
    if value == 0:
        raise InputError("division by zero")
    return None if value is None else {0: 1 / value}


def _product(left: Affine | None, right: Affine | None) -> Affine | None:
    if (factor := rational(right)) is not None:
        return _scaled(left, factor)
    return None if (factor := rational(left)) is None else _scaled(right, factor)


def _power(base: Affine | None, exponent: Affine | None) -> Affine | None:
    times, value = rational(exponent), rational(base)
    if base is None or times is None:
        return None
    if times in (0, 1):
        return base if times else constant(Fraction(1))
    if value == 0 and times < 0:
        raise InputError("division by zero")
    if value is None or times.denominator != 1:
        return None
    bits = max(abs(value.numerator), value.denominator).bit_length() - 1
    if bits * abs(times) > 4 * limits.DIGITS:
        raise InputError(TOO_LONG)
    return constant(short_enough(value**times.numerator))
