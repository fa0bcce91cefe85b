"""A renderer for each rule of each claim. A test holds the keys to the kernel's rules."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...verifier.model import certificate as records
from ..common.subject import Subject
from ..typeset.document import Block, paragraph
from . import proofs, refutations, responses

# From the evidence and the run-in heading of its first paragraph, to the blocks that explain it.
Passage = Callable[[Subject, Any, str], Iterable[Block]]


@dataclass(frozen=True)
class Proof:
    """`argument` stands in the section on how the claims follow."""

    argument: Passage


@dataclass(frozen=True)
class Refutation:
    """`worked` is the arithmetic of the counterexample, if the claim has one of its own."""

    argument: Passage
    worked: Callable[[Subject, Any], Iterable[Block]] | None


def _always(sentence: str) -> Passage:
    """An argument that is the same for every certificate."""

    def passage(_: Subject, __: object, heading: str) -> Iterator[Block]:
        yield paragraph(heading + sentence)

    return passage


def _follows(sentence: str) -> Proof:
    return Proof(_always(sentence))


_SEE_WITNESS = _always("[sec:witnesses] works through the counterexample.")


def _witness(worked: Callable[[Subject, Any], Iterable[Block]]) -> Refutation:
    return Refutation(_SEE_WITNESS, worked)


def _by_unstable(why: str) -> Refutation:
    argument = _always(f"This follows from the counterexample to `frozen_stable`: {why}.")
    return Refutation(argument, None)


RENDERERS: dict[str, dict[type, Proof | Refutation]] = {
    "well_posed": {
        records.Riccati: Proof(proofs.well_posed),
        records.ByFrozenStable: Proof(proofs.by_frozen_stable),
        records.HiddenMode: _witness(refutations.hidden_mode),
        records.AlgebraicMode: _witness(refutations.algebraic_mode),
    },
    "gains_enclosed": {
        records.Inside: Proof(proofs.inside),
        records.Outside: Refutation(proofs.outside, refutations.outside),
    },
    "frozen_stable": {
        records.ByCommonX: _follows(
            "This follows from `quadratically_stable`: by Lyapunov's theorem, $X ≻ 0$ and "
            "[eq:decrease] make each $A_K$ stable."
        ),
        records.ByDistances: _follows(
            "The separating planes of [sec:distances] show that every $f_i$ is positive on "
            "$𝒫 × 𝒞$, so by [eq:region] each $A_K$ is stable."
        ),
        records.Pieces: Proof(proofs.pieces),
        records.Unstable: _witness(refutations.unstable),
    },
    "quadratically_stable": {
        records.CommonX: _follows(
            "The matrix $X$ of [sec:lyapunov] satisfies [eq:decrease] on the compact set $𝒫 × 𝒞$. "
            "So $x^⊤Xx$ falls exponentially along every solution, whatever path the parameters "
            "and the gain take in that set."
        ),
        records.NoCommonX: _witness(refutations.no_common_x),
        records.ByUnstable: _by_unstable("no $X$ serves a loop that is not stable"),
    },
    "convergent": {
        records.ByCommonX: Proof(proofs.single_input),
        records.PositiveReal: Proof(proofs.positive_real),
        records.Trap: _witness(refutations.trap),
    },
    "given_lyapunov": {
        records.CommonX: _follows("[sec:lyapunov] checks the given matrix on all of $𝒫 × 𝒞$."),
        records.Indefinite: _witness(refutations.indefinite),
        records.NoDecrease: _witness(refutations.no_decrease),
    },
    "rate_stable": {
        records.ByCommonX: _follows(
            "This follows from `quadratically_stable`, which holds at any rate."
        ),
        records.VaryingX: _follows(
            "By [eq:rates], $x^⊤Xx$ falls exponentially along every solution that [sec:rates] "
            "admits. On the compact set $𝒫 × 𝒞$, $X$ lies between two positive multiples of $I$, "
            "so the state decays as well."
        ),
        records.ByUnstable: _by_unstable("constant parameters keep to any rates"),
    },
    "meets_requirements": {
        records.WithinLimits: _follows("[sec:margins] proves each requirement."),
        records.TooSlow: _witness(refutations.too_slow),
        records.TooLarge: _witness(refutations.too_large),
        records.Diverges: _witness(responses.divergence),
        records.SmallMargin: _witness(responses.small_margin),
        records.LargeGain: _witness(responses.large_gain),
        records.LargeOutput: _witness(responses.large_output),
        records.ByUnstable: _by_unstable("the requirements are those of a stable loop"),
    },
    "sampled_stable": {
        records.SampledX: _follows(
            "Integrate [eq:sampled] over time. By Wirtinger's inequality its last two terms add up "
            "to at least zero, apart from a constant for the first delay. So $x^⊤Xx$ tends to "
            "zero, and exponentially, as the inequality is strict on a compact set.",
        ),
        records.Diverges: _witness(responses.divergence),
        records.ByUnstable: _by_unstable("the samples may be arbitrarily close, with no delay"),
    },
}


def renderer(subject: Subject, claim: str) -> Proof | Refutation | None:
    """None for a claim that is neither proved nor refuted."""
    if subject.verdict.claims[claim] in ("undecided", "skipped"):
        return None
    return RENDERERS[claim][type(subject.evidence(claim))]
