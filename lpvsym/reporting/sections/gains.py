"""The LQR gains: the Riccati equation, the bound problems and their brackets."""

from collections.abc import Iterable, Iterator, Sequence

from sympy import Add, Expr

from ...verifier.display.controller import belief
from ...verifier.display.summary import digits_for
from ...verifier.model.problem import Point
from ..common import sizes
from ..common.subject import Subject, long_table
from ..typeset.document import Aligned, Block, Inline, Section, Statements, display, paragraph
from ..typeset.formula import EQUALS, Formula, math, row
from ..typeset.numbers import bracket, exact

_EXPANDED_STATES, _EXPANDED_TERMS, _SPELT_GAINS, _SAMPLE_ROWS = 6, 100, 12, 3


def section(subject: Subject) -> Section:
    if not subject.problem.adapts:
        return Section("gains", "", ())
    bounds = _offsets(subject) if subject.certificate.schedule else _brackets(subject)
    return Section("gains", "The LQR gains", (*_riccati(subject), *bounds))


def _printed(subject: Subject, entries: Iterable[Expr]) -> list[Formula]:
    """As many as one list of equations holds."""
    shown: list[Formula] = []
    for entry in entries:
        shown.append(row(EQUALS, subject.printer(entry.expand())))
        if sizes.leading(shown) < len(shown):
            return shown[:-1]
    return shown


def entry_by_entry(subject: Subject, entries: Sequence[Expr]) -> Iterator[Block]:
    """The upper triangle of a symmetric equation, or its first entries if all are too long."""
    n, shown = subject.problem.n, _printed(subject, entries)
    if len(shown) < len(entries):
        del shown[_SAMPLE_ROWS:]
    names = (math(r"(@i, @j){:}\quad 0", i=i + 1, j=j + 1) for i in range(n) for j in range(i, n))
    if shown:
        yield Aligned(tuple(zip(names, shown, strict=False)))
    if len(shown) < len(entries):
        yield paragraph(
            "Of these @all equations, @rest are left out for their length.",
            rest=len(entries) - len(shown),
            all=len(entries),
        )


