"""The decay rate and the overshoot, and the requirements."""

from collections.abc import Iterator

from ...verifier.display.controller import nouns
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.certificate import Decay, WithinLimits
from ...verifier.kernel.problem import Requirements
from ..common import sizes
from ..common.subject import Subject, indexed, long_table, matrices
from ..typeset.document import Block, Section, display, paragraph
from ..typeset.numbers import exact


def section(subject: Subject) -> Section:
    decay, required = subject.certificate.decay, subject.problem.requirements
    blocks = [*(_decay(subject, decay) if decay else ())]
    blocks += _requirements(subject, required) if required else ()
    titles = ["decay rate"] * bool(decay) + ["requirements"] * bool(required)
    return Section("margins", "The " + " and the ".join(titles), tuple(blocks))


def _decay(subject: Subject, decay: Decay) -> Iterator[Block]:
    yield paragraph(f"In continuous time, however fast {nouns(subject.problem).moving},")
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
    proof, decay = subject.claims.meets_requirements, subject.certificate.decay
    met = isinstance(proof, WithinLimits)
    if required.decay_rate is not None:
        yield paragraph(
            "Required decay. | The problem asks for a decay rate of at least $@rate$."
            + " The rate in [eq:decay] meets that."
            * bool(decay and decay.rate >= required.decay_rate and not subject.problem.is_sampled),
            rate=exact(required.decay_rate),
        )
    if required.input_limit is not None and required.initial_states is not None:
        starts = required.initial_states
        limits = Matrix.of([required.input_limit])
        yield paragraph("Input limits. | The problem asks that $|u_i(t)| ≤ ℓ_i$ at all times, with")
        yield from matrices(("ℓ", limits))
        yield paragraph("from every initial state within these ranges:")
        rows = (
            (indexed("x", j), exact(starts.lower[j, 0]), exact(starts.upper[j, 0]))
            for j in range(subject.problem.n)
        )
        yield from long_table("lrr", ("state", "from", "to"), rows)
        if isinstance(proof, WithinLimits) and proof.ellipsoids:
            yield from _ellipsoids(subject, proof)
    if not met:
        refuted = subject.verdict.claims["meets_requirements"] == "refuted"
        yield paragraph(
            "The requirements are not met: [sec:witnesses] has the counterexample."
            if refuted
            else "The requirements are neither proved nor refuted ([sec:argument]). A bound that "
            "is too weak does not show that they fail."
        )


def _ellipsoids(subject: Subject, proof: WithinLimits) -> Iterator[Block]:
    yield paragraph(
        "For each input the certificate has a matrix $X_i ≻ 0$ with $A_K^⊤X_i + X_iA_K ≺ 0$ on "
        "$𝒫 × 𝒞$, so no solution leaves the ellipsoid $x^⊤X_ix < 1$. The verifier checks that "
        "every initial state is inside it, and that $(KX_i^{-1}K^⊤)_{ii} < ℓ_i^2$ for every gain "
        "of the box. By the Cauchy–Schwarz inequality, $|u_i| < ℓ_i$ on the whole ellipsoid."
    )
    shown = proof.ellipsoids[: sizes.LISTED_ENTRIES // subject.problem.n**2]
    if shown:
        yield paragraph("The matrix is" if len(shown) == 1 else "The matrices are")
        yield from matrices(*((indexed("X", i), x.X) for i, x in enumerate(shown)))
    if len(shown) < len(proof.ellipsoids):
        yield paragraph("The matrices that are not printed here are in the certificate.")
