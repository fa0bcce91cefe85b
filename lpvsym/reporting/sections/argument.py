"""How the claims follow from one another: the rule behind each, and the size of its proof."""

from collections import Counter
from collections.abc import Iterator

from ...verifier.kernel import certificate as records
from ...verifier.kernel.codec import canonical
from ..common.subject import Subject
from ..common.trees import leaf_count, leaves
from ..typeset.document import (
    Block,
    Code,
    Inline,
    Section,
    Text,
    count,
    display,
    paragraph,
    table,
    text,
)

_FACTS = {
    "enclosure": "$K^*$ on all of $𝒫$",
    "samples": "$K^*$ at single points",
    "distances": "the distances",
    "radius": "the Lyapunov bound on $d_i$",
    "decay": "the decay rate",
}
_LONGEST_REASON = 2000

# Rules whose argument is the same for every certificate.
_FIXED = {
    ("frozen_stable", "by_common_x"): "This follows from `quadratically_stable`: by Lyapunov's "
    "theorem, $X ≻ 0$ and [eq:decrease] make each $A_K$ stable.",
    ("frozen_stable", "by_distances"): "The separating planes of [sec:distances] show that every "
    "$f_i$ is positive on $𝒫 × 𝒞$, so the box lies in the region [eq:region].",
    ("quadratically_stable", "common_x"): "The matrix $X$ of [sec:lyapunov] satisfies "
    "[eq:decrease] on the compact set $𝒫 × 𝒞$. So $x^⊤Xx$ falls exponentially along every "
    "solution, whatever path the parameters and the gain take in that set.",
    ("given_lyapunov", "common_x"): "[sec:lyapunov] checks the given matrix on all of $𝒫 × 𝒞$.",
    ("rate_stable", "by_common_x"): "This follows from `quadratically_stable`, which holds at any "
    "rate.",
    ("rate_stable", "varying_x"): "By [eq:rates], $x^⊤Xx$ falls exponentially along every solution "
    "that [sec:rates] admits. On the compact set $𝒫 × 𝒞$, $X$ lies between two positive multiples "
    "of $I$, so the state decays as well.",
    ("meets_requirements", "within_limits"): "[sec:margins] proves each requirement.",
    ("quadratically_stable", "by_unstable"): "This follows from the counterexample to "
    "`frozen_stable`: no $X$ serves a loop that is not stable.",
    ("rate_stable", "by_unstable"): "This follows from the counterexample to `frozen_stable`: "
    "constant parameters keep to any rates.",
}


def section(subject: Subject) -> Section:
    blocks = [
        paragraph(
            "A numerical search proposed the proofs, and nothing that it computed is trusted. The "
            "verifier applied the rules below. They are proved in full in lpvsym's manual, in "
            "`proof-rules.md`."
        )
    ]
    claims = (block for claim in subject.verdict.claims for block in _claim(subject, claim))
    return Section("argument", "How the claims follow", (*blocks, *claims, *_sizes(subject)))


def _claim(subject: Subject, claim: str) -> Iterator[Block]:
    status, evidence = subject.verdict.claims[claim], getattr(subject.claims, claim)
    heading = f"`{claim}` is {status}. | "
    if isinstance(evidence, records.Undecided):
        reason = evidence.reason[:_LONGEST_REASON] + "…" * (len(evidence.reason) > _LONGEST_REASON)
        yield paragraph(
            heading + "The search gives this reason, which the verifier does not check: “@why”.",
            why=reason.rstrip("."),
        )
    elif status == "skipped":
        needs = "`gains_enclosed` and `frozen_stable`" if claim == "convergent" else "`well_posed`"
        yield paragraph(f"{heading}It needs {needs} to be proved.")
    elif evidence is None:
        yield paragraph(f"{heading}The certificate offers no evidence on it.")
    elif (claim, evidence.rule) in _FIXED:
        yield paragraph(heading + _FIXED[claim, evidence.rule])
    elif status == "refuted":
        yield paragraph(f"{heading}[sec:witnesses] works through the counterexample.")
        if isinstance(evidence, records.Outside):
            yield from _sandwich(subject, "")
    elif isinstance(evidence, records.Riccati):
        yield paragraph(heading + "@proof", proof=_well_posed(subject, evidence))
    elif isinstance(evidence, records.Inside):
        yield from _sandwich(subject, heading)
    elif isinstance(evidence, records.Pieces):
        yield paragraph(
            heading + "The set $𝒫 × 𝒞$ is divided into @cells. Each has its own $X ≻ 0$ with "
            "$A_K^⊤X + XA_K ≺ 0$ on it, so each $A_K$ is stable. This says nothing about "
            "parameters that move.",
            cells=count(leaf_count(evidence.cover), "cell"),
        )
    else:
        yield from _convergent(heading, evidence)


