"""The page that is signed: the verdict, all that it depends on, and how to check it again."""

import shlex
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ...verifier.display.brackets import brackets
from ...verifier.display.claims import headline, statement
from ...verifier.display.conditions import conditions
from ...verifier.display.controller import has_gain, nouns, unmeasured
from ...verifier.display.nonlinear import linearised
from ...verifier.display.problem import range_ends
from ...verifier.display.reasons import explanation
from ...verifier.display.requirements import rows as requirement_rows
from ...verifier.display.text import sentence
from ...verifier.display.timing import untimed
from ..common.subject import Subject, long_table
from ..typeset.document import (
    Blanks,
    Block,
    Code,
    Inline,
    Items,
    Section,
    Strong,
    Text,
    count,
    listed,
    paragraph,
    table,
    text,
)
from ..typeset.numbers import bracket, exact

SIGNATURES = Blanks(("Prepared by", "Reviewed by"), ("name", "date", "signature"))
# Where each bracket is proved.
_SECTIONS = {"disk_margin": "disk", "l2_gain": "disturbances"}
_SECTIONS |= dict.fromkeys(("sample_time", "delay"), "sampling")
_SECTIONS |= dict.fromkeys(("damping", "cost_ratio"), "margins")
# With more parameters, their ranges and rates are not said again after their table.
_REPEATED_PARAMETERS = 8


def section(subject: Subject, file_name: str) -> Section:
    is_long = subject.problem.p > _REPEATED_PARAMETERS and subject.problem.vertices is None
    blocks = (
        *_verdict(subject),
        *_design(subject),
        *_requirements(subject),
        *_margins(subject),
        paragraph("Conditions. | The claims hold under these conditions, and say nothing beyond."),
        Items(tuple(_conditions(subject, ("Parameters", "Rates") if is_long else ()))),
        *_identity(subject, file_name),
    )
    return Section("summary", "Summary", blocks)


def in_short(subject: Subject, file_name: str) -> Section:
    """What an extract without the summary must still say, in running text."""
    verdict = subject.verdict
    asked = [
        text(f"`{x.key}` is {x.status}: @asked.", asked=x.asked)
        for x in requirement_rows(verdict, "≤")
    ]
    blocks = (
        paragraph(
            "In the design “@name”, @controller. lpvsym's verdict is @verdict. @found",
            name=verdict.problem.name,
            controller=_controller(subject),
            verdict=Strong(headline(verdict)),
            found=_run_on([_sentence(subject, claim) for claim in _shown_claims(subject)]),
        ),
        *([paragraph("Requirements. | @asked", asked=_run_on(asked))] if asked else ()),
        paragraph(
            "Conditions. | @assumed Numbers are exact, but for digits that are cut off and shown "
            "as dots. The command @command checks the certificate, whose SHA-256 is @hash.",
            assumed=_run_on(_conditions(subject)),
            command=_command(file_name),
            hash=Code(verdict.certificate_sha256),
        ),
    )
    return Section("verdict", "The verdict", blocks)


def _conditions(subject: Subject, tabulated: tuple[str, ...] = ()) -> list[Text]:
    """Of the `tabulated` topics, the table of parameters says the rest."""
    return [
        (Strong(f"{x.topic}."), " As in the table." if x.topic in tabulated else f" {x.text}")
        for x in conditions(subject.verdict)
    ]


def _run_on(sentences: list[Text]) -> Text:
    return tuple(part for one in sentences for part in (" ", *one))[1:]


def _command(file_name: str) -> Code:
    return Code(f"lpvsym verify {shlex.quote('./' * file_name.startswith('-') + file_name)}")


def _sentence(subject: Subject, claim: str) -> Text:
    """No sentence states as a fact what is not proved."""
    verdict = subject.verdict
    if verdict.claims[claim] == "refuted":
        finding = sentence(explanation(verdict, claim).in_short).removesuffix(".")
        return text("@finding ([sec:witnesses]).", finding=finding)
    stated = text(sentence(statement(verdict, claim)))
    return stated if subject.is_proved(claim) else text("Not proved: “@claim”", claim=stated)


def _shown_claims(subject: Subject) -> list[str]:
    """A claim that neither counts nor holds would only alarm the reader of this page."""
    verdict = subject.verdict
    return [
        claim for claim in verdict.claims if claim in verdict.counted or subject.is_proved(claim)
    ]


