"""What a fitted box gives up."""

from collections.abc import Iterator
from fractions import Fraction

from ...control.controller.loss import sampled_loss
from ...verifier.display.text import UP, rounded
from ..common.subject import Subject
from ..typeset.document import Block, count, paragraph
from ..typeset.numbers import exact

_ENCLOSED = {
    "proved": "As it happens, $K^*$ is always inside this box.",
    "refuted": "$K^*$ is not always inside this box ([sec:witnesses]), and where it is outside, "
    "the controller cannot reach it.",
}


def fitted_box(subject: Subject) -> Iterator[Block]:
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
