"""Small loops of each kind, with evidence that is worked out by hand."""

from dataclasses import fields
from functools import cache

from lpvsym.verifier.check import verify
from lpvsym.verifier.model.certificate import Certificate
from lpvsym.verifier.model.file import write_certificate
from lpvsym.verifier.model.problem import Problem
from lpvsym.verifier.model.statement import given_box
from tests.verifier.build import check
from tests.verifier.rules import documents as d

BY_COMMON_X, BY_UNSTABLE = d.rule("by_common_x"), d.rule("by_unstable")


def stable(problem, *figures, X=1, **parts):
    claims = {"frozen_stable": BY_COMMON_X, "switching_stable": BY_COMMON_X}
    return check(
        d.certificate(problem, *figures, quadratically_stable=d.proof(X), **claims, **parts)
    )


def unproved(problem):
    """The verdict on a problem with a fixed controller, from a certificate with no evidence."""
    return verify(write_certificate(Certificate(record_of(problem), box=given_box(problem))))


def record_of(problem):
    return Problem(*(getattr(problem, field.name) for field in fields(Problem)))


def limited(start, bound, **parts):
    """x' = x + sat(-2x, -1, 1) returns from |x| < 1 and no further, and y' = -y from anywhere.

    The proof has V = x^2 / 0.81 + y^2 / 4.
    """
    required = d.requiring(initial_states=(f"-{start}; -0.2", f"{start}; 0.2"))
    matrices = {"A": "1 0; 0 -1", "B": "1; 0", "gain": "2 0"}
    problem = d.design("x y", **matrices, saturation=[(-1, 1)], required=required)
    proof = d.proof("100/81 0; 0 1/4", {"T1 in flow": "100/81", "N1 in flow": "-1.05 0"})
    return stable(problem, d.figure("region", bound, proof), X="1 0; 0 1", **parts)


@cache
def returning():
    return limited(0.4, 2, meets_requirements=d.rule("all_met"))


@cache
def too_far():
    return limited(2, 0.4)


@cache
def pendulum():
    """The linearisation is x' = x - 2x."""
    return stable(d.design(equations="x'=sin(x)+u", gain=2))


@cache
def integrating(sign="-"):
    """A PI controller on x' = -x + u. Without its minus sign it is unstable."""
    equations = f"u={sign}(2*x+i) i'=x"
    problem = d.design(
        A=-1, B=1, controller_equations=equations, controller_states="i", sensors="x"
    )
    if sign == "-":  # [-3 -1; 1 0]
        return stable(problem, X="1 0.5; 0.5 2")
    witness = d.rule("unstable", at=(), K=0) | {"index": 2, "every_box": False}  # s^2 - s - 1
    return check(d.certificate(problem, frozen_stable=witness, switching_stable=BY_UNSTABLE))


@cache
def digital(gain):
    """An integrator with the period 1 has the pole 1 - gain."""
    problem = d.scalar(0, gain, dt=(1, 1), units=[["time", "s"]])
    return check(d.certificate(problem, frozen_stable=d.run(d.leg(1))))


@cache
def discrete():
    """next(x) = x/2 + u with u = -x/4."""
    return stable(d.scalar("0.5", "0.25", dt=(1, 1), discrete=True))


@cache
def for_each_delay():
    """next(x) = x/2 + u with u = 0, which may be one step late."""
    problem = d.scalar("0.5", 0, dt=(1, 1), discrete=True, delay=1)
    parts = d.partition(1, "0.5", d.proof(), d.proof("1 0; 0 3"))
    return check(d.certificate(problem, quadratically_stable=parts))


@cache
def observing():
    """An integrator with K = L = 1: x' = -xc and xc' = x - 2 xc."""
    problem = d.scalar(0, 1, L=1, Cy=1, sensors="y", controller_states="estimate")
    return stable(problem, X="3 -1; -1 1", observer=d.record(A=0, B=1, C=1))


