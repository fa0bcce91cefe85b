"""The inequality of a common Lyapunov matrix at the vertices, to check with a pencil."""

from collections.abc import Iterator
from itertools import islice

from ...verifier.core.definite import corner_count, rank_one_corners
from ...verifier.core.matrix import Matrix, symmetrised
from ...verifier.model.problem import Box, Point
from ..common import sizes
from ..common.definiteness import MINOR_DIGITS, evidence, minors, pivots, shown
from ..common.subject import Subject, indexed, long_table, matrices
from ..typeset.document import (
    Block,
    Code,
    Inline,
    Section,
    count,
    display,
    listed,
    paragraph,
)
from ..typeset.formula import Formula
from ..typeset.numbers import cut, exact
from .stability import common_proofs, constant

_LISTED_VERTICES = 32
# Vertices times the cube of the size: about a second of elimination.
_WORK = 400_000


def section(subject: Subject) -> Section:
    return Section("vertices", "The inequality at the vertices", tuple(_checks(subject)))


def _checks(subject: Subject) -> Iterator[Block]:
    box, proofs = subject.box, common_proofs(subject)
    if box is None or not proofs:
        return
    if not subject.plant.is_affine(subject.verdict.loop.select) or any(x.covers for x in proofs):
        yield paragraph(
            "The proof of [eq:decrease] does not rest on the vertices of $𝒫$ alone. "
            "The verifier expands the loop in Bernstein polynomials on cells that cover $𝒫$. At "
            "each $ρ$ it is then a convex combination of finitely many matrices, and the "
            "inequality is checked at each of those, for the whole box."
        )
        return
    for number, proof in enumerate(proofs):
        heading, X, multipliers = (
            "The given matrix. | " * number,
            constant(subject, proof),
            proof.multipliers,
        )
        yield paragraph(f"{heading}This is how the verifier checks [eq:decrease].")
        if "flow" in multipliers and not box.half.is_zero():
            yield from _by_multipliers(subject, box, X, multipliers["flow"])
        else:
            yield from _at_vertices(subject, box, X)


def _corners(subject: Subject) -> list[Point]:
    return list(dict.fromkeys(subject.plant.polytope.corners()))


