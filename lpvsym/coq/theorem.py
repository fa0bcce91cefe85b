"""What Coq is to prove about a design, and from what evidence, as plain exact data."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..errors import InputError
from ..verifier.core.matrix import Matrix
from ..verifier.gone import CommonX
from ..verifier.model.plant import schedule
from ..verifier.model.problem import Box, Problem
from ..verifier.verdict import Verdict
from .bounds import greatest_floor, greatest_rate, least_overshoot


@dataclass(frozen=True)
class Theorem:
    """|x(t)| <= overshoot exp(-rate t) |x(0)| for the problem's plant and every gain of the box.

    The evidence is an X with floor I <= X <= overshoot^2 floor I, and any multipliers.
    """

    problem: Problem
    box: Box
    rate: Fraction
    overshoot: Fraction
    X: Matrix
    floor: Fraction
    multipliers: Matrix | None


def theorem_of(verdict: Verdict) -> Theorem:
    """The certificate's own decay bound, or else one derived from its common X."""
    problem, decay, claims = verdict.problem, verdict.certificate.decay, verdict.certificate.claims
    proofs = claims.quadratically_stable, claims.given_lyapunov
    proof = decay or next((x for x in proofs if isinstance(x, CommonX)), None)
    missing = list(_outside_the_class(verdict))
    if proof is None:
        status = verdict.claims["quadratically_stable"]
        missing.append(f"one X for the whole range and box, and quadratically_stable is {status}")
    if missing:
        raise InputError(*(f"the theorem in Coq needs {what}" for what in missing))
    assert proof is not None
    box, X, multipliers = _whole_gains(verdict), proof.X, proof.multipliers
    if decay:
        return Theorem(problem, box, decay.rate, decay.overshoot, X, decay.floor, multipliers)
    rate, floor = greatest_rate(problem, box, X, multipliers), greatest_floor(X)
    return Theorem(problem, box, rate, least_overshoot(X, floor), X, floor, multipliers)


def _outside_the_class(verdict: Verdict) -> Iterator[str]:
    """What the design lacks to be x' = (A(rho) - B(rho) K) x, affine in rho, with K in a box."""
    problem = verdict.problem
    for name, terms in (("A", problem.A), ("B", problem.B)):
        if not terms:
            yield f"a plant that is affine in its parameters with rational terms, and {name} is not"
    if "E" in verdict.plant.functions:
        yield "a plant with no mass matrix, and this one has E"
    if verdict.certificate.schedule:
        yield "a fixed box of gains, and this design has a schedule"
    elif verdict.plant.uses("gain"):
        yield "a fixed box of gains, and this design's gain follows the parameters"
    elif problem.own_gain and not _fixed_gain(verdict).is_exact:
        yield "a box of rational gains, and this design's gain is not rational"
    if problem.sample_time is not None:
        yield "a loop in continuous time, and this one has a sample_time"
    if problem.delay:
        yield "a loop with no delay, and this one has a delay"


def _fixed_gain(verdict: Verdict) -> Matrix:
    """The user's own gain, which follows no parameter; or zero."""
    plant = verdict.plant
    return plant.at(tuple(low for low, _ in plant.polytope.bounds), schedule)[0]


def _whole_gains(verdict: Verdict) -> Box:
    """The box of applied gains. Beside a gain of the user's own, the certificate's is an offset."""
    offsets, gain = verdict.certificate.box, _fixed_gain(verdict)
    assert offsets is not None
    return Box(gain + offsets.lower, gain + offsets.upper)
