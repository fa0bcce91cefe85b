"""The sampled loop: its proof, and the bracket of the longest sample time."""

from collections.abc import Iterator
from fractions import Fraction

from ...verifier.gone import SampledX, SampleTime
from ..common.subject import Subject
from ..evidence.responses import divergence
from ..typeset.document import Block, Section, display, paragraph
from ..typeset.numbers import exact
from .storage import storage


def section(subject: Subject) -> Section:
    longest, blocks = subject.certificate.sample_time_max, list[Block]()
    if subject.problem.is_sampled or longest:
        blocks += _loop(subject)
        blocks += _stated(subject) if subject.problem.is_sampled else ()
        blocks += _longest(subject, longest) if longest else ()
    return Section("sampling", "The sampled loop", tuple(blocks))


def _loop(subject: Subject) -> Iterator[Block]:
    yield paragraph(
        "The controller samples the state at times that are at most $h$ apart, and need not be "
        "even. Each input is applied after one constant delay of at most $τ$, and then held; "
        "before the first, $u = 0$. Any gain of the box may be used at each sample. "
        + ("The parameters keep to their rates. " if subject.problem.rates else "")
        + "Then $u = -K(x - e)$, where $e$ is the change of the state since its sample. By "
        r"Wirtinger's inequality, the $L_2$ norm of $e$ is at most $γ$ times that of $\dot x$, for "
        "$γ = τ + 2h/π$. So the loop decays exponentially if, with $V = x^⊤Xx$, $X ≻ 0$ and $S ≻ "
        "0$,"
    )
    yield display(r"\dot V + γ^2\dot x^⊤S\dot x - e^⊤Se < 0", label="sampled")
    yield paragraph("for all $x$ and $e$ that are not both zero, on all of $𝒫 × 𝒞$.")


def _stated(subject: Subject) -> Iterator[Block]:
    problem, proof = subject.problem, subject.claims.sampled_stable
    outcome = "The verifier checks [eq:sampled] for these values."
    if not isinstance(proof, SampledX):
        status = subject.verdict.claims["sampled_stable"]
        outcome = f"For these, `sampled_stable` is **{status}** ([sec:argument])."
    if not problem.sample_time:
        outcome += " With $h = 0$ the input is continuous and late, so no sample time is covered."
    yield paragraph(
        f"The stated timing. | The problem has $h = @h$ and $τ = @tau$. {outcome}",
        h=exact(problem.sample_time or Fraction(0)),
        tau=exact(problem.delay or Fraction(0)),
    )
    if isinstance(proof, SampledX):
        yield from storage(proof.proof)


def _longest(subject: Subject, found: SampleTime) -> Iterator[Block]:
    heading, delay = "The longest sample time. | ", exact(subject.problem.delay or Fraction(0))
    if found.below is None:
        yield paragraph(heading + "With $τ = @tau$, no $h$ is proved by this search.", tau=delay)
    else:
        yield paragraph(
            heading + "With $τ = @tau$, [eq:sampled] holds for $h = @h$. A longer time may be "
            "safe too, but that is not proved.",
            tau=delay,
            h=exact(found.below.bound),
        )
        yield from storage(found.below.proof)
    if found.above is not None:
        yield from divergence(subject, found.above, "A sample time that fails. | ")
