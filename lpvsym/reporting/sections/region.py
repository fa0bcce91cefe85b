"""From A - BK to the stabilising gains: characteristic polynomial, Routh table and the f_i."""

from collections.abc import Iterator, Sequence

from sympy import QQ, Add, Expr
from sympy.polys.rings import PolyElement, PolyRing

from ...symbolic.algebra import HurwitzMinors
from ..common import sizes
from ..common.subject import Subject, indexed, matrices
from ..typeset.document import (
    Block,
    Equations,
    Section,
    Text,
    display,
    listed,
    paragraph,
    table,
    text,
)
from ..typeset.formula import EQUALS, Formula, Row, column_widths, row, width
from ..typeset.notation import math

# Up to this order, a Hurwitz minor in the c_i is short enough for a cell of the Routh table.
_SHORT_ORDER = 3
_SHORT_REPEAT = 20


def section(subject: Subject) -> Section:
    blocks = (*_closed_loop(subject), *_characteristic(subject), *_routh(subject))
    return Section("region", "The stabilising gains", (*blocks, *_region(subject)))


def _closed_loop(subject: Subject) -> Iterator[Block]:
    grid = subject.printer.grid(subject.derivation.closed_loop) if subject.is_symbolic else None
    if grid is None or sum(column_widths(grid)) > sizes.CLOSED_LOOP_WIDTH:
        yield paragraph(
            r"Closed loop. | With the gain held constant, [eq:plant] is $\dot x = A_K x$, where "
            "$A_K = A - BK$. This matrix is too long to write out."
        )
        return
    yield paragraph(
        r"Closed loop. | With the gain held constant, [eq:plant] is $\dot x = A_K x$, where "
        "$A_K = A - BK$ is"
    )
    yield from matrices(("A_K", grid))


def _power(power: int) -> str:
    return {0: "", 1: "s"}.get(power, f"s^{{{power}}}")


def _short(subject: Subject, polynomial: PolyElement | None) -> Formula | None:
    if polynomial is None or len(polynomial) > sizes.TERMS:
        return None
    shown = subject.printer(polynomial.as_expr())
    return shown if width(shown) <= sizes.EQUATIONS_LENGTH / 3 else None


def _left_out(letter: str, long: Sequence[tuple[int, PolyElement]]) -> Text:
    names = listed(indexed(letter, i) for i, _ in long)
    terms = listed(f"{len(polynomial):,}" for _, polynomial in long)
    verb = "has" if len(long) == 1 else "have"
    return text(f"Multiplied out, @names {verb} @terms terms. ", names=names, terms=terms)


def _characteristic(subject: Subject) -> Iterator[Block]:
    n = subject.problem.n
    terms = [_power(n), *(f"c_{{{k}}} {_power(n - k)}" for k in range(1, n + 1))]
    yield paragraph("Its characteristic polynomial is")
    yield display(r"\det(sI - A_K) = " + "+".join(terms if n < 5 else [*terms[:2], "…", terms[-1]]))
    expansion = subject.derivation.expansion if subject.is_symbolic else None
    if expansion is None:
        yield paragraph(
            "with coefficients $c_i$ that are polynomials in the gains and the parameters. For a "
            "plant of this size they are not multiplied out."
        )
        return
    coefficients = expansion.coefficients[1:]
    shown = {k: x for k, c in enumerate(coefficients) if (x := _short(subject, c))}
    kept = list(shown)[: sizes.leading(list(shown.values()))]
    if kept:
        yield paragraph("with")
        yield Equations(tuple((indexed("c", k), row(EQUALS, shown[k])) for k in kept))
    if long := [(k, c) for k, c in enumerate(coefficients) if k not in kept]:
        yield paragraph("@left`lpvsym routh` prints them.", left=_left_out("c", long))


def _minor_in_c(subject: Subject, order: int, shift: int) -> Expr:
    ring = PolyRing(subject.derivation.c, QQ)
    return HurwitzMinors([ring.one, *ring.gens], sizes.TERMS**2).minor(order, shift).as_expr()


