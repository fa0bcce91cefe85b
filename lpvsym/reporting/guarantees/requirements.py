"""The decay rate and the overshoot, and the requirements."""

from collections.abc import Iterator, Sequence

from ...verifier.display.controller import nouns
from ...verifier.display.requirements import proved_figure, requirements
from ...verifier.gone import Decay, InputBound, OutputBound, WithinLimits
from ...verifier.model.problem import Requirements
from ..common import sizes
from ..common.subject import Subject, indexed, matrices
from ..typeset.document import Block, Code, Section, Tabular, display, paragraph, table
from ..typeset.formula import fenced
from ..typeset.numbers import exact
from .storage import sampling_terms, storage

_INSIDE = (
    "The verifier checks that every initial state is inside it, and that $(KX^{-1}K^⊤)_{ii}$ is "
    "below the square of the limit for every gain of the box. By the Cauchy–Schwarz inequality, "
    "$u_i$ keeps its limit on the whole ellipsoid."
)


def section(subject: Subject) -> Section:
    decay, required = subject.certificate.decay, subject.problem.requirements
    blocks = [*(_decay(subject, decay) if decay else ())]
    blocks += _requirements(subject, required) if required else ()
    titles = ["decay rate"] * bool(decay) + ["requirements"] * bool(required)
    return Section("margins", "The " + " and the ".join(titles), tuple(blocks))


def _decay(subject: Subject, decay: Decay) -> Iterator[Block]:
    yield paragraph(f"In continuous time, however fast {nouns(subject.verdict).moving},")
    yield display(r"‖x(t)‖ ≤ κ\,e^{-λt}‖x(0)‖", label="decay")
    is_common = subject.verdict.X == decay.X
    yield paragraph(
        "with the decay rate $λ = @rate$ and the overshoot $κ = @c$. The proof is "
        + ("the matrix $X$ of [sec:lyapunov]" if is_common else "the matrix"),
        rate=exact(decay.rate),
        c=exact(decay.overshoot),
    )
    X = "X" if is_common else "X_λ"
    if not is_common:
        yield from matrices((X, decay.X))
    yield paragraph(
        "for which the verifier checks, on $𝒫 × 𝒞$ and with $φ = @f$,", f=exact(decay.floor)
    )
    yield display(f"A_K^⊤{X} + {X}A_K + 2λ{X} ≺ 0", f"φI ⪯ {X} ⪯ κ^2φI")
    yield paragraph(
        f"The first makes $x^⊤{X}x$ fall at the rate $2λ$ at least, and the second turns that into "
        "[eq:decay]. The norm is Euclidean in the plant's own units, so $κ$ depends on them. The "
        "true decay may be faster, and the true overshoot smaller."
    )


def _requirements(subject: Subject, required: Requirements) -> Iterator[Block]:
    problem, proof = subject.problem, subject.claims.meets_requirements
    loop = "sampled" if problem.sample_time else "delayed"
    yield paragraph(
        "What is asked. | The problem asks for the following"
        + f", of the {loop} loop unless it says otherwise" * problem.is_sampled
        + ". "
        + (
            "The parameters keep to their rates."
            if required.use_rates and problem.rates
            else "The parameters may jump." * bool(problem.p)
        )
    )
    yield requirements_table(subject)
    if isinstance(proof, WithinLimits):
        yield from _required_decay(subject, required, proof)
        yield from _ellipsoids(subject, proof) if proof.ellipsoids else ()
        yield from _inputs(subject, proof.inputs) if proof.inputs else ()
        yield from _outputs(subject, proof.outputs) if proof.outputs else ()
        if required.disk_margin or required.gain_margin or required.phase_margin:
            yield paragraph("Margins. | The lower end in [sec:disk] meets what is required.")
        if required.l2_gain:
            yield paragraph("$L_2$ gain. | The upper end in [sec:disturbances] meets the bound.")
    elif subject.verdict.claims["meets_requirements"] == "refuted":
        yield paragraph("The requirements are not met: [sec:witnesses] has the counterexample.")
    else:
        yield paragraph(
            "The requirements are neither proved nor refuted ([sec:argument]). A bound that is too "
            "weak does not show that they fail."
        )


