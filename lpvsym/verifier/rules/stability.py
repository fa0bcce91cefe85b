"""The rules of the claims about stability: which goal a proof must meet, or a run must miss."""

from dataclasses import replace
from fractions import Fraction

from ..errors import require
from ..model.certificate import ByDistances, ByUnstable, Dissipation, Diverges, LyapunovProof
from ..model.problem import Problem
from ..model.timing import Timing
from .ledger import Ledger
from .lqr.learning_rate import owe_learning_rate
from .lyapunov.conditions import Goal, Motion
from .lyapunov.proofs import owe_goal
from .witnesses.runs import owe_run

_MOTIONS = {
    "frozen_stable": Motion.FROZEN,
    "quadratically_stable": Motion.ANY,
    "switching_stable": Motion.ANY,
    "given_lyapunov": Motion.ANY,
    "rate_stable": Motion.WITHIN_RATES,
}


def stability_goal(problem: Problem, claim: str) -> Goal:
    """Only `sampled_stable` takes in a sample time and a delay. Every claim takes in `dt`."""
    if claim == "sampled_stable":
        return Goal("stability", Motion.stated(problem), Timing.of(problem))
    return Goal("stability", _MOTIONS[claim], Timing.of(problem).continuous)


def by_lyapunov(ledger: Ledger, proof: LyapunovProof) -> None:
    owe_goal(ledger, stability_goal(ledger.problem, ledger.section), proof)


def given_x(ledger: Ledger, proof: Dissipation) -> None:
    require(proof.X == ledger.problem.X, "X is not the one that the problem gives")
    by_lyapunov(ledger, proof)


def within_rates(ledger: Ledger, proof: Dissipation) -> None:
    """With the number "alpha_max", X may follow the gain too (§ Learning rate)."""
    goal, numbers = stability_goal(ledger.problem, "rate_stable"), dict(proof.numbers)
    if (alpha := numbers.pop("alpha_max", None)) is not None:
        goal = replace(goal, slow_gain=True)
    owe_goal(ledger, goal, replace(proof, numbers=numbers))
    if alpha is not None:
        owe_learning_rate(ledger, proof.X, numbers.get("slack", Fraction(0)), alpha)


def by_distances(ledger: Ledger, _: ByDistances) -> None:
    """A clearance shows f_i > 0 on the box, even at distance 0 (§ Clearance)."""
    cleared = [proof for proof in ledger.certificate.distances if proof.below is not None]
    require(len(cleared) == ledger.problem.n, "needs a clearance for every f_i")


def diverges(ledger: Ledger, witness: Diverges) -> None:
    require(witness.rate == 0, "a loop that decays is stable")
    if ledger.section == "rate_stable":
        require(
            len({leg.K for leg in witness.legs}) == 1, "the offset of the gain must be constant"
        )
    goal = stability_goal(ledger.problem, ledger.section)
    owe_run(ledger, witness, goal.motion, goal.timing)


def unstable_when_sampled(ledger: Ledger, _: ByUnstable) -> None:
    """The continuous loop is a limit of the sampled ones, unless the delay has a least value."""
    require(
        ledger.loop.timing.allows_continuous, "the continuous loop is not among the stated ones"
    )
