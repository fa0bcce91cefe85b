"""Every condition on which a verdict depends, a sentence or two for each."""

from collections.abc import Iterator

from ...verifier.display.controller import bears_wrong_measurements, belief, unmeasured
from ...verifier.kernel.problem import Table
from ..common.subject import Subject
from ..typeset.document import Text, text
from ..typeset.numbers import exact


def assumptions(subject: Subject) -> Iterator[Text]:
    parts = (_model, _parameters, _measurement, _time, _gain)
    return filter(None, (part(subject) for part in parts))


def _model(subject: Subject) -> Text:
    written = subject.written
    tabulated = any(isinstance(x, Table) for x in (written.A, written.B, written.E))
    return text(
        "The plant is exactly the model of [sec:plant]"
        + ", also between the points of its grid" * tabulated
        + r", with no term in $\dot E$" * (written.E is not None)
        + ". The whole state is measured without noise, and no input saturates."
    )


def _parameters(subject: Subject) -> Text:
    if not subject.problem.p:
        return ()
    rates = subject.problem.rates is not None
    believed = belief(subject.verdict)
    return text(
        "The parameters stay in their set $𝒫$"
        + ", and keep to their rates (per unit of the model's time) where a claim says so" * rates
        + "."
        + " Here @believed. Claims that do not name it are about the true plant." * bool(believed),
        believed=believed or "",
    )


def _measurement(subject: Subject) -> Text:
    problem, hidden = subject.problem, unmeasured(subject.problem)
    if len(hidden) == problem.p or (problem.own_gain and not subject.plant.uses("gain")):
        return ()
    known = f"The controller knows the present value of each {'measured ' * bool(hidden)}parameter"
    if not bears_wrong_measurements(subject.verdict):
        return text(f"{known}, without error.")
    claim = "quadratically_stable" if subject.is_proved("quadratically_stable") else "rate_stable"
    return text(
        f"{known}. `{claim}` does not need that: a wrong value only moves the gain within the box."
    )


def _time(subject: Subject) -> Text:
    if not subject.problem.is_sampled:
        return text("No claim covers sampling, delay or the controller's rounding.")
    required = subject.problem.requirements is not None
    timing = (
        "the sampling and the delay. The controller's rounding is not covered."
        if subject.problem.sample_time
        else "the delay. No claim covers sampling or the controller's rounding."
    )
    return text(
        "Only `sampled_stable` "
        + ("and the requirements (but for disk-based margins) cover " if required else "covers ")
        + timing
    )


def _gain(subject: Subject) -> Text:
    if subject.problem.own_gain is not None:
        return ()
    limit = subject.verdict.alpha_max
    return text(
        f"The {'offset' if subject.certificate.schedule else 'gain'} starts strictly inside the "
        "box."
        + " `rate_stable` is proved only for a learning rate $α ≤ @a$."
        * (limit is not None)
        + " **The box is marked as fitted**: the verdict does not say that it holds the LQR gain, "
        "or that the gain gets there." * subject.certificate.fit,
        a=exact(limit) if limit is not None else (),
    )