def _well_posed(subject: Subject, proof: records.Riccati) -> Text:
    enclosure = subject.certificate.enclosure
    cells = leaf_count(proof.stabilisable or (enclosure.cover if enclosure else ()))
    cover = "On all of $𝒫$" if cells == 1 else f"On each of {count(cells, 'cell')} that cover $𝒫$"
    if proof.detectable is None:
        detectable = "As $Q ≻ 0$, the plant is detectable."
    else:
        detectable = (
            "Likewise, on @cells, a $U ≻ 0$ with $AU + UA^⊤ - UQU ≺ 0$ makes $A - UQ$ stable, so "
            "the plant is detectable."
        )
    return text(
        rf"{cover}, the certificate has a polynomial matrix $U ≻ 0$ with $\Ric(U) ≺ 0$, for the "
        "form [eq:care]. Then $U$ is a Lyapunov matrix for the gain $R^{-1}B^⊤U$, so the plant is "
        f"stabilisable. {detectable}",
        cells=count(leaf_count(proof.detectable or ()), "cell"),
    )


def _sandwich(subject: Subject, heading: str) -> Iterator[Block]:
    enclosure = subject.certificate.enclosure
    lemma = (
        r"Given `well_posed`, matrices $U ≻ 0$ and $L$ with $\Ric(U) ≺ 0 ≺ \Ric(L)$ enclose the "
        "Riccati solution, $L ≺ P ≺ U$, and so bound each entry of $K^*$."
    )
    if not heading or enclosure is None:
        yield paragraph(f"{lemma} The counterexample has such a pair at its parameter value.")
        return
    sandwiches = list(leaves(enclosure.cover))
    yield paragraph(
        f"{heading}{lemma} The certificate covers $𝒫$ by @cells with such a pair, polynomials of "
        "degree at most @degree. The bounds are the outer ends of the intervals for [eq:bounds], "
        "and they lie in the box.",
        cells=count(len(sandwiches), "cell"),
        degree=max(sum(term.power) for x in sandwiches for term in x.U + x.L),
    )


def _convergent(heading: str, evidence: records.Evidence) -> Iterator[Block]:
    yield paragraph(
        heading + "This needs `gains_enclosed` and `frozen_stable`, and one condition more, as a "
        "gain can otherwise stop on a wall. With $D = K - K^*$ and $A^* = A - BK^*$, the function "
        "$R + RD(sI - A^*)^{-1}B$ must be strictly positive real for every gain of the box."
    )
    if isinstance(evidence, records.PositiveReal):
        yield paragraph(
            "To show that, the certificate covers $𝒫 × 𝒞$ by @cells. For each it has a symmetric "
            "$Z$ such that, with $K^*$ anywhere within its proved bounds,",
            cells=count(leaf_count(evidence.cover), "cell"),
        )
        yield display(r"\block{(A^*)^⊤Z + ZA^*}{ZB - D^⊤R}{B^⊤Z - RD}{-2R} ≺ 0")
        start = ""
    else:
        start = (
            "With one input this follows from `quadratically_stable`, because $A_K$ and $A^*$ have "
            "a common Lyapunov matrix and differ by rank one. "
        )
    yield paragraph(
        start + "The condition gives $⟨∇J, D⟩ > 0$ wherever $D ≠ 0$. Integrate each entry of $D$, "
        "divided by its factor $M$, from $K^*$ to $K$, and add up. That sum falls along [eq:flow] "
        "at the rate $α⟨∇J, D⟩$ and is unbounded at the walls, so $K$ tends to $K^*$."
    )


def _sizes(subject: Subject) -> Iterator[Block]:
    certificate = subject.certificate
    checks = Counter(name.split(":")[0] for name in subject.verdict.obligations)
    rows: list[tuple[Inline | Text | int, ...]] = [
        ("the problem", (), checks["problem"], len(canonical(subject.problem)))
    ]
    for name, meaning in _FACTS.items():
        if fact := getattr(certificate, name):
            rows.append((text(meaning), (), checks[name], len(canonical(fact))))
    for claim in subject.verdict.claims:
        evidence = getattr(subject.claims, claim)
        if evidence is not None and evidence.status != "undecided":
            rows.append((Code(claim), Code(evidence.rule), checks[claim], len(canonical(evidence))))
    yield paragraph(
        "Size of the proof. | The table counts the obligations that the verifier checked for each "
        "part, and the bytes of its data. A rule with no obligation rests on other claims alone. "
        "`lpvsym verify --explain` lists them one by one."
    )
    yield table("llrr", ("part", "rule", "obligations", "bytes"), rows)
