"""The gains that the controller may apply, and what a fitted box gives up."""

from collections.abc import Iterator
from fractions import Fraction

from ...control.controller.loss import sampled_loss
from ...verifier.display.text import UP, rounded
from ..common.subject import Subject, matrices
from ..typeset.document import Block, Section, count, paragraph
from ..typeset.numbers import exact

_ENCLOSED = {
    "proved": "As it happens, $K^*$ is always inside this box.",
    "refuted": "$K^*$ is not always inside this box ([sec:witnesses]), and where it is outside, "
    "the controller cannot reach it.",
}


def section(subject: Subject) -> Section:
    return Section("box", "The box of gains", tuple(_box(subject)))


def _box(subject: Subject) -> Iterator[Block]:
    box, problem = subject.verdict.box, subject.problem
    if box is None:
        return
    if problem.box is not None:
        origin = "The problem gives the box"
    elif subject.certificate.fit:
        origin = "The certificate marks its box as fitted, so it need not hold the LQR gains. It is"
    else:
        origin = "The problem leaves the choice open, and the certificate has the box"
    yield paragraph(
        rf"{origin} $𝒞 = \{{K \: \underline K ≤ K ≤ \overline K\}}$, entry by entry, "
        "with the exact walls"
    )
    yield from matrices((r"\underline K", box.lower), (r"\overline K", box.upper))
    if subject.certificate.fit:
        yield from _fitted(subject)


def _fitted(subject: Subject) -> Iterator[Block]:
    status = subject.verdict.claims["gains_enclosed"]
    yield paragraph(
        "What the fitted box gives up. | "
        + _ENCLOSED.get(status, "$K^*$ is not proved to be always inside this box.")
        + " The verdict says nothing of the cost."
    )
    if loss := sampled_loss(subject.verdict):
        yield paragraph(
            "The following is **not proved**: it comes from floating point at @samples. The best "
            r"gain found in the box has at most @ratio times the cost $\tr P$ of the LQR gain for "
            "the same value (rounded up). A gain that is still moving can cost more.",
            samples=count(loss.samples, "constant parameter value"),
            ratio=exact(Fraction(rounded(Fraction(loss.ratio), UP, 3))),
        )