def _riccati(subject: Subject) -> Iterator[Block]:
    n = subject.problem.n
    if believed := belief(subject.verdict):
        yield paragraph(
            "In this section the plant is not the true one: @believed.", believed=believed
        )
    if subject.written.N:
        yield paragraph(
            "The cross weight is taken out first. In this section, $A$, $Q$ and $K$ stand for "
            "$A - BR^{-1}N^⊤$, $Q - NR^{-1}N^⊤$ and $K - R^{-1}N^⊤$, except in the bounds on $K^*$."
        )
    yield paragraph(
        "Riccati equation. | The LQR gain is $K^* = R^{-1}B^⊤P$, where the symmetric $P ⪰ 0$ is "
        r"the stabilising solution of $\Ric(P) = 0$, with"
    )
    yield display(r"\Ric(P) = A^⊤P + PA - PBR^{-1}B^⊤P + Q", label="care")
    if not subject.is_spelt_out:
        yield paragraph("Its @all entries are not written out.", all=n * (n + 1) // 2)
        return
    derivation = subject.derivation
    lead = "Entry by entry, on and above the diagonal, the equation reads"
    entries = [x.lhs for x in derivation.care_equations] if n <= _EXPANDED_STATES else []
    if not entries or sum(len(Add.make_args(x)) for x in entries) > _EXPANDED_TERMS:
        lead = f"It is shorter with $K = K^*$, as the quadratic term is then $K^⊤RK$. {lead}"
        PA, K = derivation.P * derivation.A, derivation.K
        form = PA.T + PA - K.T * derivation.R * K + derivation.Q
        entries = [form[i, j] for i in range(n) for j in range(i, n)]
    numbers = "The constants have their values here. " * bool(subject.written.constants)
    yield paragraph(numbers + lead)
    yield from entry_by_entry(subject, entries)
    if len(subject.entries) <= _SPELT_GAINS:
        gains = _printed(subject, derivation.optimal_gain)
        names = (subject.gain(i, j, "K^*") for i, j in subject.entries)
        if len(gains) == len(subject.entries):
            yield paragraph("In terms of its solution, the entries of the gain are")
            yield Statements(tuple(map(row, names, gains)))


def _offsets(subject: Subject) -> Iterator[Block]:
    enclosure, schedule = subject.certificate.enclosure, subject.certificate.schedule
    if enclosure is None or schedule is None:
        yield paragraph("The certificate has no bounds on $K^*$ that hold on all of $𝒫$.")
        return
    yield paragraph("Bounds. | The offset of the LQR gain from the schedule of [sec:box] is")
    difference = "K^* - K_s" if schedule.scale is None else r"\diag(ω)^{-1}(K^* - K_s)"
    yield display(f"Δ^* = {difference}", label="bounds")
    yield paragraph("It is proved to lie in these intervals, which are rounded outward:")
    lower, upper = enclosure.bounds.lower, enclosure.bounds.upper
    rows = ((subject.gain(*x, "Δ^*"), bracket((lower[x], upper[x]))) for x in subject.entries)
    yield from long_table("l", ("entry", "interval"), rows)


def _brackets(subject: Subject) -> Iterator[Block]:
    verdict, problem, samples = subject.verdict, subject.problem, subject.certificate.samples
    least, greatest = verdict.gain_min, verdict.gain_max
    if least is None or greatest is None:
        if subject.verdict.claims["well_posed"] == "refuted":
            yield paragraph(
                "The problem is not well posed ([sec:witnesses]), so no bounds on $K^*$ are sought."
            )
        else:
            yield paragraph("The certificate has no bounds on $K^*$.")
        return
    entry = "ij" if problem.m > 1 else "j"
    yield paragraph(
        "Bound problems. | The least and the greatest value of each entry of $K^*$ are the "
        "optima of"
    )
    gain = "R^{-1}(B^⊤P + N^⊤)" if subject.written.N else "R^{-1}B^⊤P"
    optima = (rf"\{end}_{{ρ, P}} ({gain})_{{{entry}}}" for end in ("min", "max"))
    yield display(*optima, label="bounds")
    located = bool(problem.p and samples)
    yield paragraph(
        r"subject to $\Ric(P) = 0$, $P ⪰ 0$ and $ρ ∈ 𝒫$. They are irrational in general, so each "
        "is given as an interval that is proved to hold it, rounded outward."
        + " Beside each stands a parameter value at which the entry is proved to lie in that "
        "interval."
        * located
        + " An infinite end is one that is not proved."
        * (not samples or subject.certificate.enclosure is None)
    )
    points: dict[Point, Formula] = {}

    def place(at: Point) -> list[Formula]:
        rho = subject.plant.believed.polytope.locate(at)
        name = exact(rho[0]) if problem.p == 1 else math("ρ^{(@k)}", k=len(points) + 1)
        return [points.setdefault(rho, name)]

    rows: list[list[Inline]] = []
    for i, j in subject.entries:
        box = verdict.box
        digits = min(digits_for(box.lower[i, j], box.upper[i, j]), 15) if box else 6
        low = place(min(samples, key=lambda x: x.bounds.upper[i, j]).at) if located else []
        high = place(max(samples, key=lambda x: x.bounds.lower[i, j]).at) if located else []
        ends = bracket(least[i][j], digits), bracket(greatest[i][j], digits)
        rows.append([subject.gain(i, j, "K^*"), ends[0], *low, ends[1], *high])
    at = [("at ", subject.parameters[0]) if problem.p == 1 else ("at",)] * located
    head = ["entry", "least value", *at, "greatest value", *at]
    yield from long_table("l", head, rows)
    if problem.p > 1 and points:
        yield paragraph("The parameter values are:")
        lines = ((name, *map(exact, rho)) for rho, name in points.items())
        yield from long_table("lr", ("point", *subject.parameters), lines)
