"""The reviewer's page: the verdict, the claims, what is assumed, and how to check it again."""

import shlex
from collections.abc import Iterator
from fractions import Fraction

from ...verifier.display.claims import conditions
from ..common.subject import Subject
from ..evidence.table import Refutation, renderer
from ..typeset.document import (
    Blanks,
    Block,
    Code,
    Items,
    Section,
    Strong,
    Text,
    count,
    paragraph,
    table,
    text,
)
from ..typeset.numbers import bracket, exact

_STATEMENTS = {
    "well_posed": "The plant is stabilisable and detectable@everywhere, so the LQR gain $K^*$ "
    "exists.",
    "gains_enclosed": "$K^*$ is strictly inside the box@everywhere.",
    "frozen_stable": "Every constant gain of the box is stabilising@everywhere.",
    "quadratically_stable": "One quadratic Lyapunov function serves the whole box@everywhere, so "
    "the state decays however fast @moving.",
    "convergent": "@still gain tends to $K^*$ from every start inside the box.",
    "given_lyapunov": "The matrix that the problem gives is a common Lyapunov matrix.",
    "rate_stable": "The state decays exponentially while the parameters keep to their rates@slow.",
    "meets_requirements": "The loop meets the stated requirements, however @moving.",
}
SIGNATURES = Blanks(("Prepared by", "Reviewed by"), ("name", "date", "signature"))


def section(subject: Subject, file_name: str) -> Section:
    blocks = (*_verdict(subject), *_margins(subject), *_assumptions(subject))
    return Section("summary", "Summary", (*blocks, *_identity(subject, file_name)))


def in_short(subject: Subject, file_name: str) -> Section:
    """What an extract without the summary must still say: all its sentences, without its tables."""
    verdict = subject.verdict
    found = [_sentence(subject, claim) for claim in verdict.claims]
    opening = paragraph(
        "For the design “@name”, lpvsym's verdict is @verdict. @found",
        name=verdict.problem.name,
        verdict=Strong(", ".join([verdict.verdict, *conditions(verdict)])),
        found=_run_on(found),
    )
    closing = paragraph(
        "Assumptions. | @assumed Numbers are exact, but for digits that are cut off and shown as "
        "dots. The command @command checks the certificate, whose SHA-256 is @hash.",
        assumed=_run_on(_assumed(subject)),
        command=_command(file_name),
        hash=Code(verdict.certificate_sha256),
    )
    return Section("verdict", "The verdict", (opening, closing))


def _run_on(sentences: list[Text]) -> Text:
    return tuple(part for sentence in sentences for part in (" ", *sentence))[1:]


def _command(file_name: str) -> Code:
    return Code(f"lpvsym verify {shlex.quote('./' * file_name.startswith('-') + file_name)}")


def _statement(subject: Subject, claim: str) -> Text:
    varies, limit = subject.problem.p > 0, subject.verdict.alpha_max
    return text(
        _STATEMENTS[claim],
        everywhere=subject.everywhere,
        moving="the parameters and the gain move" if varies else "the gain moves",
        still="While the parameters stand still, the" if varies else "The",
        slow=() if limit is None else text(" and $α ≤ @a$", a=exact(limit)),
    )


def _sentence(subject: Subject, claim: str) -> Text:
    """No sentence states as a fact what is not proved."""
    shown = renderer(subject, claim)
    if shown is None:
        return text("Not proved: “@claim”", claim=_statement(subject, claim))
    if isinstance(shown, Refutation):
        return text(f"{shown.finding(subject.evidence(claim))} ([sec:witnesses]).")
    return _statement(subject, claim)


