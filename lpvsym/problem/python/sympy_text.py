"""SymPy expressions as the arithmetic of a problem file."""

from typing import Any

from sympy.printing.str import StrPrinter

from ...errors import InputError
from ..expression.printer import spelt
from ..numbers import number

_DOUBLE_BITS = 53


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Any) -> str:
        return spelt(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, value: Any) -> str:
        is_double = value._prec == _DOUBLE_BITS and float(value) == value
        return repr(float(value)) if is_double else str(value)


def arithmetic(expression: Any) -> str:
    """The expression as text. A Float of double precision means its shortest decimal form."""
    for atom in expression.atoms():
        if atom.is_Rational:
            number(atom)  # refuses one that is too long to print
        elif not (atom.is_Symbol or atom.is_Float):  # E and I must not be read as parameters
            raise InputError(f"{atom} is not a rational number: give a decimal in its place")
    return str(_Printer().doprint(expression))
