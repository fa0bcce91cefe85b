"""The arithmetic of a figure's witness: one frozen loop, or a periodic run."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...verifier.core.matrix import Matrix
from ...verifier.display.explanation import timing_of
from ...verifier.display.margins import in_db_and_degrees
from ...verifier.display.runs import PeriodicRun
from ...verifier.display.shortfalls import short_figures
from ...verifier.display.text import UP
from ...verifier.model import certificate as records
from ..common import sizes
from ..common.subject import Subject, long_table, matrices
from ..typeset.document import Block, paragraph
from ..typeset.numbers import exact
from .refutations import frozen_loop, not_stable


def worked(subject: Subject, figure: records.Figure, heading: str = "") -> Iterable[Block]:
    return WORKED[type(figure.witness)](subject, figure, figure.witness, heading)


def one_fails(subject: Subject, _: records.OneFails) -> Iterator[Block]:
    for figure in short_figures(subject.verdict):
        yield from worked(subject, figure)


def divergence(subject: Subject, witness: records.Diverges, heading: str = "") -> Iterator[Block]:
    run, (first, *others) = PeriodicRun.of(subject.verdict, witness), witness.legs
    if others:
        yield from _legs(subject, run, heading)
    else:
        yield from frozen_loop(subject, subject.locate(first.at), first.K, heading)
        if run.is_sampled:
            yield paragraph("Sample it with the period $@h$.", h=exact(first.time))
    if witness.delay:
        yield paragraph("Each input acts after the delay $@delay$.", delay=exact(witness.delay))
    yield paragraph(
        "The verifier encloses the map of one repetition of this run. By the trace of a high "
        "power, it shows that "
        + (
            "some solution decays at a rate below $@rate$."
            if witness.rate
            else "the map has an eigenvalue outside the unit circle. So some solution diverges."
        ),
        rate=exact(witness.rate),
    )


def _legs(subject: Subject, run: PeriodicRun, heading: str) -> Iterator[Block]:
    legs = run.witness.legs
    motion = (
        "move in a line to those of the next leg" if run.ramps else "stay as listed, and then jump"
    )
    yield paragraph(
        f"{heading}Repeat these legs for ever."
        + f" In each, the parameters {motion}." * bool(subject.problem.p)
    )
    has_gains = not all(leg.K.is_zero() for leg in legs)
    listed = has_gains and len(legs) * len(subject.entries) <= sizes.LISTED_ENTRIES
    entries = subject.entries if listed else []
    head = ["leg", *(("period", "samples") if run.is_sampled else ("duration",))]
    rows = (
        (
            k,
            *((exact(x.time), x.count) if run.is_sampled else (exact(x.time * x.count),)),
            *map(exact, (*subject.locate(x.at), *(x.K[entry] for entry in entries))),
        )
        for k, x in enumerate(legs, 1)
    )
    members = (subject.member(*entry) for entry in entries)
    yield from long_table("lr", [*head, *subject.parameters, *members], rows)
    if has_gains and not listed:
        yield paragraph("The gain of each leg is in the certificate.")


def _run(
    subject: Subject, _: records.Figure, witness: records.Diverges, heading: str
) -> Iterable[Block]:
    return divergence(subject, witness, heading)


def _frozen(subject: Subject, witness: records.Frozen, heading: str) -> Iterator[Block]:
    yield from frozen_loop(subject, subject.locate(witness.at), witness.K, heading)
    if witness.period or witness.delay:
        timing = timing_of(subject.verdict, witness.period, witness.delay)
        yield paragraph("Run it@timing.", timing=timing)


# The signal that drives each response, and what follows from it.
_RESPONSES = {
    "disk_margin": (
        "d",
        "Add $d$ to the signal that is cut, and let $y$ be that signal plus $d/2$. The steady "
        "response has "
        "$|d_j| ≤ a|y_j|$ for $a = @b$, so $δ_j = d_j/y_j$ puts a pole on the edge of stability. "
        "The disk margin is at most @margin, rounded up.",
    ),
    "l2_gain": (
        "w",
        "The steady response has $‖z‖ ≥ g‖w‖$ for $g = @b$, so the $L_2$ gain is at least that.",
    ),
    "output_peak": (
        "w",
        "Each disturbance keeps to its limit, and the steady response of “@of” has an amplitude "
        "of at least $@b$.",
    ),
}


def _response(
    subject: Subject, figure: records.Figure, witness: records.Response, heading: str
) -> Iterator[Block]:
    signal, conclusion = _RESPONSES[figure.name]
    yield from _frozen(subject, witness, heading)
    yield paragraph(
        f"Let ${signal}$ be a sinusoid of angular frequency $@omega$. Its complex amplitude has "
        "these real and imaginary parts, in two columns:",
        omega=exact(witness.frequency),
    )
    yield from matrices((signal, witness.signal))
    margin = in_db_and_degrees(witness.bound, UP) if figure.name == "disk_margin" else ""
    yield paragraph(conclusion, b=exact(witness.bound), margin=margin, of=figure.of or "")


def _too_slow(
    subject: Subject, _: records.Figure, witness: records.TooSlow, heading: str
) -> Iterator[Block]:
    loop = subject.closed(witness.at, witness.K)
    yield from frozen_loop(subject, subject.locate(witness.at), witness.K, heading)
    yield paragraph("Let $λ′ = @rate$.", rate=exact(witness.rate))
    yield from not_stable(loop + Matrix.identity(len(loop.rows)) * witness.rate, "A_K + λ′I")
    yield paragraph("Some solution of this loop therefore decays no faster than $e^{-λ′t}$.")


def _too_large(
    subject: Subject, figure: records.Figure, witness: records.TooLarge, heading: str
) -> Iterator[Block]:
    yield from _frozen(subject, witness, heading)
    yield paragraph("Start it from")
    yield from matrices(("x", witness.x))
    yield paragraph(
        "At time 0, the size of “@of” is at least $@b$.", of=figure.of or "", b=exact(witness.bound)
    )


def _lightly_damped(
    subject: Subject, _: records.Figure, witness: records.LightlyDamped, heading: str
) -> Iterator[Block]:
    yield from _frozen(subject, witness, heading)
    real, imaginary = witness.pole
    near = "a pole $z$ whose logarithm is near" if witness.period else "a pole near"
    yield paragraph(
        f"By the trace of its resolvent, it has {near} $@x ± @y\\,j$, with the radius $@r$. Every "
        "point so near has a damping ratio of at most $@b$.",
        x=exact(real),
        y=exact(abs(imaginary)),
        r=exact(witness.radius),
        b=exact(witness.bound),
    )


def _costly(
    subject: Subject, _: records.Figure, witness: records.Costly, heading: str
) -> Iterator[Block]:
    yield from _frozen(subject, witness, heading)
    yield paragraph(
        r"Its cost $\tr P$ is at least $@b$ times that of the stabilising gain",
        b=exact(witness.bound),
    )
    yield from matrices(("K′", witness.better))
    yield paragraph("and the LQR gain costs no more than that one.")


# One row for each kind of witness. A test holds the keys to the kernel's figures.
WORKED: dict[type, Callable[[Subject, records.Figure, Any, str], Iterable[Block]]] = {
    records.TooSlow: _too_slow,
    records.Diverges: _run,
    records.TooLarge: _too_large,
    records.Response: _response,
    records.LightlyDamped: _lightly_damped,
    records.Costly: _costly,
}
