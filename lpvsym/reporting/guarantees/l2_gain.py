"""The L2 gain from the disturbances to the outputs."""

from collections.abc import Iterator

from ...verifier.display.margins import l2_scope
from ...verifier.gone import L2Gain, LargeGain
from ..common.subject import Subject
from ..evidence.responses import amplification
from ..typeset.document import Block, Section, display, paragraph
from ..typeset.numbers import exact
from .storage import sampling_terms, storage


def section(subject: Subject) -> Section:
    found = subject.certificate.l2_gain
    return Section("disturbances", "The L2 gain", tuple(_blocks(subject, found)) if found else ())


def _blocks(subject: Subject, found: L2Gain) -> Iterator[Block]:
    yield paragraph(
        r"The $L_2$ gain is the least $g$ with $∫z^⊤z\,\mathrm{d}t ≤ g^2∫w^⊤w\,\mathrm{d}t$ from "
        "rest. It is "
        f"that of {l2_scope(subject.problem)}, and it depends on the units of $w$ and $z$."
    )
    if found.above is None:
        yield paragraph("Upper end. | None is proved.")
    else:
        yield paragraph(
            "Upper end. | The gain is at most $g = @g$ by the bounded-real lemma, as with "
            "$V = x^⊤Xx > 0$ the verifier checks on $𝒫 × 𝒞$ that",
            g=exact(found.above.bound),
        )
        yield display(rf"\dot V + z^⊤z - g^2w^⊤w{sampling_terms(subject)} < 0")
        if subject.problem.is_sampled:
            yield paragraph("where $e$ and $γ$ are those of [eq:sampled].")
        yield from storage(found.above.proof)
    if found.below is None:
        yield paragraph("Lower end. | None is proved.")
    elif isinstance(subject.claims.meets_requirements, LargeGain):
        lower = exact(found.below.bound)
        yield paragraph("Lower end. | The gain is at least $@g$ ([sec:witnesses]).", g=lower)
    else:
        yield from amplification(subject, found.below, "Lower end. | ")
