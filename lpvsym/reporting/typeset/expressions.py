"""SymPy's expressions as formulas, exactly, with the terms in the order that a person writes."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy

from .formula import MINUS, NEGATIVE, PLUS, THIN, Atom, Formula, Grid, Ratio, Script, fenced, row
from .numbers import exact, is_decimal


class Printer:
    """Prints sums of products of powers. Factors stand in the order of `symbols`.

    With `fractions`, a coefficient is a fraction; without, a decimal where one is exact.
    """

    def __init__(self, symbols: Mapping[sympy.Symbol, Formula], first: int, fractions: bool):
        self._symbols, self._fractions = symbols, fractions
        self._places = {symbol: place for place, symbol in enumerate(symbols)}
        self._first = first

    def __call__(self, expression: sympy.Expr) -> Formula:
        terms = sorted(sympy.Add.make_args(expression), key=self._rank)
        if len(terms) == 2 and terms[1].is_positive and terms[0].could_extract_minus_sign():
            terms.reverse()  # 1 - K, and not -K + 1
        parts: list[Formula] = []
        for term in terms:
            coefficient, rest = term.as_coeff_Mul()
            value = Fraction(int(coefficient.p), int(coefficient.q))
            if value < 0:
                parts.append(MINUS if parts else NEGATIVE)
            elif parts:
                parts.append(PLUS)
            parts.append(self._term(abs(value), rest))
        return row(*parts)

    @property
    def decimal(self) -> "Printer":
        return Printer(self._symbols, self._first, False) if self._fractions else self

    def grid(self, M: sympy.ImmutableMatrix) -> Grid:
        """A matrix, with decimals for its entries' numbers, as the user typed them."""
        numeric = all(len(sympy.Add.make_args(x)) == 1 for x in M)
        return Grid(tuple(tuple(map(self.decimal, line)) for line in M.tolist()), numeric)

    def _rank(self, term: sympy.Expr) -> tuple[int, list[int], list[int]]:
        """High degrees first; then by the unknowns, and last by the `first` symbols."""
        places = sorted(
            self._places.get(base, len(self._places))
            for base, power in term.as_coeff_Mul()[1].as_powers_dict().items()
            for _ in range(0 if base == 1 else abs(power))
        )
        unknowns = [place for place in places if place >= self._first]
        return -len(places), [*unknowns, len(self._places) + 1], places

    def _coefficient(self, value: Fraction) -> Formula:
        top, bottom = value.as_integer_ratio()
        if bottom == 1 or (is_decimal(value) and not self._fractions):
            return exact(value)
        if max(top, bottom) < 10**20:
            return Ratio(exact(Fraction(top)), exact(Fraction(bottom)), small=True)
        return fenced(exact(value))

    def _term(self, size: Fraction, product: sympy.Expr) -> Formula:
        if product == 1:
            return self._coefficient(size)
        top, bottom = sympy.fraction(product)
        if bottom != 1:
            scaled = self._term(size, top) if top.is_Mul or size != 1 else self(top)
            return Ratio(scaled, self(bottom))
        factors = [x.as_base_exp() for x in sympy.Mul.make_args(product)]
        factors.sort(key=lambda x: (self._places.get(x[0], len(self._places)), _negated(x[0])))
        parts = [] if size == 1 else [self._coefficient(size)]
        for base, power in factors:
            shown = self._symbols[base] if base.is_Symbol else fenced(self(base))
            if parts and (_is_word(shown) or _is_word(parts[-1]) or _is_power_of_ten(parts[-1])):
                parts.append(THIN)
            parts.append(shown if power == 1 else _raised(shown, int(power)))
        return row(*parts)


def monomial(variables: Sequence[Formula], powers: Sequence[int]) -> Formula:
    """The product of the powers, with a thin space after each."""
    pairs = zip(variables, powers, strict=True)
    return row(*(row(x if k == 1 else _raised(x, k), THIN) for x, k in pairs if k))


def _negated(factor: sympy.Expr) -> bool:
    return any(term.could_extract_minus_sign() and term.free_symbols for term in factor.args)


def _is_word(formula: Formula) -> bool:
    base = formula.base if isinstance(formula, Script) else formula
    return isinstance(base, Atom) and base.kind in ("word", "name")


def _is_power_of_ten(formula: Formula) -> bool:
    last = row(formula).items[-1]
    return isinstance(last, Script) and last.base == Atom("number", "10")


def _raised(formula: Formula, power: int) -> Script:
    base, below = (formula.base, formula.below) if isinstance(formula, Script) else (formula, None)
    return Script(base, below, Atom("number", str(power)))
