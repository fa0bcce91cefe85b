"""From A - BK to the stabilising gains: characteristic polynomial, Routh table and the f_i."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from sympy import QQ, Add, Expr, ImmutableMatrix, S
from sympy.polys.rings import PolyElement, PolyRing

from ...symbolic.algebra import HurwitzMinors, hurwitz_matrix
from ..common import sizes
from ..common.subject import Subject, indexed, long_table, matrices
from ..typeset.document import (
    Aligned,
    Block,
    Code,
    Section,
    Text,
    display,
    listed,
    paragraph,
    table,
    text,
)
from ..typeset.formula import EQUALS, Formula, math, row
from ..typeset.mathml import column_widths, width

# Up to this order, a Hurwitz minor in the c_i is short enough for a cell of the Routh table.
_SHORT_ORDER = 3
_SHORT_REPEAT = 20


def section(subject: Subject) -> Section:
    if not subject.is_state_feedback:
        is_known = subject.verdict.has_controller
        blocks = tuple(_whole_loop(subject)) if is_known else ()
        return Section("region", "Routh’s conditions for the whole loop", blocks)
    blocks = (*_closed_loop(subject), *_characteristic(subject), *_routh(subject))
    return Section("region", "The stabilising gains", (*blocks, *_region(subject)))


def _whole_loop(subject: Subject) -> Iterator[Block]:
    """Of a controller with a state or a clock."""
    derivation, local = subject.derivation, subject.simplified
    x = "ξ_s" if subject.problem.dt else "ξ"
    motion = f"from one sample to the next, ${x}^+" if subject.problem.dt else r"$\dot ξ"
    yield paragraph(
        f"Closed loop. | Let ${x}$ be (@names). With the parameters held constant, "
        f"{motion} = A_K{x}$."
        + " This is for the longest delay." * bool(subject.problem.dt and subject.problem.delay)
        + " An offset $Δ$ of the gain is 0, but for a tolerance." * derivation.has_gains
        + local,
        names=", ".join(derivation.loop_states),
    )
    if derivation.transitions and subject.is_symbolic:
        yield paragraph(
            "Below, a name that starts with `Phi` is an entry of the exponential of the loop's "
            "flow, over a period or a part of one. `lpvsym routh` prints that flow."
        )
    yield from _characteristic(subject)
    yield from _routh(subject)
    first = "$c_0$ and " * derivation.is_discrete
    yield paragraph(
        f"By the criterion of Routh and Hurwitz, a frozen loop is stable exactly where {first}"
        "every $f_i$ is positive. No proof here rests on that."
    )


def _closed_loop(subject: Subject) -> Iterator[Block]:
    lead = r"Closed loop. | With the gain held constant, [eq:plant] is $\dot x = A_K x$, where "
    is_numeric = subject.is_spelt_out and not (subject.written.A or subject.written.B)
    grid = subject.printer.grid(subject.derivation.closed_loop) if is_numeric else None
    if grid is None or sum(column_widths(grid)) > sizes.CLOSED_LOOP_WIDTH:
        offsets = " The gain is that of [eq:gain], so the unknowns below are the offsets $Δ$."
        is_offset = subject.letter != "K"
        yield paragraph(f"{lead}$A_K = A - BK$.{offsets * is_offset}")
        return
    yield paragraph(f"{lead}$A_K = A - BK$ is")
    yield from matrices(("A_K", grid))


def _is_cleared(subject: Subject) -> bool:
    """Whether a denominator c_0 multiplies the characteristic polynomial."""
    is_digital = subject.problem.dt is not None
    return is_digital or (subject.is_symbolic and subject.derivation.denominator != 1)


def _power(power: int) -> str:
    return {0: "", 1: "s"}.get(power, f"s^{{{power}}}")


def _short(subject: Subject, polynomial: PolyElement | None) -> Formula | None:
    if polynomial is None or len(polynomial) > sizes.TERMS:
        return None
    if subject.hides_constants(
        Fraction(int(x.numerator), int(x.denominator)) for x in polynomial.values()
    ):
        return None
    shown = subject.printer(polynomial.as_expr())
    return shown if width(shown) <= sizes.EQUATIONS_LENGTH / 3 else None


def _left_out(letter: str, long: Sequence[tuple[int, PolyElement]]) -> Text:
    names = listed(indexed(letter, i) for i, _ in long)
    terms = listed(f"{len(polynomial):,}" for _, polynomial in long)
    verb = "has" if len(long) == 1 else "have"
    return text(f"Multiplied out, @names {verb} @terms terms. ", names=names, terms=terms)


def _characteristic(subject: Subject) -> Iterator[Block]:
    n, c_0 = subject.order, "c_0" * _is_cleared(subject)
    terms = [f"{c_0} {_power(n)}", *(f"c_{{{k}}} {_power(n - k)}" for k in range(1, n + 1))]
    lead, left = "Its characteristic polynomial is", r"\det(sI - A_K)"
    if subject.problem.dt:
        lead = "The map $z = (1 + s)/(1 - s)$ takes the unit disk to the left half-plane. Up to a "
        lead += "positive factor,"
        left = rf"(1 - s)^{{{n}}} \det(zI - A_K)"
    elif c_0:
        lead = "Its characteristic polynomial has a denominator $c_0$, which is positive on $𝒫$. "
        lead += "Clearing that moves no root and changes no sign:"
        left = f"c_0 {left}"
    yield paragraph(lead)
    yield display(f"{left} = {' + '.join(terms if n < 5 else [*terms[:2], '…', terms[-1]])}")
    expansion = subject.derivation.expansion if subject.is_symbolic else None
    if expansion is None:
        yield paragraph(
            "with coefficients $c_i$ that depend on the gains and the parameters. For a loop of "
            "this size they are not multiplied out."
        )
        return
    coefficients = dict(list(enumerate(expansion.coefficients, -1))[not c_0 :])
    shown = {k: x for k, c in coefficients.items() if (x := _short(subject, c))}
    kept = list(shown)[: sizes.leading(list(shown.values()))]
    if kept:
        yield paragraph(
            "with" + ", for the values of the constants," * bool(subject.written.constants)
        )
        yield Aligned(tuple((indexed("c", k), row(EQUALS, shown[k])) for k in kept))
    if long := [(k, c) for k, c in coefficients.items() if k not in kept]:
        yield paragraph("@left`lpvsym routh` prints them.", left=_left_out("c", long))
    if c_0 and not subject.problem.dt:
        yield paragraph(
            "Where later sections give $c_i$ or $f_i$ at one point, they take $c_0 = 1$."
        )
    if calls := subject.derivation.calls.values() if kept else ():
        yield paragraph("Each $g_i$ stands for a function, or for one entry of a table:")
        rows = ((indexed("g", k), Code(str(call))) for k, call in enumerate(calls))
        yield from long_table("lp", ("", "meaning"), rows)


def _minor_in_c(subject: Subject, order: int, shift: int) -> Expr:
    ring = PolyRing((subject.derivation.c0, *subject.derivation.c), QQ)
    c = [ring.gens[0] if _is_cleared(subject) else ring.one, *ring.gens[1:]]
    return HurwitzMinors(c, sizes.TERMS**2).minor(order, shift).as_expr()


def _routh(subject: Subject) -> Iterator[Block]:
    n = subject.order
    if not subject.is_symbolic:
        yield paragraph(
            f"Routh polynomials. | {'Let' if subject.problem.dt else 'With $c_0 = 1$, let'} $f_i$ "
            "be the leading minor of order $i$ of "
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
        return indexed("D", order - 1, shift - 1) if shift else indexed("f", order - 1)

    corner = math("c_0" if _is_cleared(subject) else "1")
    lines = [[corner, *(indexed("c", k - 1) for k in range(2, n + 1, 2))]]
    lines += [[entry(i, j) for j in range((n - i) // 2 + 1)] for i in range(1, n + 1)]
    yield paragraph(
        "Routh table. | The table is formed without division, so its entries are polynomials and "
        "a zero pivot is no special case."
    )
    size = len(lines[0])
    rows: list[list[Formula | Text]] = [
        [math("s^@k", k=n - i), *line, *[()] * (size - len(line))] for i, line in enumerate(lines)
    ]
    yield table("l", ["row", "first column", *[()] * (size - 1)], rows)
    if n > 4:
        yield paragraph(
            "For $i < @n$, $f_i$ is the leading minor of order $i$ of the Hurwitz matrix", n=n
        )
        c = (subject.derivation.c0 if _is_cleared(subject) else S.One, *subject.derivation.c)
        yield from matrices(("H", printer.grid(ImmutableMatrix(hurwitz_matrix(c, n - 1)))))
        yield paragraph(
            "and $D_{ij}$ is that minor with each $c_r$ of its last column replaced by $c_{r+2j}$."
        )
    yield from _routh_polynomials(subject)


def _routh_polynomials(subject: Subject) -> Iterator[Block]:
    n, expansion = subject.order, subject.derivation.expansion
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
            rows += [(name, brief), (Formula(), row(EQUALS, shown))]
            room -= int(width(shown))
    yield paragraph("Below its first entry, the first column holds the Routh polynomials")
    yield Aligned(tuple(rows))
    if long:
        yield paragraph("@left`lpvsym routh` prints that form.", left=_left_out("f", long))


def _region(subject: Subject) -> Iterator[Block]:
    K, noun = subject.letter, "gains" if subject.letter == "K" else "offsets"
    yield paragraph(
        "Stability region. | By the criterion of Routh and Hurwitz, $A_K$ is stable exactly where "
        f"every $f_i$ is positive.{subject.simplified} "
        f"So the constant {noun} that stabilise the plant@everywhere are",
        everywhere=subject.everywhere,
    )
    arguments, scope = (f"{K}, ρ", r"\text{ and all } ρ ∈ 𝒫") if subject.problem.p else (K, "")
    yield display(
        rf"𝒦 = \{{{K} : f_i({arguments}) > 0 \text{{ for all }} i {scope}\}}", label="region"
    )
