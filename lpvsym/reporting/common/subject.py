"""What all sections share: the verdict, its SymPy objects, and how their symbols are printed."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import lcm

from ...symbolic.derivation import Derivation
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.certificate import Evidence
from ...verifier.kernel.problem import Point
from ...verifier.verdict import Verdict
from ..typeset.document import (
    Block,
    Inline,
    Statements,
    Table,
    Text,
    listed,
    paragraph,
    table,
    text,
)
from ..typeset.expressions import Printer
from ..typeset.formula import EQUALS, Formula, Grid, row
from ..typeset.notation import math
from ..typeset.numbers import exact, grid
from ..typeset.symbols import parameter_symbols
from . import sizes

Show = Callable[[Fraction], Formula]


def indexed(letter: str, *indices: int) -> Formula:
    """K_1, K_12, or K_1,12. The indices count from 0 here and from 1 in print."""
    joint = "," if max(indices) >= 9 else " "
    return math(f"{letter}_{{{joint.join(str(index + 1) for index in indices)}}}")


def matrices(
    *named: tuple[str | Formula, Matrix | Grid] | Formula, show: Show = exact
) -> Iterator[Block]:
    """Matrices with their names, side by side. Those that are too large are only mentioned."""
    shown: list[Formula | tuple[Formula, Grid]] = []
    large = []
    for part in named:
        if not isinstance(part, tuple):
            shown.append(part)
            continue
        name, M = part
        symbol = math(name) if isinstance(name, str) else name
        if max(len(M.rows), len(M.rows[0])) > sizes.MATRIX_SIDE:
            large.append(symbol)
        else:
            shown.append((symbol, M if isinstance(M, Grid) else grid(M, show)))
    if shown:
        yield Statements(tuple(shown))
    if large:
        yield paragraph(
            "(Not printed, for having more than @side rows or columns: @names.)",
            side=sizes.MATRIX_SIDE,
            names=listed(large),
        )


def long_table(
    align: str, head: Iterable[str | Text], rows: Iterable[Iterable[Inline | Text | int]]
) -> Iterator[Block]:
    whole = table(align, head, rows)
    yield Table(align, whole.head, whole.rows[: sizes.TABLE_ROWS])
    if len(whole.rows) > sizes.TABLE_ROWS:
        yield paragraph(
            "These are the first @shown of @all rows. The certificate has the others.",
            shown=sizes.TABLE_ROWS,
            all=len(whole.rows),
        )


class Subject:
    def __init__(self, verdict: Verdict) -> None:
        self.verdict, self.problem = verdict, verdict.problem
        self.certificate, self.claims = verdict.certificate, verdict.certificate.claims
        self.derivation = Derivation(self.problem)
        self.parameters = parameter_symbols(self.problem.parameters)
        self.entries = list(product(range(self.problem.m), range(self.problem.n)))
        self.is_symbolic = self.problem.n <= sizes.SYMBOLIC_STATES

    def evidence(self, claim: str) -> Evidence | None:
        found: Evidence | None = getattr(self.claims, claim)
        return found

    def is_proved(self, claim: str) -> bool:
        return self.verdict.claims.get(claim) == "proved"

    def gain(self, i: int, j: int, letter: str = "K") -> Formula:
        return indexed(letter, i, j) if self.problem.m > 1 else indexed(letter, j)

    @cached_property
    def printer(self) -> Printer:
        derivation, states = self.derivation, range(self.problem.n)
        symbols = dict(zip(derivation.parameters, self.parameters, strict=True))
        symbols |= {derivation.K[i, j]: self.gain(i, j) for i, j in self.entries}
        symbols |= {c: indexed("c", k) for k, c in enumerate(derivation.c)}
        if self.is_symbolic:
            for letter, M in (("P", derivation.P), ("Y", derivation.Y)):
                symbols |= {M[i, j]: indexed(letter, i, j) for i in states for j in states[i:]}
        # Halves and fifths read well as fractions; measured data reads better as it was typed.
        plant = self.problem.A + self.problem.B
        simple = lcm(*(M.denominator for M in plant)) <= 12
        small = all(abs(x) <= 2 or x.denominator == 1 for M in plant for x in M.entries())
        return Printer(symbols, self.problem.p, fractions=simple and small)

    def values(self, rho: Point) -> Text:
        """ "a = 1 and b = 2"."""
        pairs = zip(self.parameters, rho, strict=True)
        return listed(row(symbol, EQUALS, exact(value)) for symbol, value in pairs)

    def where(self, at: Point) -> Text:
        """ " at a = 1 and b = 2" for a witness's point, or nothing without parameters."""
        rho = self.problem.locate(at)
        return text(" at @values", values=self.values(rho)) if rho else ()

    @property
    def parameter_heads(self) -> list[Text]:
        return [(symbol,) for symbol in self.parameters]

    @property
    def everywhere(self) -> Text:
        return text(" for every $ρ ∈ 𝒫$") if self.problem.p else ()
