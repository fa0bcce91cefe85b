"""The problem: the plant as the user wrote it, the polytope and the weights."""

from collections.abc import Iterator
from fractions import Fraction

from ...verifier.core.matrix import Matrix
from ...verifier.display.controller import has_gain
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.display.problem import range_ends
from ...verifier.model.plant import open_loop
from ..common.functions import equations, functions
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
from . import derived

# The matrices of the model, in the order of printing.
_MODEL = "E", "A", "B", "Bw", "Cy", "Dy", "Dyw", "Cz", "Dz", "Dzw"


def section(subject: Subject) -> Section:
    parts = (_model, _equations, _names, _remarks, _signals, _polytope, _cost)
    return Section("plant", "The plant", tuple(block for x in parts for block in x(subject)))


def _varies(subject: Subject, name: str) -> bool:
    if name in subject.plant.functions:
        return bool(subject.plant.uses(name))
    return not all(M.is_zero() for M in getattr(subject.problem, name)[1:])


def _symbol(subject: Subject, name: str) -> str:
    """Beside equations, the plain letters are kept for the matrices of the whole plant."""
    return r"\tilde " * bool(subject.written.equations) + derived.symbol(name)


def _state_space(subject: Subject) -> list[str]:
    x, u = (rf"\tilde {letter}" if subject.written.equations else letter for letter in "xu")

    def term(name: str, signal: str) -> str:
        if name not in ("A", "B", *subject.plant.functions):
            return ""
        return f"{_symbol(subject, name)}{'(ρ)' * _varies(subject, name)}{signal}"

    def total(*names: str) -> str:
        return " + ".join(filter(None, map(term, names, (x, u, "w"))))

    rate = f"{x}^+" if subject.problem.discrete else rf"\dot{{{x}}}"
    signals = ((s, total(f"C{s}", f"D{s}", f"D{s}w")) for s in "yz")
    state = f"{term('E', '')}{rate} = {total('A', 'B', 'Bw')}"
    return [state, *(f"{s} = {right}" for s, right in signals if right)]


def _model(subject: Subject) -> Iterator[Block]:
    problem, design = subject.problem, subject.plant.design
    if not design.matrix_order:
        return
    if subject.written.equations:
        yield paragraph(
            r"Let $\tilde x$ be (@states), and $\tilde u$ be (@inputs). They follow",
            states=", ".join(problem.states[: design.matrix_order]),
            inputs=", ".join(problem.actuators or problem.inputs),
        )
        yield display(*_state_space(subject))
    elif (
        subject.is_state_feedback and not is_nonlinear(subject.verdict) and not subject.written.trim
    ):
        yield paragraph("The plant and its feedback are")
        yield display(*_state_space(subject), "u = -Kx", label="plant")
    else:
        yield paragraph("The plant is")
        yield display(*_state_space(subject), label="plant")
    yield paragraph("with")
    written = {name: getattr(subject.written, name) for name in _MODEL}
    for name in "AB":
        written[name] = written[name] or subject.affine(getattr(problem, name))
    yield from functions(subject, *((_symbol(subject, k), x) for k, x in written.items() if x))


def _equations(subject: Subject) -> Iterator[Block]:
    written = subject.written
    if written.equations:
        yield paragraph("The plant has these equations, which the certificate holds as written:")
        yield equations(written.equations)
    if written.trim:
        yield paragraph(
            "The verifier checks that this trim is an equilibrium for every $ρ$. A state that is "
            "not listed rests at 0:"
        )
        yield equations(f"{name}={formula}" for name, formula in written.trim)
    if written.equations:
        yield from derived.plant(subject)


def _remarks(subject: Subject) -> Iterator[Block]:
    if subject.written.E and subject.problem.discrete:
        yield paragraph("From here on, $E$ is divided out. A proof shows it to be invertible.")
    elif subject.written.E:
        yield paragraph(
            r"The model has **no term in the rate of change of** $E$: if the physics has one, "
            "it must be part of $A$. A proof also shows $E$ to be invertible where it applies. "
            "From here on it is divided out, so that $A$ stands for $E^{-1}A$, and so on."
        )
    if not subject.plant.is_affine(open_loop):
        yield paragraph(
            "The verifier works from these very formulas. To check a proof on a cell of $𝒫$, it "
            "brings the entries over one denominator, shows that to be positive, and multiplies "
            "the inequality by it. A function such as a cosine, or an irrational constant, is "
            "replaced by a polynomial and a proved bound on the remainder."
        )
    elif subject.verdict.box and not subject.written.equations and _varies(subject, "B"):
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
    if not names or (is_plain and not units.keys() & set(names)):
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
        *_named(subject, "r", "reference", problem.references),
        *_named(subject, "y", "sensor", problem.sensors),
        *_named(subject, "z", "output", problem.outputs),
    )
    if not has_gain(problem):
        gains = ""
    elif problem.m > 1:
        gains = "The gain $K_{ij}$ acts from the state $x_j$ on the input $u_i$."
    else:
        gains = "The gain $K_j$ acts on the state $x_j$."
    labels = " Units are labels: no proof converts or checks them." * bool(problem.units)
    if names or gains:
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
    written = {name: x for name in "QCRN" if (x := getattr(subject.written, name)) is not None}
    numbers = {"Q": None if "C" in written else problem.Q, "R": problem.R}
    plain = [(name, W) for name, W in numbers.items() if W is not None and name not in written]
    if not written and not plain:
        return
    yield paragraph(
        f"The LQR cost is the {'sum over the samples' if problem.dt else 'integral'} of "
        + f"$x^⊤Qx{' + 2x^⊤Nu' * ('N' in written)} + u^⊤Ru$, with "
        + ("$Q = C^⊤C$ and" if "C" in written else "the weights")
    )
    if written:
        yield from functions(subject, *((name, grid(W)) for name, W in plain), *written.items())
    else:
        yield from matrices(*(_weight(name, W) or (name, W) for name, W in plain))
