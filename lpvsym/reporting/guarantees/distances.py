"""How far the box is from instability: the distance problems, the d_i and their witnesses."""

from collections.abc import Iterator

from ...verifier.core.routh import routh_polynomial
from ...verifier.model.certificate import Crossing, Unstable
from ...verifier.rules import goal_of
from ..common import sizes
from ..common.subject import Subject, indexed, long_table, matrices
from ..common.trees import leaf_count
from ..typeset.document import Block, Inline, Section, count, display, paragraph, text
from ..typeset.formula import math
from ..typeset.numbers import bracket, cut, exact
from .dissipation import checked

_WITNESS_ENTRIES = 72


def section(subject: Subject) -> Section:
    blocks = tuple(_distances(subject)) if subject.verdict.distances else ()
    return Section("distances", "The distance from instability", blocks)


def _distances(subject: Subject) -> Iterator[Block]:
    brackets, certificate = subject.verdict.distances or [], subject.certificate
    yield paragraph("For each Routh polynomial, the distance problem is")
    K = subject.letter
    yield display(rf"d_i = \inf_{{{K}′, {K}, ρ}} ‖{K} - {K}′‖_F", label="distance")
    yield paragraph(
        f"subject to ${K}′ ∈ 𝒞$, $ρ ∈ 𝒫$ and $f_i ≤ 0$ at ${K}$ and $ρ$, and $d_i = ∞$ if there is "
        f"no such ${K}$. If every $d_i$ is positive, every gain of the box is stabilising by "
        f"[eq:region], and ${K}$ must leave the box by the least $d_i$ before that can fail."
        + " The distances are those of the offset $Δ$ in [eq:gain], and not of the gain."
        * bool(subject.certificate.schedule)
        + subject.simplified
    )
    if isinstance(witness := subject.claims.frozen_stable, Unstable):
        yield paragraph(
            "Here $d_@i = 0$: the gain of [sec:witnesses] is in the box and has $f_@i ≤ 0$.",
            i=witness.index,
        )
    if all(not low and high is None for low, high in brackets):
        other = "other " * isinstance(witness, Unstable)
        yield paragraph(f"The certificate has no {other}bounds on the $d_i$.")
        return
    yield paragraph("Each $d_i$ is proved to lie in the interval below, which is rounded outward.")
    rows: list[list[Inline]] = []
    found = {i: x.above for i, x in enumerate(certificate.distances) if x.above}
    cleared = False
    for i, ends in enumerate(brackets):
        below = certificate.distances[i].below if certificate.distances else None
        if below and below.distance == ends[0]:
            source: Inline = count(leaf_count(below.cover), "plane")
            cleared = True
        elif certificate.zero_exclusion and certificate.zero_exclusion.distance == ends[0]:
            source = "zero exclusion"
        else:
            source = "a Lyapunov matrix" if ends[0] else "(none)"
        above = math(K + "^{(@i)}", i=i + 1) if i in found else "(none)"
        rows.append([indexed("d", i), bracket(ends), source, above])
    yield from long_table("l", ("", "interval", "lower end by", "upper end by"), rows)
    yield from _lower_ends(subject, cleared)
    if found:
        yield from _witnesses(subject, found)


def _lower_ends(subject: Subject, cleared: bool) -> Iterator[Block]:
    K = subject.letter
    if cleared:
        yield paragraph(
            "Separating planes. | For a lower end $δ$, the parameters and the gains within $δ$ of "
            "the box are divided into cells. Each cell has a matrix $W$ such that"
        )
        yield display(rf"f_i({K}, ρ) + ⟨W, {K}⟩ - \max_{{{K}′ ∈ 𝒞}} ⟨W, {K}′⟩ > δ‖W‖_F")
        yield paragraph(
            f"on all of it, with any denominator cleared, as its Bernstein coefficients show. "
            f"Where $f_i ≤ 0$, this puts ${K}$ "
            "more than $δ$ from the box."
        )
    if exclusion := subject.certificate.zero_exclusion:
        yield paragraph(
            "Zero exclusion. | At one frequency and for one direction of the inputs, a pole on "
            f"the imaginary axis is a linear condition on ${K}$. Trees over those and the "
            "parameters show that no gain within $δ = @d$ of the box meets it. "
            "The box is stabilising, so every $d_i ≥ δ$.",
            d=exact(exclusion.distance),
        )
    if (radius := subject.certificate.figure("radius")) and radius.bound and radius.proof:
        yield paragraph(
            f"Lyapunov matrix. | Add $d$ to ${K}x$, and let $δ = @d$.", d=exact(radius.bound)
        )
        yield from checked(subject, goal_of(subject.problem, "radius", radius.bound), radius.proof)
        yield paragraph(
            f"A change of ${K}$ up to the size $δ$ has $‖d‖ ≤ δ‖x‖$, so $V$ still falls, and every "
            "$d_i ≥ δ$."
        )


def _witnesses(subject: Subject, found: dict[int, Crossing]) -> Iterator[Block]:
    problem, known = subject.problem, len(found)
    noun = "offset" if subject.verdict.schedule else "gain"
    most = max(1, _WITNESS_ENTRIES // len(subject.entries))
    nearest = sorted(sorted(found, key=lambda i: found[i].distance)[:most])
    yield paragraph(
        f"Witnesses. | An upper end is a bound on the distance from the box to one {noun} that has "
        "$f_i ≤ 0$. @which",
        which=text(
            f"These {noun}s are"
            if len(nearest) == known
            else f"The certificate has {count(known, f'such {noun}')}, and the nearest are"
        ),
    )
    names = {i: math(subject.letter + "^{(@i)}", i=i + 1) for i in nearest}
    yield from matrices(*((names[i], found[i].K) for i in nearest))
    if problem.n > sizes.MATRIX_SIDE:
        return
    yield paragraph("and they fail at these parameter values:" if problem.p else "and they give:")
    rows = []
    for i in nearest:
        rho = subject.locate(found[i].at)
        value = routh_polynomial(subject.closed(found[i].at, found[i].K), i + 1)[0, 0]
        failure = math("@f = @value", f=indexed("f", i), value=cut(value))
        rows.append((names[i], *map(exact, rho), failure))
    yield from long_table(f"l{'r' * problem.p}l", [noun, *subject.parameters, "value"], rows)
