"""The problem: the plant as the user wrote it, the polytope and the weights."""

from collections.abc import Iterator
from fractions import Fraction

from ...verifier.core.matrix import Matrix
from ...verifier.display.problem import range_ends
from ...verifier.model.plant import open_loop
from ..common.functions import functions
from ..common.subject import Subject, indexed, long_table, matrices
from ..typeset.document import (
    Block,
    Code,
    Inline,
    Section,
    Text,
    count,
    display,
    listed,
    paragraph,
    text,
)
from ..typeset.formula import Formula, as_typed, fenced, math
from ..typeset.numbers import exact, grid
from ..typeset.symbols import is_alias

# The report's symbol for each matrix of the model, in the order of printing.
_MODEL = {"E": "E", "A": "A", "B": "B", "Bw": "B_w", "Cz": "C_z", "Dz": "D_z"}


def section(subject: Subject) -> Section:
    parts = (_model, _names, _remarks, _signals, _polytope, _cost)
    return Section("plant", "The plant", tuple(block for x in parts for block in x(subject)))


def _varies(subject: Subject, name: str) -> bool:
    if name in subject.plant.functions:
        return bool(subject.plant.uses(name))
    return not all(M.is_zero() for M in getattr(subject.problem, name)[1:])


def _equations(subject: Subject) -> list[str]:
    def term(name: str, signal: str) -> str:
        is_given = name in ("A", "B", *subject.plant.functions)
        return f"{_MODEL[name]}{'(ρ)' * _varies(subject, name)}{signal}" if is_given else ""

    def total(*terms: str) -> str:
        return " + ".join(filter(None, terms))

    state = term("E", "") + r"\dot x = " + total(term("A", "x"), term("B", "u"), term("Bw", "w"))
    output = total(term("Cz", "x"), term("Dz", "u"))
    return [state, *[f"z = {output}"] * bool(output), "u = -Kx"]


def _model(subject: Subject) -> Iterator[Block]:
    yield paragraph("The plant and its feedback are")
    yield display(*_equations(subject), label="plant")
    yield paragraph("with")
    written = {name: getattr(subject.written, name) for name in _MODEL}
    for name in "AB":
        written[name] = written[name] or subject.affine(getattr(subject.problem, name))
    yield from functions(subject, *((_MODEL[name], x) for name, x in written.items() if x))


def _remarks(subject: Subject) -> Iterator[Block]:
    if subject.written.E:
        yield paragraph(
            r"The model has **no term in the rate of change of** $E$: if the physics has one, "
            "it must be part of $A$. A proof also shows $E$ to be invertible where it applies. "
            "From here on, $A$ and $B$ stand for $E^{-1}A$ and $E^{-1}B$"
            + (", and $B_w$ likewise." if subject.written.Bw else ".")
        )
    if not subject.plant.is_affine(open_loop):
        yield paragraph(
            "The verifier works from these very formulas. To check a proof on a cell of $𝒫$, it "
            "brings the entries over one denominator, shows that to be positive, and multiplies "
            "the inequality by it. A function such as a cosine, or an irrational constant, is "
            "replaced by a polynomial and a proved bound on the remainder."
        )
    elif _varies(subject, "B") and subject.verdict.schedule is None:
        yield paragraph(
            "Here $B$ depends on the parameters too. Still, $A - BK$ is affine in $ρ$ for a fixed "
            "gain and affine in $K$ for a fixed $ρ$, which is all that the tests at vertices need."
        )


def _names(subject: Subject) -> Iterator[Block]:
    if pairs := subject.written.constants + subject.written.definitions:
        yield paragraph("The formulas use these constants and definitions:")
        yield from long_table("lp", ("name", "value"), (map(Code, pair) for pair in pairs))


def _named(subject: Subject, letter: str, kind: str, names: tuple[str, ...]) -> Text:
    """A sentence with the user's names and units, unless they are only x1, x2, ..."""
    units = dict(subject.problem.units)
    is_plain = names in ((letter,), tuple(f"{letter}{k}" for k in range(1, len(names) + 1)))
    if is_plain and not units.keys() & set(names):
        return ()
    parts = (
        text(
            "@x is “@name”" + " (in @unit)" * (name in units),
            x=indexed(letter, k),
            name=name,
            unit=units.get(name, ""),
        )
        for k, name in enumerate(names)
    )
    return text(f"The {kind} @shown. ", shown=listed(parts))


