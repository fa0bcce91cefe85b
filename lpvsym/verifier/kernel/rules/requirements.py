"""The claim `meets_requirements`: a least decay rate, and limits on the inputs."""

from fractions import Fraction
from functools import partial

from ..algebra.matrix import Matrix
from ..algebra.positivity import bounds
from ..algebra.routh import is_never_hurwitz
from ..certificate import Ellipsoid, TooLarge, TooSlow, WithinLimits
from ..codec import format_version
from ..errors import Rejected, require
from ..inequality import Blocks, Inequality, check_negative, is_robustly_negative
from ..ledger import Ledger
from ..plant import Plant, schedule
from ..problem import Box, Point, Requirements
from .stability import decrease, owe_everywhere


def _required(ledger: Ledger) -> Requirements:
    required = ledger.problem.requirements
    assert required is not None  # or the claim would not be raised
    plain = format_version(required) == 1 and not ledger.problem.is_sampled
    require(plain, "this rule is about the decay and the inputs of the continuous-time loop")
    return required


def _states_and_last(n: int) -> tuple[Matrix, Matrix]:
    return Matrix.blocks([[Matrix.identity(n), Matrix.zeros(n, 1)]]), Matrix([[0] * n + [1]])


def check_starts(starts: Box, proof: Ellipsoid) -> None:
    """x'Xx < 1 at each initial state (§ Requirements)."""
    X, (states, last) = proof.X, _states_and_last(len(proof.X.rows))
    F = Matrix.blocks([[-X, X @ starts.mid], [starts.mid.T @ X, Matrix([[-1]])]])
    holds = is_robustly_negative(F, X @ states, starts.half, last, proof.state_multipliers)
    require(holds, "an initial state is outside the ellipsoid")


def _input(
    i: int, limit: Fraction, one: Matrix, X: Matrix, offset: Matrix, K_s: Matrix, W: Matrix
) -> Blocks:
    """|u_i| < limit wherever x'Xx < 1."""
    (states, last), w = _states_and_last(len(X.rows)), W.part([i], [i])
    k = K_s.part([i], range(len(X.rows))) + w @ offset
    return Blocks(Matrix.blocks([[-X.times(one), k.T], [k, one * -(limit**2)]]), w @ last, states)


def within_limits(ledger: Ledger, proof: WithinLimits) -> None:
    required, box, n = _required(ledger), ledger.box, ledger.problem.n
    decay, starts, limits = ledger.certificate.decay, required.initial_states, required.input_limit
    if required.decay_rate is not None:
        require(decay is not None and decay.rate >= required.decay_rate, "needs a faster decay")
    require(len(proof.ellipsoids) == len(limits or ()), "each limited input needs one ellipsoid")
    for i, ellipsoid in enumerate(proof.ellipsoids):
        assert limits is not None and starts is not None
        owe_everywhere(ledger, f"ellipsoid {i + 1} is invariant", ellipsoid, decrease(n))
        ledger.owe(f"ellipsoid {i + 1} holds the starts", check_starts, starts, ellipsoid)
        gains = Box(box.lower.part([i], range(n)), box.upper.part([i], range(n)))
        cause = "the input passes its limit on the ellipsoid"
        inequality = Inequality(schedule, partial(_input, i, limits[i]), n + 1, cause, False)
        arguments = ledger.plant, None, gains, ellipsoid.X, inequality, ellipsoid.input_multipliers
        ledger.owe(f"ellipsoid {i + 1} keeps the limit", check_negative, *arguments)


def check_too_slow(plant: Plant, rho: Point, witness: TooSlow) -> None:
    """A frozen loop has a pole with real part >= -rate (§ Requirements)."""
    shifted = plant.closed_loop(rho, witness.K) + Matrix.identity(plant.problem.n) * witness.rate
    require(is_never_hurwitz(shifted), "the loop decays faster than that")


def too_slow(ledger: Ledger, witness: TooSlow) -> None:
    required = _required(ledger).decay_rate
    require(required is not None and witness.rate < required, "that rate is fast enough")
    rho = ledger.locate(ledger.plant, witness.at, witness.K)
    ledger.owe("a pole is too slow", check_too_slow, ledger.plant, rho, witness)


def check_too_large(
    plant: Plant, rho: Point | None, required: Requirements, witness: TooLarge
) -> None:
    """An input passes its limit at time 0 (§ Requirements)."""
    if required.input_limit is None or required.initial_states is None:
        raise Rejected("no input is limited")
    require(required.initial_states.holds(witness.x), "x is not an initial state")
    K = witness.K
    if rho is not None:
        K_s, W = plant.at(rho, schedule)
        K = K_s + W @ K
    ends = (bounds((K @ witness.x).part([i], [0])) for i in range(plant.problem.m))
    pairs = zip(ends, required.input_limit, strict=True)
    require(any(max(low, -high) > x for (low, high), x in pairs), "every input is within its limit")


def too_large(ledger: Ledger, witness: TooLarge) -> None:
    plant, at = ledger.plant, witness.at
    require(at is not None or "gain" not in plant.functions, "a schedule needs the witness's rho")
    require(ledger.box.holds(witness.K), "the witness is outside the box")
    rho = None if at is None else ledger.locate(plant, at)
    ledger.owe("an input passes its limit", check_too_large, plant, rho, _required(ledger), witness)
