"""What Coq is to prove about a design, and from what evidence, as plain exact data."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeGuard

from ..errors import InputError
from ..verifier.core.matrix import Matrix
from ..verifier.display.nonlinear import is_nonlinear
from ..verifier.model.certificate import Dissipation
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
    problem, claims = verdict.problem, verdict.certificate.claims
    decay = verdict.certificate.figure("decay")
    proofs = decay and decay.proof, claims.quadratically_stable, claims.given_lyapunov
    proof = next(filter(_is_one_matrix, proofs), None)
    missing = list(_outside_the_class(verdict))
    if proof is None and not problem.dt:
        status = verdict.claims["quadratically_stable"]
        missing.append(f"one X for the whole range and box, and quadratically_stable is {status}")
    if missing:
        raise InputError(*(f"the theorem in Coq needs {what}" for what in missing))
    assert proof is not None and isinstance(proof.X, Matrix)
    box, X, multipliers = _whole_gains(verdict), proof.X, proof.multipliers.get("flow")
    if decay and decay.bound and proof is decay.proof:
        overshoot, floor = proof.numbers["overshoot"], proof.numbers["floor"]
        return Theorem(problem, box, decay.bound, overshoot, X, floor, multipliers)
    rate, floor = greatest_rate(verdict.loop, X, multipliers), greatest_floor(X)
    return Theorem(problem, box, rate, least_overshoot(X, floor), X, floor, multipliers)


def _is_one_matrix(proof: object) -> TypeGuard[Dissipation]:
    """Whether one constant X, with one set of multipliers, serves the whole range."""
    return isinstance(proof, Dissipation) and isinstance(proof.X, Matrix) and not proof.covers


def _outside_the_class(verdict: Verdict) -> Iterator[str]:
    """What the design lacks to be x' = (A(rho) - B(rho) K) x, affine in rho, with K in a box."""
    problem, written = verdict.problem, verdict.problem.written
    if written.equations or problem.actuators:
        yield "a plant that is given by A and B alone, and this one has equations"
    for name, terms in (("A", problem.A), ("B", problem.B)):
        if not (terms or written.equations):
            yield f"a plant that is affine in its parameters with rational terms, and {name} is not"
    if "E" in verdict.plant.functions:
        yield "a plant with no mass matrix, and this one has E"
    if is_nonlinear(verdict):
        yield "a linear loop, and this one has limits or nonlinear terms"
    if written.trim:
        yield "a loop that rests at 0, and this one has a trim"
    if problem.has_observer:
        yield "a gain on the state itself, and this design has an observer"
    elif problem.has_own_law and problem.own_gain is None:
        yield "a gain on the state, and this controller has matrices or equations of its own"
    elif verdict.certificate.schedule:
        yield "a fixed box of gains, and this design has a schedule"
    elif verdict.plant.uses("gain"):
        yield "a fixed box of gains, and this design's gain follows the parameters"
    elif problem.own_gain and not _fixed_gain(verdict).is_exact:
        yield "a box of rational gains, and this design's gain is not rational"
    for key in "sample_time", "dt":
        if getattr(problem, key) is not None:
            yield f"a loop in continuous time, and this one has a {key}"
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