def _at_vertices(subject: Subject, box: Box, X: Matrix) -> Iterator[Block]:
    problem, corners = subject.problem, _corners(subject)
    gains = corner_count(box.half)
    total = len(corners) * gains
    also = f" and in ${subject.letter}$ separately" * (gains > 1)
    reason = f"$N$ is affine in $ρ${also}, so the vertices decide"
    if 1 < gains < 2 ** (problem.m * problem.n):
        reason += (
            ". Of the box, those suffice whose choices of wall form a sign matrix of rank one, "
            "because the worst gain for any given $x$ is among them"
        )
    product = ": @gains of the box at each of @corners of $𝒫$"
    yield paragraph(
        f"{reason}. That leaves @total{product * (len(corners) > 1 < gains)}.",
        total=count(total, "matrix", "matrices"),
        gains=count(gains, "vertex", "vertices"),
        corners=count(len(corners), "vertex", "vertices"),
    )
    vertices = ((rho, box.mid + E) for rho in corners for E in rank_one_corners(box.half))
    found = [
        (rho, K, -symmetrised(X @ subject.verdict.loop.matrix(rho, K)))
        for rho, K in islice(vertices, max(1, _WORK // len(X.rows) ** 3))
    ]
    if total <= _LISTED_VERTICES:
        found.sort(key=lambda vertex: (vertex[0], vertex[1].entries()))
        yield from _each_vertex(subject, box, found)
    else:
        yield from _worst_vertex(subject, found, total)


def _each_vertex(
    subject: Subject, box: Box, found: list[tuple[Point, Matrix, Matrix]]
) -> Iterator[Block]:
    n = subject.verdict.loop.order
    head: list[Inline] = ["", *subject.parameters]
    rows: list[list[Inline | int]] = [[k, *map(exact, v[0])] for k, v in enumerate(found, 1)]
    if box.half.is_zero():
        walls = ""
    elif len(subject.entries) <= 2:
        head += [subject.member(i, j) for i, j in subject.entries]
        for line, (_, K, _) in zip(rows, found, strict=True):
            line += map(exact, K.entries())
        walls = ""
    else:
        head.append("walls")
        for line, (_, K, _) in zip(rows, found, strict=True):
            signs = ("".join("-+"[x > 0] for x in offsets) for offsets in (K - box.mid).rows)
            line.append(Code(" ".join(signs)))
        walls = " The walls are listed gain by gain, `-` for the lower and `+` for the upper."
    if n <= 2:
        places = [(i, j) for i in range(n) for j in range(i, n)]
        head += [*(indexed("N", *x) for x in places), *[r"$\det N$"] * (n == 2)]
        for line, (_, _, N) in zip(rows, found, strict=True):
            line += [cut(x, MINOR_DIGITS) for x in [N[x] for x in places] + minors(N)[1:]]
        lead = "In each, $N_{11}$" + (r" and $\det N$ are" if n == 2 else " is") + " positive."
    else:
        head += [indexed("π", k) for k in range(n)]
        for line, (_, _, N) in zip(rows, found, strict=True):
            kind, values = shown(N, 4)
            line += values
        lead = f"The {kind}s $π_i$ of each are all positive."
    yield paragraph(lead + walls)
    yield from long_table("lr", head, rows)


def _worst_vertex(
    subject: Subject, found: list[tuple[Point, Matrix, Matrix]], total: int
) -> Iterator[Block]:
    table = [pivots(N) for _, _, N in found]
    scope = "all of them" if len(found) == total else f"the first {len(found):,}"
    least = [min(column) for column in zip(*table, strict=True)]
    yield paragraph(
        f"The verifier finds every pivot of each to be positive. Over {scope}, the least values "
        "of the pivots are, in order, @least.",
        least=listed(cut(x, 4) for x in least),
    )
    rho, K, N = found[[line[-1] for line in table].index(least[-1])]
    if subject.box and not subject.box.half.is_zero():
        yield paragraph("The last pivot is least@where for", where=subject.where(rho))
        yield from matrices((subject.letter, K))
    else:
        yield paragraph("The last pivot is least@where.", where=subject.where(rho))
    if len(N.rows) <= 4:
        yield paragraph("There $N$ has @evidence:", evidence=evidence(N))
        yield from matrices(("N", N), show=lambda x: cut(x, 12, 6))


def _by_multipliers(subject: Subject, box: Box, X: Matrix, weights: Matrix) -> Iterator[Block]:
    problem, corners = subject.problem, _corners(subject)
    B = r"B\diag(ω)" if "scale" in subject.plant.functions else "B"
    yield paragraph(
        "Instead of testing each vertex of the box, the proof bounds the effect of the gain with "
        "the positive multipliers"
    )
    yield from matrices(("Λ", weights))
    yield paragraph(
        "Let $N_0$ be $N$ at the centre of the box, $h_{ij}$ its half-widths, $e_j$ a unit vector "
        f"and $b_i$ a column of ${B}$. By Young's inequality, $N ⪰ N′$ on the whole box, where"
    )
    yield display(r"N′ = N_0 - ∑_{i,j} (Λ_{ij} h_{ij}^2 e_j e_j^⊤ + X b_i b_i^⊤ X/Λ_{ij})")
    on_states = Matrix.diagonal(
        [
            sum(weights[i, j] * box.half[i, j] ** 2 for i in range(problem.m))
            for j in range(problem.n)
        ]
    )
    on_inputs = Matrix.diagonal([sum(1 / x for x in line) for line in weights.fractions()])
    rows: list[list[Formula | int]] = []
    for number, rho in enumerate(corners[: min(_LISTED_VERTICES, 1 + _WORK // problem.n**4)], 1):
        G = X @ subject.plant.at(rho, subject.verdict.loop.select)[1]
        N = (
            -symmetrised(X @ subject.verdict.loop.matrix(rho, box.mid))
            - on_states
            - G @ on_inputs @ G.T
        )
        kind, values = shown(N, 4)
        rows.append([number, *map(exact, rho), *values[: sizes.MATRIX_SIDE]])
    yield paragraph(
        f"For each gain $N$ is affine in $ρ$, so the vertices of $𝒫$ decide. There, the {kind}s "
        "$π_i$ of $N′$ are all positive:"
    )
    names = (indexed("π", k) for k in range(min(problem.n, sizes.MATRIX_SIDE)))
    yield from long_table("lr", ("vertex", *subject.parameters, *names), rows)
    if len(rows) < len(corners):
        yield paragraph("These are the first @a of @b vertices.", a=len(rows), b=len(corners))