def _verdict(subject: Subject) -> Iterator[Block]:
    verdict, problem = subject.verdict, subject.problem
    yield paragraph(
        "The plant has @states, @inputs and @parameters. Its input is $u = -K(t)x$, where the gain "
        "$K$ follows the gradient of the LQR cost at a learning rate $α$ and is confined to a box "
        "$𝒞$. This is the controller of Gießler, Strehle, Illerhaus and Hohmann "
        "(arXiv:2505.22248).",
        states=count(problem.n, "state"),
        inputs=count(problem.m, "input"),
        parameters=(count(problem.p, "parameter"), *text(" in a polytope $𝒫$" * bool(problem.p))),
    )
    aside = [claim for claim in verdict.claims if claim not in verdict.counted]
    meaning = {
        "proved": f"Every claim {'that counts' if aside else 'below'} has an exact proof.",
        "refuted": "A claim has an exact counterexample, so the design is not certified.",
        "undecided": "No claim that counts is refuted, but not all are proved, so the design is "
        "not certified. [sec:argument] gives the reasons.",
    }
    fitted = ", with a fitted box" * subject.certificate.fit
    yield paragraph(f"Verdict: {verdict.verdict}{fitted}. | {meaning[verdict.verdict]}")
    rows = (
        (
            Code(claim),
            f"({status})" if claim in aside else Strong(status),
            _sentence(subject, claim),
        )
        for claim, status in verdict.claims.items()
    )
    yield table("llp", ("claim", "status", "meaning"), rows)
    notes = ["A status in parentheses is no part of the verdict."] * bool(aside)
    if problem.rates is not None:
        notes.append("With rates given, `rate_stable` takes the place of `quadratically_stable`.")
    if subject.certificate.fit:
        notes.append(
            "**The box is marked as fitted.** The verdict does not say that $K^*$ is "
            "always inside it, or that the gain reaches $K^*$."
        )
    if notes:
        yield paragraph(" ".join(notes))


def _margins(subject: Subject) -> Iterator[Block]:
    verdict, found = subject.verdict, []
    if verdict.distances and subject.is_proved("frozen_stable"):
        least = min(low or Fraction(0) for low, _ in verdict.distances)
        most = min((high for _, high in verdict.distances if high is not None), default=None)
        if least:
            found.append(
                text(
                    "the distance from the box to the nearest gain that fails to stabilise is in "
                    "@d, rounded outward ([sec:distances])",
                    d=bracket((least, most), 4),
                )
            )
    if decay := subject.certificate.decay:
        found.append(
            text(
                r"every solution has $‖x(t)‖ ≤ @c\,e^{-λt}‖x(0)‖$ with $λ = @rate$ ([sec:margins])",
                c=exact(decay.overshoot),
                rate=exact(decay.rate),
            )
        )
    if found:
        joined = found[0] if len(found) == 1 else (*found[0], ", and ", *found[1])
        yield paragraph("Margins. | It is proved that @found.", found=joined)


def _assumed(subject: Subject) -> list[Text]:
    problem = subject.problem
    model = "The plant is exactly the model of [sec:plant], and the whole state is measured."
    if problem.p:
        model += " The parameters stay in $𝒫$, and the controller knows their present values."
    assumed = [
        model,
        "Time is continuous. Sampling, delay, noise and the controller's rounding are not covered.",
        "No input saturates.",
        "The gain starts strictly inside the box.",
    ]
    return list(map(text, assumed))


def _assumptions(subject: Subject) -> Iterator[Block]:
    yield paragraph("Assumptions. | Every statement rests on the following.")
    yield Items(tuple(_assumed(subject)))


def _identity(subject: Subject, file_name: str) -> Iterator[Block]:
    verdict = subject.verdict
    yield paragraph(
        "Checking it again. | The verifier derives @obligations from the plant and checks them in "
        "rational arithmetic, with no solver. The command below repeats that and exits with @code. "
        "Its option `--json` prints the SHA-256 hashes.",
        obligations=count(len(verdict.obligations), "obligation"),
        code=verdict.exit_code,
    )
    rows = (
        ("command", _command(file_name)),
        ("problem hash", Code(verdict.problem_sha256)),
        ("certificate hash", Code(verdict.certificate_sha256)),
    )
    yield table("lp", ("design", (verdict.problem.name,)), rows)


def numbers() -> Section:
    note = paragraph(
        "Every number is exact unless it is marked. Three dots, as in $3.141…$, stand "
        "for digits that are cut off, so the sign is right and the size is not overstated. An "
        "interval that is called rounded outward holds the exact one. Where a formula is too long "
        "to be of use, the text says what is left out. Figures are drawn from samples in "
        "floating point, with rounded numbers, and no claim rests on one."
    )
    return Section("numbers", "How numbers are printed", (note,))
