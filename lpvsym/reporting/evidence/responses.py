"""Witnesses that are the response of one frozen loop: to sampling, or to a sinusoid."""

from collections.abc import Iterator

from ...verifier.display.margins import in_db_and_degrees
from ...verifier.display.text import UP
from ...verifier.model import certificate as records
from ..common.subject import Subject, indexed, matrices
from ..typeset.document import Block, paragraph
from ..typeset.numbers import exact
from .refutations import frozen_loop


def divergence(subject: Subject, witness: records.Diverges, heading: str = "") -> Iterator[Block]:
    yield from frozen_loop(subject, subject.locate(witness.at), witness.K, heading)
    yield paragraph(
        "Sample this loop with the period $@period$ and the delay $@delay$. The verifier encloses "
        "the map of one period, and shows by a quadratic form that "
        + (
            "some solution decays at a rate below $@rate$."
            if witness.rate
            else "it has an eigenvalue outside the unit circle. So some solution diverges."
        ),
        period=exact(witness.period),
        delay=exact(witness.delay),
        rate=exact(witness.rate),
    )


def _sinusoid(
    subject: Subject, witness: records.Response, heading: str, signal: str
) -> Iterator[Block]:
    yield from frozen_loop(subject, subject.locate(witness.at), witness.K, heading)
    yield paragraph(
        f"Let ${signal}$ be a sinusoid of angular frequency $@omega$. Its complex amplitude has "
        "these real and imaginary parts, in two columns:",
        omega=exact(witness.frequency),
    )
    yield from matrices((signal, witness.signal))


def perturbation(subject: Subject, witness: records.Response, heading: str = "") -> Iterator[Block]:
    yield from _sinusoid(subject, witness, heading, "d")
    yield paragraph(
        "Add $d$ to the plant's input. The steady response $y = u + d/2$ has $|d_j| ≤ a|y_j|$ for "
        "$a = @a$, so $δ_j = d_j/y_j$ puts a pole on the imaginary axis. The disk margin is at "
        "most @margin, rounded up.",
        a=exact(witness.bound),
        margin=in_db_and_degrees(witness.bound, UP),
    )


def amplification(
    subject: Subject, witness: records.Response, heading: str = ""
) -> Iterator[Block]:
    yield from _sinusoid(subject, witness, heading, "w")
    yield paragraph(
        "The steady response has $‖z‖ ≥ g‖w‖$ for $g = @g$, so the $L_2$ gain is at least that.",
        g=exact(witness.bound),
    )


def small_margin(subject: Subject, _: records.SmallMargin) -> Iterator[Block]:
    found = subject.certificate.disk_margin
    assert found and found.above
    return perturbation(subject, found.above)


def large_gain(subject: Subject, _: records.LargeGain) -> Iterator[Block]:
    found = subject.certificate.l2_gain
    assert found and found.below
    return amplification(subject, found.below)


def large_output(subject: Subject, witness: records.LargeOutput) -> Iterator[Block]:
    required = subject.problem.requirements
    assert required and required.output_limit
    yield from _sinusoid(subject, witness.response, "", "w")
    yield paragraph(
        "Each disturbance keeps to its limit. But the steady response of $@z$ has an amplitude of "
        "at least $@peak$, and its limit is $@limit$.",
        z=indexed("z", witness.output),
        peak=exact(witness.response.bound),
        limit=exact(required.output_limit[witness.output]),
    )
