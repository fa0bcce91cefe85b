"""The data of a dissipation inequality, which proves all about sampling and disturbances."""

from collections.abc import Iterator

from ...verifier.model.certificate import Dissipation
from ...verifier.model.problem import Table
from ..common.subject import Subject, matrices
from ..typeset.document import Block, count, paragraph


def sampling_terms(subject: Subject) -> str:
    """What a sampled loop adds to the derivative of x'Xx, in LaTeX."""
    return r" + γ^2\dot x^⊤S\dot x - e^⊤Se" * subject.problem.is_sampled


def storage(proof: Dissipation) -> Iterator[Block]:
    """The matrices, and how a schedule that is held between samples is covered."""
    named = [] if proof.S is None else [("S", proof.S)]
    if isinstance(proof.X, Table):
        yield paragraph(
            "Here $X$ is a continuous, piecewise polynomial function of the parameters, so the "
            "proof **needs them to keep to their rates**. The certificate has its @coefficients.",
            coefficients=count(len(proof.X.values), "Bernstein coefficient"),
        )
    else:
        named.insert(0, ("X", proof.X))
    if named:
        yield paragraph("The proof has")
        yield from matrices(*named)
    if proof.widening is not None:
        yield paragraph(
            "A held gain is that of an earlier $ρ$. From the slope of the schedule and **the "
            "rates**, the verifier bounds how far it is out of date, and checks the inequality on "
            "the box widened on each side by"
        )
        yield from matrices((r"\text{widening}", proof.widening))
    elif proof.held:
        yield paragraph(
            "A held gain is that of an earlier $ρ$. So the verifier checks the inequality for each "
            "gain of the whole schedule at each $ρ$, by @boxes whose hull holds them all.",
            boxes=count(len(proof.held), "box", "boxes"),
        )