@cache
def switching():
    """Each end has the poles -0.1 ± 2i. A quarter turn at each multiplies x by 4 exp(-0.16)."""
    problem = d.design("x y", r=(1, 4), A="-0.1 r; r-5 -0.1", B="0; 1", gain="0 0")
    legs = (d.leg("0.785", at=[r], K="0 0") for r in (1, 4))
    return check(d.certificate(problem, switching_stable=d.run(*legs)))


@cache
def half_met():
    """x' = -x decays at the rate 1. As S - 1/2 = (s - 1) / (2s + 2), its disk margin is 2."""
    required = d.requiring(decay_rate=2, gain_margin=6, damping="0.5")
    slow = d.rule("too_slow", at=(), K=0, rate="1.5")
    figures = (
        d.figure("decay_rate", "0.9", d.proof(), slow),
        d.figure("disk_margin", 1, d.proof(1, {"D": 1})),
    )
    return stable(
        d.scalar(0, 1, required=required), *figures, meets_requirements=d.rule("one_fails")
    )


@cache
def in_parts():
    """x' = -rx for a constant r in [1, 2], with a delay of up to 0.2."""
    problem = d.scalar(0, "r", r=(1, 2), rates=[0], delay="0.2")
    by_r = d.partition(0, "1.5", d.proof(), d.proof())
    late = d.proof(1, {"S": 3}, widening=0)
    claims = {"frozen_stable": by_r, "rate_stable": by_r}
    longest = d.figure("delay", "0.25", d.proof(1, {"S": 3}))
    return check(
        d.certificate(problem, longest, sampled_stable=d.partition(2, "0.1", late, late), **claims)
    )


@cache
def by_the_widest_claim():
    problem, wider = d.scalar(r=(1, 2), rates=[1], delay="0.2"), d.rule("by_wider_claim")
    claims = {"frozen_stable": wider, "rate_stable": wider}
    return check(d.certificate(problem, sampled_stable=d.proof(1, {"S": 1}), **claims))


@cache
def growing():
    problem = d.scalar("r", 0, r=(1, 2), rates=[1])
    return check(d.certificate(problem, rate_stable=d.run(d.leg(1, at=[1]), d.leg(1, at=[2]))))


@cache
def costly():
    """For x' = u and Q = R = 1, the gain K costs (1 + K^2) / 2K: 1.25 here, and 1 at best."""
    problem = d.scalar(0, 2, required=d.requiring(cost_ratio="1.1")) | {"Q": [["1"]], "R": [["1"]]}
    worse = d.witness("costly", "1.2", better=1)
    figure = d.figure("cost_ratio", "1.4", d.proof("1.3", {"L": "0.95"}), worse)
    claims = {"frozen_stable": d.proof(), "meets_requirements": d.rule("one_fails")}
    return check(d.certificate(problem, figure, **claims))


@cache
def ringing():
    """The poles -0.1 ± i have a damping ratio of 0.0995."""
    required = d.requiring(damping="0.5")
    problem = d.design("x y", A="-0.1 1; -1 -0.1", B="0; 1", gain="0 0", required=required)
    pole = d.witness("lightly_damped", "0.12", K="0 0", pole=("-0.1", "1.001"), radius="0.01")
    figure = d.figure("damping", "0.09", d.proof("1 0; 0 1"), pole)
    return check(d.certificate(problem, figure, meets_requirements=d.rule("one_fails")))


LOOPS = {
    "proofs in parts": in_parts,
    "a run within the rates": growing,
    "one proof for three claims": by_the_widest_claim,
    "a matrix for each delay": for_each_delay,
    "a cost": costly,
    "a damping": ringing,
    "limits": returning,
    "too far": too_far,
    "a sine": pendulum,
    "a controller with a state": integrating,
    "a wrong sign": lambda: integrating(""),
    "a clock": lambda: digital(3),
    "a discrete plant": discrete,
    "an observer": observing,
    "switching": switching,
    "one requirement of three": half_met,
}
