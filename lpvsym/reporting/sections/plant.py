"""The problem: the plant, the polytope and the weights."""

from collections.abc import Iterator

from ...verifier.kernel.algebra.matrix import Matrix
from ..common.subject import Subject, indexed, long_table, matrices
from ..typeset.document import Block, Section, Text, count, display, listed, paragraph, text
from ..typeset.formula import Formula, fenced
from ..typeset.notation import math
from ..typeset.numbers import exact
from ..typeset.symbols import is_alias


def section(subject: Subject) -> Section:
    return Section("plant", "The plant", (*_plant(subject), *_polytope(subject), *_cost(subject)))


def _varies(terms: tuple[Matrix, ...]) -> str:
    return "" if all(M.is_zero() for M in terms[1:]) else "(ρ)"


def _named(letter: str, kind: str, names: tuple[str, ...]) -> Text:
    """A sentence that gives the user's names, unless they are only x1, x2, ..."""
    if names in ((letter,), tuple(f"{letter}{k}" for k in range(1, len(names) + 1))):
        return ()
    parts = (text("@x is “@name”", x=indexed(letter, k), name=x) for k, x in enumerate(names))
    return text(f"The {kind} @shown. ", shown=listed(parts))


def _plant(subject: Subject) -> Iterator[Block]:
    problem, derivation = subject.problem, subject.derivation
    A, B = f"A{_varies(problem.A)}", f"B{_varies(problem.B)}"
    yield paragraph("The plant and its feedback are")
    yield display(rf"\dot x = {A}x + {B}u", "u = -Kx", label="plant")
    yield paragraph("with")
    grids = (subject.printer.grid(M) for M in (derivation.A, derivation.B))
    yield from matrices(*zip("AB", grids, strict=True))
    names = _named("x", "state", problem.states) + _named("u", "input", problem.inputs)
    if problem.m > 1:
        gains = "The gain $K_{ij}$ acts from the state $x_j$ on the input $u_i$."
    else:
        gains = "The gain $K_j$ acts on the state $x_j$."
    yield paragraph(f"@names{gains}", names=names)
    if _varies(problem.B):
        yield paragraph(
            "Here $B$ depends on the parameters too. Still, $A - BK$ is affine in $ρ$ for a fixed "
            "gain and affine in $K$ for a fixed $ρ$, which is all that the tests at vertices need."
        )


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
    if problem.ranges is None:
        points = list(dict.fromkeys(problem.corners()))
        yield paragraph(
            "The parameter @rho lies in $𝒫$, the convex hull of @points:",
            points=count(len(points), "point"),
            **values,
        )
        rows = ((k, *map(exact, point)) for k, point in enumerate(points, 1))
        yield from long_table("l" + "r" * problem.p, ["point", *subject.parameter_heads], rows)
    elif problem.p == 1:
        ends = fenced(*map(exact, problem.ranges[0]), fences="[]")
        yield paragraph("The parameter @rho lies in $𝒫 = @ends$.", ends=ends, **values)
    else:
        yield paragraph("The parameter @rho lies in $𝒫$, the product of these ranges:", **values)
        ranges = ((x, *map(exact, ends)) for x, ends in zip(symbols, problem.ranges, strict=True))
        yield from long_table("lrr", ("parameter", "from", "to"), ranges)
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
    yield paragraph("The LQR cost is the integral of $x^⊤Qx + u^⊤Ru$, with the weights")
    weights = (("Q", problem.Q), ("R", problem.R))
    yield from matrices(*(_weight(name, W) or (name, W) for name, W in weights))
