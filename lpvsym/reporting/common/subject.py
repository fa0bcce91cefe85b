"""What all sections share: the verdict, its SymPy objects, and how their symbols are printed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from math import lcm
from operator import add

from sympy import ImmutableMatrix, Symbol

from ...symbolic.derivation import Derivation
from ...symbolic.linearisation import Linearisation
from ...verifier.core.matrix import Matrix
from ...verifier.display.controller import has_gain
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.model.certificate import Evidence
from ...verifier.model.problem import Point
from ...verifier.verdict import Verdict
from ..typeset.document import (
    Block,
    Inline,
    Statements,
    Text,
    listed,
    paragraph,
    table,
    text,
)
from ..typeset.expressions import Printer
from ..typeset.formula import EQUALS, Formula, MatrixFormula, math, row
from ..typeset.numbers import exact, grid, is_decimal
from ..typeset.symbols import parameter_symbols
from . import sizes

Show = Callable[[Fraction], Formula]


def index(*places: int) -> Formula:
    """1, 12, or 1,12. The places count from 0 here and from 1 in print."""
    joint = "," if max(places) >= 9 else ""
    return Formula(joint.join(str(place + 1) for place in places))


def indexed(letter: str, *places: int) -> Formula:
    return math(f"{letter}_@index", index=index(*places))


def matrices(
    *named: tuple[str | Formula, Matrix | MatrixFormula] | Formula, show: Show = exact
) -> Iterator[Block]:
    """Matrices with their names, side by side. Those that are too large are only mentioned."""
    shown: list[Formula | tuple[Formula, MatrixFormula]] = []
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
            shown.append((symbol, M if isinstance(M, MatrixFormula) else grid(M, show)))
    if shown:
        yield Statements(tuple(shown))
    if large:
        yield paragraph(
            "(Not printed, for having more than @side rows or columns: @names.)",
            side=sizes.MATRIX_SIDE,
            names=listed(large),
        )


def long_table(
    align: str, head: Iterable[Inline | Text], rows: Iterable[Iterable[Inline | Text | int]]
) -> Iterator[Block]:
    whole = table(align, head, rows)
    yield replace(whole, rows=whole.rows[: sizes.TABLE_ROWS])
    if len(whole.rows) > sizes.TABLE_ROWS:
        yield paragraph(
            "These are the first @shown of @all rows. The certificate has the others.",
            shown=sizes.TABLE_ROWS,
            all=len(whole.rows),
        )


class Subject:
    """`box` is the certificate's: with a schedule or a given gain it holds offsets, not gains.

    `letter` is the symbol of its members.
    """

    def __init__(self, verdict: Verdict) -> None:
        self.verdict, self.problem, self.plant = verdict, verdict.problem, verdict.plant
        self.certificate, self.claims = verdict.certificate, verdict.certificate.claims
        self.written = self.problem.written
        self.box, self.letter = self.certificate.box, "Δ" if verdict.schedule else "K"
        self.parameters = parameter_symbols(self.problem.parameters)
        self.entries = list(product(range(self.problem.m), range(self.problem.n)))

    @cached_property
    def derivation(self) -> Derivation:
        return Derivation(self.plant)

    @cached_property
    def linearisation(self) -> Linearisation:
        return Linearisation(self.plant)

    @cached_property
    def order(self) -> int:
        """Of the loop. A digital one has as many waiting inputs as its longest delay needs."""
        return len(self.derivation.c)

    @property
    def is_state_feedback(self) -> bool:
        """Whether the loop's matrix is A - BK, in continuous time."""
        return has_gain(self.problem) and not (self.problem.dt or self.problem.has_observer)

    @property
    def state(self) -> str:
        """The symbol of the loop's state."""
        return "x" if self.is_state_feedback else "ξ"

    @property
    def domain(self) -> str:
        """The set of frozen loops, in LaTeX."""
        return "𝒫 × 𝒞" if self.problem.adapts or self.problem.own_gain else "𝒫"

    @property
    def is_symbolic(self) -> bool:
        """Whether the loop is small enough for formulas in the gains."""
        if self.is_state_feedback:
            return self.order <= sizes.SYMBOLIC_STATES
        is_held = self.problem.dt and not self.problem.discrete
        return self.order <= (sizes.SYMBOLIC_HELD_STATES if is_held else sizes.SYMBOLIC_LOOP_STATES)

    @property
    def is_spelt_out(self) -> bool:
        """Whether A - BK and the equations in P are written entry by entry.

        That needs polynomial entries, constant weights, and a box of gains and not of offsets.
        """
        problem = self.problem
        is_affine = problem.A and problem.B and problem.Q and problem.R and not self.written.E
        numbers = (x for M in problem.A + problem.B for x in M.entries())
        is_small = self.is_symbolic and self.letter == "K" and problem.adapts
        is_plain = not (self.written.equations or self.written.N)
        return bool(is_affine) and is_small and is_plain and not self.hides_constants(numbers)

    def hides_constants(self, numbers: Iterable[Fraction]) -> bool:
        """Whether named constants have turned into fractions that no reader could trace back."""
        return bool(self.written.constants) and not all(map(is_decimal, numbers))

    def evidence(self, claim: str) -> Evidence | None:
        found: Evidence | None = getattr(self.claims, claim)
        return found

    def is_proved(self, claim: str) -> bool:
        return self.verdict.claims.get(claim) == "proved"

    def symbol(self, parameter: str) -> Formula:
        return self.parameters[self.problem.parameters.index(parameter)]

    def gain(self, i: int, j: int, letter: str = "K") -> Formula:
        return indexed(letter, i, j) if self.problem.m > 1 else indexed(letter, j)

    def member(self, i: int, j: int) -> Formula:
        """An entry of a member of the box."""
        return self.gain(i, j, self.letter)

    def _printer(self, symbols: dict[Symbol, Formula]) -> Printer:
        # Halves and fifths read well as fractions; measured data reads better as it was typed.
        plant = self.problem.A + self.problem.B
        simple = bool(plant) and lcm(*(M.denominator for M in plant)) <= 12
        small = all(abs(x) <= 2 or x.denominator == 1 for M in plant for x in M.entries())
        ours = dict(zip(map(Symbol, self.problem.parameters), self.parameters, strict=True))
        return Printer(ours | symbols, fractions=simple and small)

    @cached_property
    def printer(self) -> Printer:
        derivation, states = self.derivation, range(self.problem.n)
        symbols = {derivation.K[i, j]: self.member(i, j) for i, j in self.entries}
        symbols |= {c: indexed("c", k) for k, c in enumerate((derivation.c0, *derivation.c), -1)}
        if derivation.expansion:
            symbols |= {g: indexed("g", k) for k, g in enumerate(derivation.calls)}
        for letter, M in (("P", derivation.P), ("Y", derivation.Y)):
            symbols |= {M[i, j]: indexed(letter, i, j) for i in states for j in states[i:]}
        return self._printer(symbols)

    def affine(self, terms: tuple[Matrix, ...]) -> MatrixFormula:
        """The matrix terms[0] + the sum of rho_i terms[i]."""
        factors = (1, *map(Symbol, self.problem.parameters))
        parts = (ImmutableMatrix(M.fractions()) * x for M, x in zip(terms, factors, strict=True))
        return self._printer({}).grid(reduce(add, parts))

    def locate(self, at: Point) -> Point:
        return self.plant.polytope.locate(at)

    def closed(self, at: Point, K: Matrix) -> Matrix:
        """The closed loop of a witness, with irrational entries at their intervals' centres."""
        return self.verdict.loop.matrix(self.locate(at), K).centre()

    def values(self, rho: Point) -> Text:
        """ "a = 1 and b = 2"."""
        pairs = zip(self.parameters, rho, strict=True)
        return listed(row(symbol, EQUALS, exact(value)) for symbol, value in pairs)

    def where(self, rho: Point) -> Text:
        """ " at a = 1 and b = 2", or nothing without parameters."""
        return text(" at @values", values=self.values(rho)) if rho else ()

    @property
    def believed(self) -> str:
        """The plant that the LQR gain belongs to."""
        return "the believed plant" if self.plant.unmeasured else "the plant"

    @property
    def simplified(self) -> str:
        """Sentences for a result that leaves out the problem's timing, or its nonlinear terms."""
        untimed = " This is about the loop **in continuous time, without its sampling and delay**."
        linear = " This is about the **linearisation at the trim**."
        return untimed * self.problem.is_sampled + linear * is_nonlinear(self.verdict)

    @property
    def everywhere(self) -> Text:
        return text(" for every $ρ ∈ 𝒫$") if self.problem.p else ()
