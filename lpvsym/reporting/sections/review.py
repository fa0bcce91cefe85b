"""What a reviewer reads first: the loop, its margins, and the states from which it returns."""

from collections.abc import Iterator

from ...verifier.display.brackets import brackets, frozen_scope, site
from ...verifier.display.controller import nouns
from ...verifier.display.margins import allowed
from ...verifier.display.nonlinear import is_nonlinear, limits
from ...verifier.display.requirements import multiple
from ...verifier.display.text import DOWN, rounded, sentence
from ...verifier.display.timing import stated_timing
from ...verifier.rules import margin_sites
from ..common.subject import Subject
from ..typeset.document import Block, Section, paragraph, table

# The sections' figures are added to them later.
LABELS = ("loop", "envelope", "attraction")


def loop(subject: Subject) -> Section:
    problem, units = subject.problem, dict(subject.problem.units)
    timing = stated_timing(problem)
    words = [sentence(f"in the controller, {nouns(subject.verdict).controller}")]
    words.append(f"The loop has {timing}." if timing else "The loop runs in continuous time.")
    words += map(sentence, limits(problem))
    signals = {
        "inputs": problem.inputs,
        "sensors": problem.sensors,
        "references": problem.references,
        "disturbances": problem.disturbances,
        "outputs": problem.outputs,
        "the plant’s states": problem.states,
        "the controller’s states": problem.controller_states,
    }
    rows = (
        (kind, ", ".join(f"{name} ({units[name]})" if name in units else name for name in names))
        for kind, names in signals.items()
        if names
    )
    lead = paragraph("@words", words=" ".join(words))
    return Section("loop", "The loop", (lead, table("lp", ("signals", "names"), rows)))


def envelope(subject: Subject) -> Section:
    blocks = tuple(_margins(subject)) if subject.verdict.has_controller else ()
    return Section("envelope", "Margins, poles and step responses", blocks)


def _margins(subject: Subject) -> Iterator[Block]:
    problem, verdict, rows = subject.problem, subject.verdict, []
    for name in margin_sites(problem):
        if margin := (verdict.disk_margin_at(name) or [None])[0]:
            gain, phase = allowed(margin, DOWN)
            cells = rounded(margin, DOWN, 4), f"±{gain} dB" if gain else "no limit", f"±{phase}°"
            rows.append((*cells, site(problem, name)))
    local = " All are of the **linearisation at the trim**." * is_nonlinear(verdict)
    if rows:
        yield paragraph(
            "Proved. | The margins @scope are at least the following. The classical gain and phase "
            f"margins follow from the disk margin, each with the other unchanged.{local}",
            scope=frozen_scope(problem),
        )
        yield table("rrrl", ("disk margin", "gain margin", "phase margin", "where"), rows)
    else:
        yield paragraph("Proved. | The certificate proves no margin of gain or phase.")
    for found in brackets(verdict):
        if found.name in ("delay", "damping") and found.safe_end:
            words = f"{sentence(f'the {found.title} is {found.safe_end}')} {found.remark}"
            yield paragraph("@words", words=words.strip())
    if verdict.delay_max is None:
        yield paragraph("No delay margin is proved; `lpvsym certify --margins` seeks each margin.")
    yield paragraph(
        "Sampled. | Any curves below come from frozen loops at a finite number of points, in "
        f"floating point. They show where the loop is weakest, and **prove nothing**.{local}"
    )


def attraction(subject: Subject) -> Section:
    required, scale = subject.problem.requirements, subject.verdict.scale
    is_local = subject.verdict.has_controller and is_nonlinear(subject.verdict)
    if not (required and required.has_initial_states and is_local):
        return Section("attraction", "", ())
    (status,) = (x.status for x in subject.verdict.requirements if x.requirement.figure == "region")
    if scale is None:
        found = "No multiple of the stated initial states is proved to return."
    else:
        found = "Every solution from @starts returns ([sec:margins])."
    if status == "undecided" and scale:
        found += " That is less than the problem asks, and the rest is **not proved**."
    found += " Nothing is claimed of a state outside the proved set." * (scale is not None)
    words = paragraph(found, starts=multiple(scale) if scale else "")
    return Section("attraction", "The region of attraction", (words,))