def _routh(subject: Subject) -> Iterator[Block]:
    n = subject.problem.n
    if not subject.is_symbolic:
        yield paragraph(
            "Routh polynomials. | With $c_0 = 1$, let $f_i$ be the leading minor of order $i$ of "
            "the Hurwitz matrix, which has $c_{2j-i}$ in row $i$ and column $j$, for $i < @n$. "
            "And let $f_@n = c_@n$.",
            n=n,
        )
        return

    printer = subject.printer

    def entry(order: int, shift: int) -> Formula:
        if order == n:
            return indexed("c", n - 1)
        if order < _SHORT_ORDER or (order == _SHORT_ORDER and n <= 4):
            return printer(_minor_in_c(subject, order, shift))
        return indexed("g", order - 1, shift - 1) if shift else indexed("f", order - 1)

    lines = [[math("1"), *(indexed("c", k - 1) for k in range(2, n + 1, 2))]]
    lines += [[entry(i, j) for j in range((n - i) // 2 + 1)] for i in range(1, n + 1)]
    yield paragraph(
        "Routh table. | The table is formed without division, so its entries are polynomials and "
        "a zero pivot is no special case."
    )
    size = len(lines[0])
    rows = ((math(f"s^{n - i}"), *line, *[()] * (size - len(line))) for i, line in enumerate(lines))
    yield table("l" * (size + 1), ["row", "first column", *[()] * (size - 1)], rows)
    if n > 4:
        yield paragraph(
            "For $i < @n$, $f_i$ is the leading minor of order $i$ of the Hurwitz matrix", n=n
        )
        yield from matrices(("H", printer.grid(subject.derivation.hurwitz_matrix(n - 1))))
        yield paragraph(
            "and $g_{ij}$ is that minor with each $c_r$ of its last column replaced by $c_{r+2j}$."
        )
    yield from _routh_polynomials(subject)


def _routh_polynomials(subject: Subject) -> Iterator[Block]:
    n, expansion = subject.problem.n, subject.derivation.expansion
    routh = expansion.routh if expansion else [None] * n
    rows: list[tuple[Formula, Formula]] = []
    long, room = [], sizes.EQUATIONS_LENGTH
    for i, f in enumerate(routh):
        name, shown = indexed("f", i), _short(subject, f)
        if i == n - 1 or i < _SHORT_ORDER:
            in_c = subject.derivation.c[-1] if i == n - 1 else _minor_in_c(subject, i + 1, 0)
            brief: Formula = row(EQUALS, subject.printer(in_c))
        else:
            in_c, brief = None, math(r"= \det H_{1:@i,\,1:@i}", i=i + 1)
        is_repeat = in_c is not None and not isinstance(in_c, Add)
        if shown is None or width(shown) > (_SHORT_REPEAT if is_repeat else room):
            rows.append((name, brief))
            long += [(i, f)] if f is not None and not is_repeat else []
        elif is_repeat:
            rows.append((name, row(brief, EQUALS, shown)))
        else:
            rows += [(name, brief), (Row(), row(EQUALS, shown))]
            room -= int(width(shown))
    yield paragraph("Below the 1, the first column holds the Routh polynomials")
    yield Equations(tuple(rows))
    if long:
        yield paragraph("@left`lpvsym routh` prints that form.", left=_left_out("f", long))


def _region(subject: Subject) -> Iterator[Block]:
    yield paragraph(
        "Stability region. | By the criterion of Routh and Hurwitz, $A_K$ is stable exactly where "
        "every $f_i$ is positive. So the gains that stabilise the plant@everywhere are",
        everywhere=subject.everywhere,
    )
    if subject.problem.p:
        yield display(r'𝒦 = \{K \: f_i(K, ρ) > 0 " for all " i " and all " ρ ∈ 𝒫\}', label="region")
    else:
        yield display(r'𝒦 = \{K \: f_i(K) > 0 " for all " i\}', label="region")