def requirements_table(subject: Subject) -> Tabular:
    rows = [
        (Code(key), proved_figure(subject.verdict, key), asked)
        for key, asked in requirements(subject.problem, "≤")
    ]
    return table("llp", ("requirement", "proved", "required"), rows)


def _sampled(subject: Subject) -> str:
    """The end of a sentence after an inequality with `sampling_terms`."""
    if not subject.problem.is_sampled:
        return "on $𝒫 × 𝒞$."
    return "on $𝒫 × 𝒞$, with the $e$ of [eq:sampled], and its $γ$ enlarged for any decay rate."


def _required_decay(
    subject: Subject, required: Requirements, proof: WithinLimits
) -> Iterator[Block]:
    if required.decay_rate is None:
        return
    if proof.decay is None:
        yield paragraph("Required decay. | The rate in [eq:decay] meets that.")
        return
    yield paragraph(
        "Required decay. | With $V = x^⊤Xx > 0$ and $λ = @rate$, the verifier checks",
        rate=exact(required.decay_rate),
    )
    yield display(rf"\dot V + 2λV{sampling_terms(subject)} < 0")
    yield paragraph(_sampled(subject))
    yield from storage(proof.decay)


def _ellipsoids(subject: Subject, proof: WithinLimits) -> Iterator[Block]:
    yield paragraph(
        "Input limits. | For each input the certificate has a matrix $X_i ≻ 0$ with "
        "$A_K^⊤X_i + X_iA_K ≺ 0$ on $𝒫 × 𝒞$, so no solution leaves the ellipsoid $x^⊤X_ix < 1$. "
        + _INSIDE.replace("X", "X_i")
    )
    shown = proof.ellipsoids[: sizes.LISTED_ENTRIES // subject.problem.n**2]
    if shown:
        yield paragraph("The matrix is" if len(shown) == 1 else "The matrices are")
        yield from matrices(*((indexed("X", i), x.X) for i, x in enumerate(shown)))
    if len(shown) < len(proof.ellipsoids):
        yield paragraph("The matrices that are not printed here are in the certificate.")


def _inputs(subject: Subject, bounds: Sequence[InputBound]) -> Iterator[Block]:
    yield paragraph("Input limits. | Each input has its own $V = x^⊤Xx > 0$, with")
    yield display(rf"\dot V{sampling_terms(subject)} < 0")
    yield paragraph(
        f"{_sampled(subject)} So no solution leaves the ellipsoid $V < 1$. {_INSIDE}"
        + " The initial states leave room for $V$ to grow until the first input acts."
        * bool(subject.problem.delay)
    )
    for i, bound in enumerate(bounds):
        yield paragraph("For $@u$. | The ellipsoid is as follows.", u=indexed("u", i))
        yield from storage(bound.proof)


def _outputs(subject: Subject, bounds: Sequence[OutputBound]) -> Iterator[Block]:
    yield paragraph(
        "Output limits. | Each output has its own $V = x^⊤Xx > 0$, rate $λ$ and diagonal $M$, with"
    )
    yield display(rf"\dot V + 2λV - w^⊤Mw{sampling_terms(subject)} < 0")
    yield paragraph(
        f"{_sampled(subject)} Within the disturbances' limits $w^⊤Mw ≤ 2λ$, so from rest $V ≤ 1$ "
        "at all times. The verifier checks that the output keeps its limit on that ellipsoid."
    )
    for i, bound in enumerate(bounds):
        yield paragraph(
            r"For $@z$. | Take $λ = @rate$ and $M = \diag @weights$.",
            z=indexed("z", i),
            rate=exact(bound.rate),
            weights=fenced(*map(exact, bound.weights)),
        )
        yield from storage(bound.proof)
