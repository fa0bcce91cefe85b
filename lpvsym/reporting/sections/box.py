"""The control law: a box of gains, a band about a schedule, a fixed gain, or the user's own."""

from collections.abc import Iterator
from fractions import Fraction

from ...control.controller.loss import sampled_loss
from ...verifier.display.controller import has_gain
from ...verifier.display.text import UP, rounded
from ...verifier.model.certificate import Observer, Schedule
from ...verifier.model.problem import Box, Function
from ..common.functions import equations, functions
from ..common.subject import Subject, matrices
from ..typeset.document import Block, Section, count, display, paragraph
from ..typeset.numbers import exact
from . import derived

_CONVENTION = (
    "Below, a gain of the box is a $K$ of the form [eq:gain] with $Δ ∈ 𝒞$, and a statement on "
    "$𝒫 × 𝒞$ is about every such $K$ at its own $ρ$."
)
_ENCLOSED = {
    "proved": "As it happens, $K^*$ is always inside this box.",
    "refuted": "$K^*$ is not always inside this box ([sec:witnesses]), and where it is outside, "
    "the controller cannot reach it.",
}


def section(subject: Subject) -> Section:
    box, schedule, given = subject.box, subject.certificate.schedule, subject.problem.own_gain
    problem = subject.problem
    if box is None or not subject.verdict.has_controller:
        return Section("box", "", ())
    if not has_gain(problem):
        title, blocks = "The given controller", [*_law(subject)]
    elif given is not None:
        title, blocks = "The given gain", [*_given(subject, given, box)]
    elif schedule is None:
        title, blocks = "The box of gains", [*_fixed(subject, box)]
    elif problem.adapts:
        title, blocks = "The schedule and its band", [*_scheduled(subject, schedule, box)]
    else:
        title, blocks = "The scheduled gain", [*_chosen(subject, schedule)]
    blocks += _observer(subject, observer) if (observer := subject.certificate.observer) else ()
    blocks += _fitted(subject) if subject.certificate.fit else ()
    return Section("box", title, tuple(blocks))


def _law(subject: Subject) -> Iterator[Block]:
    written = subject.written
    if written.controller_equations:
        yield paragraph(
            "The controller has these equations, which the certificate holds as written:"
        )
        yield equations(written.controller_equations)
        yield from derived.controller(subject)
        return
    yield paragraph("With no hidden minus sign, the controller is")
    yield display(*derived.controller_form(subject))
    yield paragraph("with")
    given = ((f"{letter}_c", getattr(written, f"{letter}c")) for letter in "ABCD")
    yield from functions(subject, *((name, M) for name, M in given if M))


def _chosen(subject: Subject, schedule: Schedule) -> Iterator[Block]:
    yield paragraph(
        "lpvsym chose a gain from the weights, and nothing adapts. The proofs are about this very "
        "gain, and **no claim says that it is the LQR gain**. It is"
    )
    yield display(f"K = K_s{'(ρ)' * bool(subject.plant.uses('gain'))}", label="gain")
    yield paragraph("with")
    yield from functions(subject, ("K_s", schedule.gain))


def _observer(subject: Subject, observer: Observer) -> Iterator[Block]:
    yield paragraph(
        r"The observer. | The gain acts on an estimate $\hat x$. In offsets from the trim, and "
        "with the input $u$ after any limit,"
    )
    if subject.problem.dt:
        yield display(r"\hat x = x_c + L(y - C_ox_c)", r"u = -K\hat x", r"x_c^+ = A_o\hat x + B_ou")
    else:
        error = r"y - C_o\hat x" + " - D_ou" * bool(observer.D)
        yield display(r"u = -K\hat x", rf"\dot{{\hat x}} = A_o\hat x + B_ou + L({error})")
    yield paragraph("with")
    model = ((f"{letter}_o", getattr(observer, letter)) for letter in "ABCD")
    named = *model, ("L", observer.L or subject.written.L)
    yield from functions(subject, *((name, M) for name, M in named if M))
    if observer.L:
        yield paragraph(
            "lpvsym chose $L$ from the stated noises. The proofs are about these very matrices, "
            "and **no claim says that they are a Kalman filter**."
        )


def _fixed(subject: Subject, box: Box) -> Iterator[Block]:
    if subject.problem.box is not None:
        origin = "The problem gives the box"
    elif subject.certificate.fit:
        origin = "The certificate marks its box as fitted, so it need not hold the LQR gains. It is"
    else:
        origin = "The problem leaves the choice open, and the certificate has the box"
    yield paragraph(
        rf"{origin} $𝒞 = \{{K : \underline K ≤ K ≤ \overline K\}}$, entry by entry, "
        "with the exact walls"
    )
    yield from matrices((r"\underline K", box.lower), (r"\overline K", box.upper))


def _scheduled(subject: Subject, schedule: Schedule, box: Box) -> Iterator[Block]:
    scale = [] if schedule.scale is None else [("ω", schedule.scale)]
    yield paragraph("The gain is a schedule plus an offset,")
    yield display("K = K_s(ρ) + " + r"\diag(ω(ρ))\," * len(scale) + "Δ", label="gain")
    yield paragraph("with")
    yield from functions(subject, ("K_s", schedule.gain), *scale)
    yield paragraph(
        r"The offset stays in the box $𝒞 = \{Δ : \underline Δ ≤ Δ ≤ \overline Δ\}$. Its exact "
        "walls are **offsets, and not gains**:"
    )
    yield from matrices((r"\underline Δ", box.lower), (r"\overline Δ", box.upper))
    yield paragraph(_CONVENTION)


def _given(subject: Subject, gain: Function, box: Box) -> Iterator[Block]:
    yield paragraph("The problem gives the gain $K_s$, and nothing adapts. The proofs cover")
    yield display(f"K = K_s{'(ρ)' * bool(subject.plant.uses('gain'))} + Δ", label="gain")
    yield paragraph("with")
    yield from functions(subject, ("K_s", gain))
    if box.half.is_zero():
        yield paragraph(
            r"There is no tolerance, so the box of errors $Δ$ is $𝒞 = \{0\}$. **Nothing is proved "
            "of a gain that differs**, such as one that is rounded for the target computer."
        )
    else:
        yield paragraph(r"The error $Δ$ may move freely in the box $𝒞$, where $|Δ| ≤ \overline Δ$:")
        yield from matrices((r"\overline Δ", box.upper))
    yield paragraph(_CONVENTION)
    if subject.is_state_feedback:
        yield from _loss(subject, "Its cost. | ", "given gain")


def _fitted(subject: Subject) -> Iterator[Block]:
    status = subject.verdict.claims["gains_enclosed"]
    yield paragraph(
        "What the fitted box gives up. | "
        + _ENCLOSED.get(status, "$K^*$ is not proved to be always inside this box.")
        + " The box alone says nothing of the cost."
    )
    yield from _loss(subject, "", "best gain found in the box")


def _loss(subject: Subject, heading: str, gain: str) -> Iterator[Block]:
    if loss := sampled_loss(subject.verdict):
        yield paragraph(
            f"{heading}The following is **not proved**: it comes from floating point at @samples. "
            rf"The {gain} has at most @ratio times the cost $\tr P$ of the LQR gain for the same "
            "value (rounded up). A loop that is not frozen can cost more.",
            samples=count(loss.samples, "constant parameter value"),
            ratio=exact(Fraction(rounded(Fraction(loss.ratio), UP, 3))),
        )
