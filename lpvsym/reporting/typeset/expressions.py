"""SymPy's expressions as formulas, with exact numbers."""

from collections.abc import Mapping
from fractions import Fraction

import sympy
from sympy.printing.latex import LatexPrinter

from .formula import Formula, MatrixFormula, as_typed
from .numbers import exact, is_decimal

# A longer numerator or denominator is written on the line, where it can be broken.
_STACKED = 10**20


class Printer(LatexPrinter):  # type: ignore[misc]
    """SymPy's printer, with each coefficient in front of its term.

    With `fractions`, a coefficient is a fraction; without, a decimal where one is exact.
    """

    def __init__(self, symbols: Mapping[sympy.Symbol, Formula], fractions: bool) -> None:
        super().__init__({"symbol_names": {x: shown.tex for x, shown in symbols.items()}})
        self._symbols, self._fractions = symbols, fractions

    def __call__(self, expression: sympy.Expr) -> Formula:
        # No line can end between \left and \right.
        return Formula(self.doprint(expression).replace(r"\left(", "(").replace(r"\right)", ")"))

    @property
    def decimal(self) -> "Printer":
        return Printer(self._symbols, fractions=False)

    def grid(self, M: sympy.ImmutableMatrix) -> MatrixFormula:
        """A matrix, with decimals for its entries' numbers, as the user typed them."""
        numeric = all(len(sympy.Add.make_args(x)) == 1 for x in M)
        return MatrixFormula(tuple(tuple(map(self.decimal, line)) for line in M.tolist()), numeric)

    def _as_ordered_terms(self, expr: sympy.Expr, order: None = None) -> list[sympy.Expr]:
        """High degrees first. Of two terms, SymPy's own order has 1 - K, and not -K + 1."""
        return list(expr.as_ordered_terms("grlex" if len(expr.args) > 2 else None))

    def _print_AppliedUndef(self, call: sympy.Expr, exp: str | None = None) -> str:
        name, arguments = call.func.__name__, [*map(self._print, call.args)]
        if name == "der":
            tex = f"{arguments[0]}'"
        else:
            tex = f"{as_typed(name).tex}({', '.join(arguments)})"
        return tex if exp is None else f"({tex})^{{{exp}}}"

    def _print_Tuple(self, items: sympy.Tuple) -> str:
        return f"[{', '.join(map(self._print, items))}]"

    def _print_Rational(self, number: sympy.Rational) -> str:
        value = Fraction(int(number.p), int(number.q))
        top, bottom = abs(value).as_integer_ratio()
        if bottom == 1 or (is_decimal(value) and not self._fractions):
            return exact(value).tex
        size = rf"\tfrac{{{top}}}{{{bottom}}}" if max(top, bottom) < _STACKED else None
        return "-" * (value < 0) + (size or f"({exact(abs(value)).tex})")

    def _print_Mul(self, product: sympy.Expr) -> str:
        coefficient, rest = product.as_coeff_Mul()
        top, bottom = sympy.fraction(rest)
        factors = [x for x in (abs(coefficient), *top.as_ordered_factors()) if x != 1]
        shown = [f"({self._print(x)})" if x.is_Add else self._print(x) for x in factors]
        has_words = any(x.startswith(r"\text") for x in shown)
        tex = (r"\," if has_words else " ").join(shown) or "1"
        if bottom != 1:
            tex = rf"\frac{{{tex}}}{{{self._print(bottom)}}}"
        return "-" * bool(coefficient < 0) + tex
