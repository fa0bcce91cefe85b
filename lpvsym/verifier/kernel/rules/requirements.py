"""The claim `meets_requirements`: a least decay rate, and limits on the inputs."""

from fractions import Fraction

from ...budget import work
from ..algebra.matrix import Matrix
from ..algebra.routh import is_hurwitz
from ..certificate import Ellipsoid, TooLarge, TooSlow, WithinLimits
from ..errors import Rejected, require
from ..ledger import Ledger
from ..problem import Box, Point, Problem, Requirements
from .robust import is_robustly_negative
from .stability import check_common_x, owe_at_corners


def _required(ledger: Ledger) -> Requirements:
    assert ledger.problem.requirements is not None  # or the claim would not apply
    return ledger.problem.requirements


def check_ellipsoid(gains: Box, limit: Fraction, starts: Box, proof: Ellipsoid) -> None:
    """x'Xx < 1 at each start, and |kx| < limit on that ellipsoid (§ Requirements)."""
    X, n = proof.X, len(proof.X.rows)
    last = Matrix([[0] * n + [1]])
    states = Matrix.blocks([[Matrix.identity(n), Matrix.zeros(n, 1)]])
    F = Matrix.blocks([[-X, X @ starts.mid], [starts.mid.T @ X, Matrix([[-1]])]])
    holds = is_robustly_negative(F, X @ states, starts.half, last, proof.state_multipliers)
    require(holds, "an initial state is outside the ellipsoid")
    F = Matrix.blocks([[-X, gains.mid.T], [gains.mid, Matrix.of([[-(limit**2)]])]])
    holds = is_robustly_negative(F, last, gains.half, states, proof.input_multipliers)
    require(holds, "the input passes its limit on the ellipsoid")


def within_limits(ledger: Ledger, proof: WithinLimits) -> None:
    required, box, n = _required(ledger), ledger.box, ledger.problem.n
    decay, starts, limits = ledger.certificate.decay, required.initial_states, required.input_limit
    if required.decay_rate is not None:
        require(decay is not None and decay.rate >= required.decay_rate, "needs a faster decay")
    require(len(proof.ellipsoids) == len(limits or ()), "each limited input needs one ellipsoid")
    for i, ellipsoid in enumerate(proof.ellipsoids):
        assert limits is not None and starts is not None
        owe_at_corners(ledger, f"ellipsoid {i + 1} is invariant", ellipsoid, check_common_x)
        gains = Box(box.lower.part([i], range(n)), box.upper.part([i], range(n)))
        what = f"ellipsoid {i + 1} holds the starts and keeps the limit"
        cost = work.ellipsoid(ledger, gains, starts, ellipsoid)
        ledger.owe(what, cost, check_ellipsoid, gains, limits[i], starts, ellipsoid)


def check_too_slow(problem: Problem, rho: Point, witness: TooSlow) -> None:
    """A frozen loop has a pole with real part >= -rate (§ Requirements)."""
    shifted = problem.closed_loop(rho, witness.K) + Matrix.identity(problem.n) * witness.rate
    require(not is_hurwitz(shifted), "the loop decays faster than that")


def too_slow(ledger: Ledger, witness: TooSlow) -> None:
    problem, required = ledger.problem, _required(ledger).decay_rate
    require(required is not None and witness.rate < required, "that rate is fast enough")
    rho = ledger.locate(witness.at, witness.K)
    cost = work.at_witness(ledger, rho, witness.K, witness.rate, minors=problem.n)
    ledger.owe("a pole is too slow", cost, check_too_slow, problem, rho, witness)


def check_too_large(box: Box, required: Requirements, witness: TooLarge) -> None:
    """An input passes its limit at time 0 (§ Requirements)."""
    if required.input_limit is None or required.initial_states is None:
        raise Rejected("no input is limited")
    require(box.holds(witness.K), "the witness is outside the box")
    require(required.initial_states.holds(witness.x), "x is not an initial state")
    pairs = zip((witness.K @ witness.x).entries(), required.input_limit, strict=True)
    require(any(abs(u) > limit for u, limit in pairs), "every input is within its limit")


def too_large(ledger: Ledger, witness: TooLarge) -> None:
    what = "an input passes its limit"
    ledger.owe(what, work.SMALL, check_too_large, ledger.box, _required(ledger), witness)
