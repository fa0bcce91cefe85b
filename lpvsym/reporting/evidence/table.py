"""A renderer for each rule of each claim. A test holds the keys to the kernel's rules."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ...verifier.model import certificate as records
from ..common.subject import Subject
from ..typeset.document import Block, paragraph
from . import bounds, proofs, refutations

# From the evidence and the run-in heading of its first paragraph, to the blocks that explain it.
Passage = Callable[[Subject, Any, str], Iterable[Block]]


@dataclass(frozen=True)
class ShownProof:
    """`argument` stands in the section on how the claims follow."""

    argument: Passage


@dataclass(frozen=True)
class ShownRefutation:
    """`worked` is the arithmetic of the counterexample, if the claim has one of its own."""

    argument: Passage
    worked: Callable[[Subject, Any], Iterable[Block]] | None


def _always(sentence: str) -> Passage:
    """An argument that is the same for every certificate."""

    def passage(_: Subject, __: object, heading: str) -> Iterator[Block]:
        yield paragraph(heading + sentence)

    return passage


def _follows(sentence: str) -> ShownProof:
    return ShownProof(_always(sentence))


_SEE_WITNESS = _always("[sec:witnesses] works through the witness.")


def _witness(worked: Callable[[Subject, Any], Iterable[Block]]) -> ShownRefutation:
    return ShownRefutation(_SEE_WITNESS, worked)


def _by_unstable(why: str) -> ShownRefutation:
    argument = _always(f"This follows from the witness against `frozen_stable`: {why}.")
    return ShownRefutation(argument, None)


_BY_LYAPUNOV = records.Dissipation, records.Partition

RENDERERS: dict[str, dict[type, ShownProof | ShownRefutation]] = {
    "well_posed": {
        records.Riccati: ShownProof(proofs.well_posed),
        records.ByFrozenStable: ShownProof(proofs.by_frozen_stable),
        records.HiddenMode: _witness(refutations.hidden_mode),
        records.AlgebraicMode: _witness(refutations.algebraic_mode),
    },
    "gains_enclosed": {
        records.Inside: ShownProof(proofs.inside),
        records.Outside: ShownRefutation(proofs.outside, refutations.outside),
    },
    "frozen_stable": {
        records.ByCommonX: _follows(
            "This follows from `quadratically_stable`: by Lyapunov's theorem, $X ≻ 0$ and "
            "[eq:decrease] make each frozen loop stable."
        ),
        records.ByWiderClaim: _follows(
            "This follows from `rate_stable`, since constant parameters keep to any rates."
        ),
        records.ByDistances: _follows(
            "The separating planes of [sec:distances] show that every $f_i$ is positive on "
            "$𝒫 × 𝒞$, so by [eq:region] each $A_K$ is stable."
        ),
        **dict.fromkeys((*_BY_LYAPUNOV, records.Pieces), ShownProof(proofs.frozen)),
        records.Diverges: _witness(bounds.divergence),
        records.Unstable: _witness(refutations.unstable),
    },
    "quadratically_stable": {
        **dict.fromkeys(
            _BY_LYAPUNOV,
            _follows(
                "The matrix $X$ of [sec:lyapunov] satisfies [eq:decrease] on a compact set. So its "
                "quadratic form falls exponentially along every solution, whatever path the "
                "parameters and the gain take in that set."
            ),
        ),
        records.NoCommonX: _witness(refutations.no_common_x),
        records.ByUnstable: _by_unstable("no $X$ serves a loop that is not stable"),
    },
    "switching_stable": {
        records.ByCommonX: _follows("This follows from `quadratically_stable`."),
        records.Diverges: _witness(bounds.divergence),
        records.ByUnstable: _by_unstable("parameters that may switch may also stay"),
    },
    "convergent": {
        records.ByCommonX: ShownProof(proofs.single_input),
        records.PositiveReal: ShownProof(proofs.positive_real),
        records.Trap: _witness(refutations.trap),
    },
    "given_lyapunov": {
        records.Dissipation: _follows("[sec:lyapunov] checks the given matrix on all of $𝒫 × 𝒞$."),
        records.Indefinite: _witness(refutations.indefinite),
        records.NoDecrease: _witness(refutations.no_decrease),
    },
    "rate_stable": {
        records.ByWiderClaim: _follows(
            "This follows from `sampled_stable`, whose inequality holds with no error of sampling."
        ),
        records.ByCommonX: _follows(
            "This follows from `quadratically_stable`, which holds at any rate."
        ),
        **dict.fromkeys(
            _BY_LYAPUNOV,
            _follows(
                "By [eq:rates], $V$ falls exponentially along every solution that [sec:rates] "
                "admits. On a compact set, $X$ lies between two positive multiples of $I$, so the "
                "state decays as well."
            ),
        ),
        records.Diverges: _witness(bounds.divergence),
        records.ByUnstable: _by_unstable("constant parameters keep to any rates"),
    },
    "meets_requirements": {
        records.AllMet: _follows("Each requirement is met by a figure that is proved above."),
        records.OneFails: _witness(bounds.one_fails),
    },
    "sampled_stable": {
        **dict.fromkeys(
            _BY_LYAPUNOV,
            _follows(
                "Integrate the inequality of [sec:sampling] over time. By [eq:sampled], $V$ then "
                "tends to zero, and exponentially, as the inequality is strict on a compact set."
            ),
        ),
        records.Diverges: _witness(bounds.divergence),
        records.ByUnstable: _by_unstable("the samples may be arbitrarily close, with no delay"),
    },
}


def renderer(subject: Subject, claim: str) -> ShownProof | ShownRefutation | None:
    """None for a claim that is neither proved nor refuted."""
    if subject.verdict.claims[claim] in ("undecided", "skipped"):
        return None
    return RENDERERS[claim][type(subject.evidence(claim))]
