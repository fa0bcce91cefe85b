"""How each proof establishes its claim, in a paragraph or two."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...verifier.model import certificate as records
from ...verifier.rules import stability_goal
from ..common.subject import Subject
from ..common.trees import leaf_count, leaves
from ..guarantees.dissipation import checked
from ..typeset.document import (
    Block,
    count,
    display,
    paragraph,
)

_SANDWICH = (
    r"Given `well_posed`, matrices $U ≻ 0$ and $L$ with $\Ric(U) ≺ 0 ≺ \Ric(L)$ enclose the "
    "Riccati solution, $L ≺ P ≺ U$, and so bound each entry of $K^*$."
)


def _on_cover(cover: Sequence[Any]) -> str:
    cells = leaf_count(cover)
    return "On all of $𝒫$" if cells == 1 else f"On each of {count(cells, 'cell')} that cover $𝒫$"


def _detectable(proof: records.Stabilisable | None) -> str:
    if proof is None:
        return "As $Q ≻ 0$, it is detectable."
    if isinstance(proof, records.Stabiliser):
        return "One gain $L$ makes $A - LQ$ stable on all of $𝒫$, so it is detectable."
    return (
        f"{_on_cover(proof)}, a $U ≻ 0$ with $AU + UA^⊤ - UQU ≺ 0$ makes $A - UQ$ "
        "stable, so it is detectable."
    )


def well_posed(subject: Subject, proof: records.Riccati, heading: str) -> Iterator[Block]:
    enclosure = subject.certificate.enclosure
    if isinstance(proof.stabilisable, records.Stabiliser):
        argument = "The certificate has one gain with a common Lyapunov matrix on all of $𝒫$"
    else:
        cover = _on_cover(proof.stabilisable or (enclosure.cover if enclosure else ()))
        argument = (
            rf"{cover}, the certificate has a polynomial matrix $U ≻ 0$ with $\Ric(U) ≺ 0$, "
            "for the form [eq:care]. Then $U$ is a Lyapunov matrix for the gain $R^{-1}B^⊤U$"
        )
    detectable = _detectable(proof.detectable)
    yield paragraph(f"{heading}{argument}, so {subject.believed} is stabilisable. {detectable}")


def by_frozen_stable(
    subject: Subject, proof: records.ByFrozenStable, heading: str
) -> Iterator[Block]:
    yield paragraph(
        f"{heading}By `frozen_stable` some gain stabilises {subject.believed} at each parameter "
        f"value, so it is stabilisable. {_detectable(proof.detectable)}"
    )


def inside(subject: Subject, _: records.Inside, heading: str) -> Iterator[Block]:
    enclosure = subject.certificate.enclosure
    assert enclosure is not None
    sandwiches = list(leaves(enclosure.cover))
    yield paragraph(
        f"{heading}{_SANDWICH} The certificate covers $𝒫$ by @cells with such a pair, polynomials "
        "of degree at most @degree. The bounds are the outer ends of the intervals for "
        "[eq:bounds], and they lie in the box.",
        cells=count(len(sandwiches), "cell"),
        degree=max(sum(term.power) for x in sandwiches for term in x.U + x.L),
    )


def outside(_: Subject, __: records.Outside, heading: str) -> Iterator[Block]:
    yield paragraph(
        f"{heading}{_SANDWICH} The witness of [sec:witnesses] has such a pair at its "
        "parameter value."
    )


def frozen(subject: Subject, proof: records.LyapunovProof, heading: str) -> Iterator[Block]:
    yield paragraph(heading + "Hold the parameters and the gain constant.")
    yield from checked(subject, stability_goal(subject.problem, "frozen_stable"), proof)
    yield paragraph("So each frozen loop is stable. This says nothing about parameters that move.")


def _convergence(heading: str, *why: Block) -> Iterator[Block]:
    """`why` shows that the return difference is strictly positive real."""
    yield paragraph(
        heading + "This needs `gains_enclosed` and `frozen_stable`, and one condition more, as a "
        "gain can otherwise stop on a wall. With $D = K - K^*$ and $A^* = A - BK^*$, the function "
        "$R + RD(sI - A^*)^{-1}B$ must be strictly positive real for every gain of the box."
    )
    yield from why
    yield paragraph(
        "The condition gives $⟨∇J, D⟩ > 0$ wherever $D ≠ 0$. Integrate each entry of $D$, "
        "divided by its factor $M$, from $K^*$ to $K$, and add up. That sum falls along [eq:flow] "
        "at the rate $α⟨∇J, D⟩$ and is unbounded at the walls, so $K$ tends to $K^*$."
    )


def single_input(_: Subject, __: records.ByCommonX, heading: str) -> Iterator[Block]:
    why = paragraph(
        "With one input this follows from `quadratically_stable`, because $A_K$ and $A^*$ have a "
        "common Lyapunov matrix and differ by rank one."
    )
    return _convergence(heading, why)


def positive_real(_: Subject, proof: records.PositiveReal, heading: str) -> Iterator[Block]:
    why = paragraph(
        "To show that, the certificate covers $𝒫 × 𝒞$ by @cells. For each it has a symmetric "
        "$Z$ such that, with $K^*$ anywhere within its proved bounds,",
        cells=count(leaf_count(proof.cover), "cell"),
    )
    lemma = display(
        r"\begin{bmatrix} (A^*)^⊤Z + ZA^* & ZB - D^⊤R \\ B^⊤Z - RD & -2R \end{bmatrix} ≺ 0"
    )
    return _convergence(heading, why, lemma)