def _signals(subject: Subject) -> Iterator[Block]:
    problem = subject.problem
    names = (
        *_named(subject, "x", "state", problem.states),
        *_named(subject, "u", "input", problem.inputs),
        *_named(subject, "w", "disturbance", problem.disturbances),
        *_named(subject, "z", "output", problem.outputs),
    )
    if problem.m > 1:
        gains = "The gain $K_{ij}$ acts from the state $x_j$ on the input $u_i$."
    else:
        gains = "The gain $K_j$ acts on the state $x_j$."
    labels = " Units are labels: no proof converts or checks them." * bool(problem.units)
    yield paragraph(f"@names{gains}{labels}", names=names)


def _polytope(subject: Subject) -> Iterator[Block]:
    problem, symbols = subject.problem, subject.parameters
    if not problem.p:
        yield paragraph(
            "The plant has no parameters. Where the general rules below speak of a parameter $ρ$ "
            "in a polytope $𝒫$, that polytope is a single point."
        )
        return
    vector = symbols[0] if problem.p == 1 else fenced(*symbols)
    values: dict[str, Formula] = {"rho": math("ρ" if vector == math("ρ") else "ρ = @v", v=vector)}
    ranges: list[list[Formula]] = [list(map(exact, x)) for x in subject.plant.polytope.bounds]
    if subject.written.ranges:
        ranges = [list(map(as_typed, ends)) for ends in range_ends(problem)]
    if problem.vertices is not None:
        points = list(dict.fromkeys(problem.vertices))
        yield paragraph(
            "The parameter @rho lies in $𝒫$, the convex hull of @points:",
            points=count(len(points), "point"),
            **values,
        )
        rows = (map(exact, (Fraction(k), *point)) for k, point in enumerate(points, 1))
        yield from long_table("lr", ("point", *subject.parameters), rows)
    elif problem.p == 1:
        ends = fenced(*ranges[0], fences="[]")
        yield paragraph("The parameter @rho lies in $𝒫 = @ends$.", ends=ends, **values)
    else:
        yield paragraph("The parameter @rho lies in $𝒫$, the product of these ranges:", **values)
        lines: list[list[Inline]] = [[x, *ends] for x, ends in zip(symbols, ranges, strict=True)]
        yield from long_table("lr", ("parameter", "from", "to"), lines)
    pairs = zip(symbols, problem.parameters, strict=True)
    aliases = [text("@x is “@name”", x=x, name=name) for x, name in pairs if is_alias(name)]
    if aliases:
        yield paragraph("In the problem's own names, @aliases.", aliases=listed(aliases))


def _weight(name: str, W: Matrix) -> Formula | None:
    """I, 2I or diag(1, 2), if the weight is diagonal."""
    diagonal = [W[i, i] for i in range(W.shape[0])]
    if len(diagonal) == 1 or Matrix.diagonal(diagonal) != W:
        return None
    if len(set(diagonal)) > 1:
        return math(rf"{name} = \diag @d", d=fenced(*map(exact, diagonal)))
    factor = "" if diagonal[0] == 1 else r"@w\,"
    return math(f"{name} = {factor}I" if diagonal[0] else f"{name} = 0", w=exact(diagonal[0]))


def _cost(subject: Subject) -> Iterator[Block]:
    problem = subject.problem
    written = {name: x for name in "QCR" if (x := getattr(subject.written, name)) is not None}
    numbers = {"Q": None if "C" in written else problem.Q, "R": problem.R}
    plain = [(name, W) for name, W in numbers.items() if W is not None and name not in written]
    if not written and not plain:
        return
    yield paragraph(
        ("No claim depends on the LQR cost, which " if problem.own_gain else "The LQR cost ")
        + "is the integral of $x^⊤Qx + u^⊤Ru$, with "
        + ("$Q = C^⊤C$ and" if "C" in written else "the weights")
    )
    if written:
        yield from functions(subject, *((name, grid(W)) for name, W in plain), *written.items())
    else:
        yield from matrices(*(_weight(name, W) or (name, W) for name, W in plain))
