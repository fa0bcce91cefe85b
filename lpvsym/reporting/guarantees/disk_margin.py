"""The disk margin at the plant's input."""

from collections.abc import Iterator

from ...verifier.display.margins import in_db_and_degrees
from ...verifier.display.text import DOWN, UP
from ...verifier.gone import DiskMargin, SmallMargin
from ..common.subject import Subject
from ..common.trees import leaf_count
from ..evidence.responses import perturbation
from ..typeset.document import Block, Section, count, display, paragraph
from ..typeset.numbers import exact


def section(subject: Subject) -> Section:
    found = subject.certificate.disk_margin
    return Section("disk", "The disk margin", tuple(_blocks(subject, found)) if found else ())


def _blocks(subject: Subject, found: DiskMargin) -> Iterator[Block]:
    yield paragraph(
        "This section is about **frozen loops in continuous time**: it covers neither parameters "
        "that move nor sampling. Multiply each input by $(2 + δ_j)/(2 - δ_j)$, with a complex "
        "$δ_j$. The disk margin is the greatest $a$ for which the loop is stable whenever each "
        "$|δ_j| < a$, and the figure here is its least value over $𝒫 × 𝒞$. It allows the gain to "
        r"change by the factor $(2 + a)/(2 - a)$ either way, **or** the phase by $2\arctan(a/2)$. "
        "The classical margins are at least as large."
    )
    if subject.verdict.claims["frozen_stable"] == "refuted":
        yield paragraph("A frozen loop is unstable ([sec:witnesses]), so the disk margin is 0.")
        return
    if found.below is None:
        yield paragraph("Lower end. | None is proved.")
    else:
        yield paragraph(
            "Lower end. | The disk margin is at least @margin, rounded down. Let the plant's "
            "input be $u + d$, and $y = u + d/2$. The certificate covers $𝒫 × 𝒞$ by @cells, each "
            "with a $V = x^⊤Xx > 0$ and a diagonal $D ≻ 0$ such that, for $a = @a$,",
            margin=in_db_and_degrees(found.below.bound, DOWN),
            cells=count(leaf_count(found.below.cover), "cell"),
            a=exact(found.below.bound),
        )
        yield display(r"\dot V + a^2y^⊤Dy - d^⊤Dd < 0")
        yield paragraph("The perturbation is $d_j = δ_jy_j$, so $V$ falls if each $|δ_j| ≤ a$.")
    if found.above is None:
        yield paragraph("Upper end. | None is proved.")
    elif isinstance(subject.claims.meets_requirements, SmallMargin):
        yield paragraph(
            "Upper end. | The disk margin is at most @margin, rounded up ([sec:witnesses]).",
            margin=in_db_and_degrees(found.above.bound, UP),
        )
    else:
        yield from perturbation(subject, found.above, "Upper end. | ")