def _requirements(subject: Subject) -> Iterator[Block]:
    if not (found := [*requirement_rows(subject.verdict, "≤")]):
        return
    columns: dict[str, Sequence[Inline]] = {
        "requirement": [Code(x.key) for x in found],
        "status": [Strong(x.status) for x in found],
        "required": [x.limit for x in found],
        "proved": [x.proved for x in found],
        "no better than": [x.shown for x in found],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    keys = {x.about: [Code(y.key) for y in found if y.about == x.about] for x in found if x.about}
    notes = [
        text(f"For @keys, the figures are {about}.", keys=listed([*dict.fromkeys(names)]))
        for about, names in keys.items()
    ]
    if "no better than" in columns:
        notes.append(
            text("The last column has what one loop is shown to do, so no proof can pass it.")
        )
    yield paragraph("Requirements. | @notes", notes=_run_on(notes))
    yield table("l", columns, zip(*columns.values(), strict=True))


def _verdict(subject: Subject) -> Iterator[Block]:
    verdict, shown = subject.verdict, _shown_claims(subject)
    aside = [claim for claim in shown if claim not in verdict.counted]
    left_out = [Code(claim) for claim in verdict.claims if claim not in shown]
    meaning = {
        "proved": "Every claim below has an exact proof.",
        "refuted": "A claim has an exact counterexample, so the design is not certified.",
        "undecided": "No claim that counts is refuted, but not all are proved, so the design is "
        "not certified. [sec:argument] gives the reasons.",
    }
    notes = " A status in parentheses is no part of the verdict." * bool(aside)
    notes += " The verdict neither needs nor claims @others." * bool(left_out)
    heading = f"Verdict: {headline(verdict)}."
    yield paragraph(f"{heading} | {meaning[verdict.verdict]}{notes}", others=listed(left_out))
    rows = (
        (Code(claim), f"({x})" if claim in aside else Strong(x), _sentence(subject, claim))
        for claim, x in verdict.claims.items()
        if claim in shown
    )
    yield table("llp", ("claim", "status", "meaning"), rows)


def _controller(subject: Subject) -> Text:
    problem, words = subject.problem, nouns(subject.verdict).controller
    if not has_gain(problem) or problem.has_observer:
        return text(words)
    law = "u_0 - K(x - x_0)" if problem.written.trim else "-Kx"
    limited = " before any limit" * any(problem.written.saturation)
    source = " (arXiv:2505.22248)" * problem.adapts
    return text(f"the input is $u = {law}${limited}, and {words}{source}")


def _design(subject: Subject) -> Iterator[Block]:
    problem = subject.problem
    hull = " They lie in the convex hull of @points, which is **less** than these ranges span."
    yield paragraph(
        "Design. | The plant has @states, @inputs and @parameters."
        + hull * (problem.vertices is not None and problem.p > 1)
        + " In the controller, @controller.",
        states=count(problem.n, "state"),
        inputs=count(problem.m, "input"),
        parameters=count(problem.p, "parameter"),
        points=count(len(set(problem.vertices or ())), "point"),
        controller=_controller(subject),
    )
    if not problem.p:
        return
    units = {name: unit for name, unit in problem.units if name in problem.parameters}
    hidden, rows = unmeasured(problem), []
    for k, name in enumerate(problem.parameters):
        ends: list[Inline] = list(map(exact, subject.plant.polytope.bounds[k]))
        if problem.formulas and problem.formulas.ranges:
            ends = list(map(Code, range_ends(problem)[k]))
        rate: Inline = "none: it may jump"
        if problem.rates is not None:
            rate = exact(problem.rates[k]) if problem.rates[k] else "0: it is constant"
        unit = [units.get(name, "")] * bool(units)
        rows.append([name, *ends, *unit, rate, "no" if name in hidden else "yes"])
    head = ["parameter", "from", "to", *["unit"] * bool(units), "bound on its rate", "measured"]
    yield from long_table("lrr" + "l" * (len(head) - 3), head, rows)


def _margins(subject: Subject) -> Iterator[Block]:
    verdict, found = subject.verdict, []
    if verdict.distances and subject.is_proved("frozen_stable"):
        least = min(low or Fraction(0) for low, _ in verdict.distances)
        most = min((high for _, high in verdict.distances if high is not None), default=None)
        nearest = "offset" if subject.certificate.schedule else "gain"
        start = "the box of offsets" if nearest == "offset" else nouns(subject.verdict).box
        if least:
            found.append(
                text(
                    f"The distance from {start} to the nearest {nearest} that fails to stabilise"
                    f"{untimed(verdict.problem)}{linearised(verdict)} is in @d, rounded outward "
                    "([sec:distances]).",
                    d=bracket((least, most), 4),
                )
            )
    if verdict.decay_rate and verdict.overshoot:
        x, local = subject.state, linearised(verdict)
        found.append(
            text(
                rf"The stated loop{local} has $‖{x}(t)‖ ≤ @c\,e^{{-λt}}‖{x}(0)‖$ with $λ = @rate$ "
                "([sec:margins]).",
                c=exact(verdict.overshoot),
                rate=exact(verdict.decay_rate),
            )
        )
    found += _brackets(subject)
    if found:
        yield paragraph("Also proved. | @found", found=_run_on(found))


def _brackets(subject: Subject) -> Iterator[Text]:
    """The safe end of each bracket that the table of requirements does not show."""
    verdict = subject.verdict
    required = {(x.requirement.figure, x.requirement.of) for x in verdict.requirements}
    for x in brackets(verdict):
        if x.safe_end not in (None, "at least 0") and (x.name, x.of) not in required:
            words = sentence(f"the {x.title} is {x.safe_end}").removesuffix(".")
            remark = f" {x.remark}" * (x.name != "disk_margin" and bool(x.remark))
            yield text(f"@words ([sec:{_SECTIONS[x.name]}]).@remark", words=words, remark=remark)


def _identity(subject: Subject, file_name: str) -> Iterator[Block]:
    verdict = subject.verdict
    yield paragraph(
        "Checking it again. | @command checks @obligations in rational arithmetic, with no "
        "solver, and exits with @code. Its option `--json` prints these hashes.",
        command=_command(file_name),
        obligations=count(len(verdict.obligations), "obligation"),
        code=verdict.exit_code,
    )
    rows = (
        ("problem", Code(verdict.problem_sha256)),
        ("certificate", Code(verdict.certificate_sha256)),
    )
    yield table("lp", ("SHA-256", text("of the design “@name”", name=verdict.problem.name)), rows)


def numbers() -> Section:
    note = paragraph(
        "Every number is exact unless it is marked. Three dots, as in $3.141…$, stand "
        "for digits that are cut off, so the sign is right and the size is not overstated. An "
        "interval that is called rounded outward holds the exact one. Where a formula is too long "
        "to be of use, the text says what is left out. Figures are drawn from samples in "
        "floating point, with rounded numbers, and no claim rests on one."
    )
    return Section("numbers", "How numbers are printed", (note,))
