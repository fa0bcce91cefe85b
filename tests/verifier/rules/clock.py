"""Digital loops, their queue, partitions and weights. test_conditions.py says what the tables are.

The Lyapunov matrices come from matrices of the loops that are written out here, by SciPy. The
integrator x' = u under u = -kx is stable for kh < 2; with half a period of delay, for kh < 2 too;
with 0.9 of one, for kh < 1.11; and with a whole one, for kh < 1.
"""

from math import comb

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

from tests.verifier.build import mat, terms
from tests.verifier.rules.documents import (
    certificate,
    clocked,
    design,
    figure,
    partition,
    proof,
    proved,
    requiring,
    scalar,
    stable,
    table,
)

JUMPS, MOVES = "the claim covers jumps", "something that may move"
SAMPLE, FLOW = "sample, ", "flow, "
I2 = "1 0; 0 1"


def text(M):
    return ";".join(" ".join(f"{x:.9f}" for x in row) for row in (M + M.T) / 2)


def lyapunov(M):
    """The P with M'PM = P - I."""
    return solve_discrete_lyapunov(np.array(M, float).T, np.eye(len(M)))


def drift(time, order):
    """The integrator's flow: the second state is the input in use."""
    return np.eye(order) + time * np.outer(*np.eye(order)[:2])


def ahead(P, end, last=None):
    """x'Px of the state that the flow reaches at the time `end`, times a factor that falls."""
    points, shares = np.linspace(0, last or end, 5), np.linspace(0, 1, 4)
    basis = [[comb(3, j) * s**j * (1 - s) ** (3 - j) for j in range(4)] for s in shares]
    values = []
    for left in (end - a - shares * points[1] for a in points[:-1]):
        true = [(1 + s / 200) * drift(s, len(P)).T @ P @ drift(s, len(P)) for s in left]
        values[-1:] = np.tensordot(np.linalg.inv(basis), true, 1)
    return clocked([f"{x:g}" for x in points], *map(text, values), degree=3)


def level(X, last=1):
    """A matrix that falls to X, but for its first entry, which rises: that state decays itself."""
    end = np.array(mat(X), float)
    start = 1.01 * end
    start[0, 0] = 0.99 * end[0, 0]
    return clocked((0, last), text(start), text(end))


def held(h, k=1, end=None, weight=0.1, **others):
    problem = scalar(0, k, dt=h if isinstance(h, tuple) else (h, h), **others)
    return stable(problem, ahead(np.diag([1, weight]), end or h, float(problem["dt"][1])))


def a_period_late(k, made_for=None):
    """The states are x, the input in use, and the one that waits."""
    M = drift(1, 3) @ [[1, 0, 0], [0, 0, 1], [-(made_for or k), 0, 0]]
    return stable(scalar(0, k, dt=(1, 1), delay=1, least_delay=1), ahead(lyapunov(M), 1))


def in_two_steps(k, acts, waiting=0, last=None, room=1.02):
    """The proof for an input that starts so long after a sample, once so many others have."""
    units = np.eye(3 + waiting)
    sample = np.vstack([units[:2], units[3:], -k * units[0]])
    start = drift(1 - acts, len(units)) @ units[[0, 2, *range(2, len(units))]]
    P = lyapunov(start @ drift(acts, len(units)) @ sample)
    return proof(ahead(P, 1), {"W": ahead(room * start.T @ P @ start + units / 8, acts, last)})


def delayed(k, least, most, evidence):
    problem = scalar(0, k, dt=(1, 1), least_delay=least, delay=most)
    return certificate(problem, frozen_stable=evidence)


def stepped(a, k, least=0, most=0, **others):
    timing = {"least_delay": least, "delay": most} if most else {}
    return scalar(a, k, dt=(1, 1), discrete=True, **timing, **others)


def queued(a, k, steps):
    """The proof for next(x) = ax + u, where u = -kx comes so many steps late."""
    M = np.eye(steps + 1, k=1)
    M[0, 0], M[-1, 0] = a, -k
    return proof(text(lyapunov(M)))


def echo(most, X, W, equations="u=0.5*y", **others):
    """A sensor reads the input, which starts between half a period and `most` after its sample."""
    timing = {"dt": (1, 1), "least_delay": 0.5, "delay": most}
    signals = {"sensors": "y", "equations": "x'=-x y=u", "controller_equations": equations}
    return stable(design(**timing, **signals, **others), level(X), {"W": level(W)})


def two_echoes(most):
    """Its poles solve z^2 = 1.2z - 0.5; but z^3 = 1.2z - 0.5, if y misses the newest input."""
    start = np.eye(3)[[0, 2, 2]]
    P = lyapunov(start @ [[0, 1, 0], [0, 1, 0], [-0.5, 1.2, 0]])
    X, W = (
        text(block_diag(1, P)),
        text(block_diag(1.005, 1.02 * start.T @ P @ start + np.eye(3) / 9)),
    )
    return echo(most, X, W, "u=1.2*y-0.5*s next(s)=y", controller_states="s")


def seesaw(**others):
    """Each frozen loop has poles within 0.7. Jumps between the ends gain 1.96 in two steps."""
    given = {"A": "0 1.4*r; 1.4*(1-r) 0", "B": "0; 0", "gain": "0 0", "r": (0, 1)}
    return design("x y", dt=(1, 1), discrete=True, **given, **others)


def by_period(**others):
    """The same in the controller's states, with the period in place of the parameter."""
    equations = "u=0 next(a)=1.4*(dt-1)*b next(b)=1.4*(2-dt)*a"
    given = {"controller_equations": equations, "controller_states": "a b", "dt": (1, 2)}
    return design(A=-1, B=0, **given, **others)


LOW, HIGH = "2 0; 0 1", "1 0; 0 2"
SIDES, FOLLOWS = partition(0, 0.5, proof(LOW), proof(HIGH)), table("r", (0, 1), LOW, HIGH)
PIECES = {"rule": "pieces", "cover": [[0, proof(LOW), proof(HIGH)]]}
PERIODS = partition(0, 1.5, *(proof(level(text(np.diag([1, a, 3 - a, 1])), 2)) for a in (2, 1)))
HALVES = partition(0, 0.5, proof(), proof())
ECHO = "1 0 0; 0 2 0; 0 0 0.5", "1.005 0 0; 0 1 0; 0 0 3"
STEPS = partition(1, 1.5, queued(1, 0.5, 1), queued(1, 0.5, 2))
ON_GAIN = {"terms": terms({(0,): 1, (1,): 0.1})}
WIDER = {"rule": "by_wider_claim"}
TOLERANT = {"gains": (-0.5, 0.5)}

# fmt: off
HONEST = {
    "a hold": held(1.8),
    "jitter": held((0.5, 1), end=1),
    "a gain that reads dt": stable(
        design(A=0, B=1, controller_equations="u=-x/dt", dt=(0.9, 1)), ahead(np.diag([1, 0.1]), 1)),
    "a whole period of delay": a_period_late(0.9),
    "half a period of delay": delayed(1.5, 0.5, 0.5, in_two_steps(1.5, 0.5)),
    "a range of delays": delayed(0.5, 0.48, 0.5, in_two_steps(0.5, 0.5)),
    "a period and a half of delay": delayed(0.4, 1.5, 1.5, in_two_steps(0.4, 0.5, 1)),
    "a sensor that sees the newest input": two_echoes(0.9),
    "a sensor that may miss it": echo(1, *ECHO),
    "a discrete plant": stable(stepped(2, 1.01)),
    "its decay": proved(stepped(1, 0.5), "decay_rate", 0.693),
    "its overshoot": proved(stepped(1, 0.5), "decay", 0.693, numbers={"floor": 1, "overshoot": 1}),
    "one proof for each delay": certificate(stepped(1, 0.5, 1, 2), frozen_stable=STEPS),
    "a common X for each delay": certificate(stepped(1, 0.5, 1, 2), quadratically_stable=STEPS),
    "each claim by a wider one": certificate(
        scalar(rates=[], delay=0.5), sampled_stable=proof(1, {"S": 2}), rate_stable=WIDER,
        frozen_stable=WIDER),
    "the same under jumps": certificate(stepped(1, 0.5, 1, 2), figure("decay_rate", 0.001, STEPS)),
    "one proof for each half of a range": certificate(seesaw(), frozen_stable=SIDES),
    "the same for a rate of 0": certificate(seesaw(rates=[0]), rate_stable=SIDES),
    "the same in pieces": certificate(seesaw(), frozen_stable=PIECES),
    "a discrete X that follows a constant": certificate(
        seesaw(rates=[0]), rate_stable=proof(FOLLOWS)),
    "one proof for each half of the periods": certificate(by_period(), frozen_stable=PERIODS),
    "a frozen X that follows the gain": certificate(
        scalar(gain_tolerance=0.5), **TOLERANT, frozen_stable=proof(ON_GAIN)),
    "a common X serves under switching": certificate(
        scalar(), quadratically_stable=proof(), switching_stable={"rule": "by_common_x"}),
    "parts of a part": certificate(seesaw(), frozen_stable=partition(
        0, 0.5, partition(0, 0.2, proof(LOW), proof(LOW)), proof(HIGH))),
}

FALSE = [
    ("too long a hold", SAMPLE, held(2.1)),
    ("an X that grows between the samples", FLOW,
     stable(scalar(dt=(2.1, 2.1)), clocked((0, 2.1), "0.1 0; 0 0.1", I2))),
    ("the longest period is too long", SAMPLE, held((1, 2.1), end=1)),
    ("the gain of the shortest period has the wrong sign", SAMPLE, stable(
        design(A=0, B=1, controller_equations="u=-x*(dt-0.6)/0.4", dt=(0.5, 1)),
        ahead(np.diag([1, 0.1]), 1))),
    ("too high a gain for a period of delay", SAMPLE, a_period_late(1.01, 0.9)),
    ("the longest delay is too long", "actuation, ",
     delayed(1.5, 0.5, 0.9, in_two_steps(1.5, 0.5, last=0.9))),
    ("a W that grows while the input waits", "wait, ", delayed(1.5, 0.9, 0.9, proof(
        ahead(np.eye(3), 1),
        {"W": clocked((0, 1), "0.01 0 0; 0 0.01 0; 0 0 0.01", "9 0 0; 0 9 0; 0 0 9")}))),
    ("a sensor that misses the newest input", "sample at the actuation", two_echoes(1)),
    ("a pole at 1: zero margin", SAMPLE, stable(stepped(2, 1))),
    ("a pole at -1.01", SAMPLE, stable(stepped(0, 1.01))),
    ("a decay above log 2", SAMPLE, proved(stepped(1, 0.5), "decay_rate", 0.694)),
    # With a = -0.9 and k = -0.3, two steps of delay are stable, and one is not.
    ("only the longest delay is stable", "one delay of a discrete plant",
     certificate(stepped(-0.9, -0.3, 1, 2), frozen_stable=queued(-0.9, -0.3, 2))),
    ("the same in a partition", "part 0: sample", certificate(
        stepped(-0.9, -0.3, 1, 2),
        frozen_stable=partition(1, 1.5, proof(I2), queued(-0.9, -0.3, 2)))),
    ("two steps are too many", "part 1: sample", certificate(
        stepped(1, 0.7, 1, 2), frozen_stable=partition(1, 1.5, queued(1, 0.7, 1),
            queued(1, 0.5, 2)))),
    # Partitions
    ("the upper part of a range", "part 1: flow",
     certificate(scalar("r", r=(0, 1)), frozen_stable=HALVES)),
    ("the lower part of a range", "part 0: flow",
     certificate(scalar("1-r", r=(0, 1)), frozen_stable=HALVES)),
    ("a part of a part", "part 10: flow", certificate(
        scalar("1-99*(r-0.6)^2", r=(0, 1)),
        frozen_stable=partition(0, 0.5, proof(), partition(0, 0.7, proof(), proof())))),
    ("parts of a parameter that moves", MOVES, certificate(seesaw(rates=[9]), rate_stable=SIDES)),
    ("parts of a parameter that jumps", MOVES,
     certificate(seesaw(), figure("decay_rate", 0.001, SIDES))),
    ("a common X in parts of a parameter", MOVES,
     certificate(seesaw(), quadratically_stable=SIDES)),
    ("frozen loops by no wider claim", "needs rate_stable proved",
     certificate(scalar(2, rates=[]), frozen_stable=WIDER)),
    ("rates by a narrower claim", "needs sampled_stable proved",
     certificate(seesaw(rates=[9]), frozen_stable=SIDES, rate_stable=WIDER)),
    ("parts of a period that jitters", MOVES,
     certificate(by_period(), figure("decay_rate", 0.001, PERIODS))),
    ("pieces under jumps", "only loops that are frozen",
     certificate(seesaw(), figure("decay_rate", 0.001, PIECES))),
    # Weights
    ("a discrete X that follows jumps", JUMPS, stable(seesaw(), FOLLOWS)),
    ("a discrete X that follows a fast parameter", FLOW,
     certificate(seesaw(rates=[9]), rate_stable=proof(FOLLOWS))),
    ("the same where a requirement covers jumps", JUMPS, proved(
        seesaw(rates=[0], required=requiring(decay_rate=0.001)), "decay_rate", 0.001, FOLLOWS)),
    ("a clock for a continuous loop", "a clock that the loop does not have",
     stable(scalar(1.1), clocked((0, 1), 1, 0.5))),
    ("another X among the weights", "X is given twice",
     certificate(scalar(X="-1"), given_lyapunov=proof("-1", {"X": 1}))),
    ("a negative X on a cover", "X is not positive",
     stable(scalar(5), "-1", covers={"flow": [None]})),
]

UNPROVED = [
    ("the shortest delay is too short for this W", "actuation, ",
     delayed(1.5, 0.1, 0.5, in_two_steps(1.5, 0.5))),
    ("a cut at the end of its range", "outside its range",
     certificate(scalar("r", 2, r=(0, 0.5)), frozen_stable=HALVES)),
    ("a cut at the start of its range", "outside its range",
     certificate(scalar("r", 2, r=(0.5, 1)), frozen_stable=HALVES)),
    ("an X that follows a gain that jumps", "needs alpha_max", certificate(
        scalar(gain_tolerance=0.5), **TOLERANT, quadratically_stable=proof(ON_GAIN))),
    ("a spare weight", "no weight 'S'", stable(scalar(), 1, {"S": 1})),
    ("a spare number", "no number 'rate'", stable(scalar(), numbers={"rate": 9})),
    ("alpha_max for another claim", "no number", stable(scalar(), numbers={"alpha_max": 9})),
    ("multipliers of no inequality", "no inequality", stable(scalar(), multipliers={"a": mat(1)})),
    ("a cover of no inequality", "no inequality", stable(scalar(), covers={"a": [None]})),
    ("the overshoot of a polynomial", "a matrix or a table", proved(
        scalar(), "decay", 0.5, {"terms": terms({(0,): 1})}, numbers={"floor": 1, "overshoot": 1})),
    ("an overshoot that only the first X keeps", "overshoot is too small", proved(
        scalar(dt=(1, 1)), "decay", 0.001, ahead(np.diag([1, 0.1]), 1),
        numbers={"floor": 0.01, "overshoot": 11})),
    ("a V that rises a little when the input starts", "actuation, ",
     delayed(1.5, 0.5, 0.5, in_two_steps(1.5, 0.5, room=0.9))),
]

BROKEN = [
    ("no X for the held input", "it must be 2 x 2", stable(scalar(dt=(2.1, 2.1)))),
    ("no X for the waiting input", "it must be 3 x 3", held(1, 1.5, delay=1, least_delay=1)),
    ("no W", "needs the weight 'W'", delayed(0.5, 0.5, 0.5, proof(ahead(np.eye(3), 1)))),
    ("an X that ends before the sample", "beyond its table",
     stable(scalar(dt=(2.1, 2.1)), ahead(np.diag([1, 0.1]), 1))),
    ("an empty cover", "a tree for each of 1", stable(scalar(5), covers={"flow": []})),
    ("delays in two periods", "delays within one period",
     delayed(0.4, 0.9, 1.5, in_two_steps(0.4, 0.5, 1))),
    ("a delay beyond the shortest period", "with jitter, no delay",
     held((0.5, 1), end=1, delay=0.6)),
    ("a cut along nothing", MOVES,
     certificate(scalar(), frozen_stable=partition(2, 1, proof(), proof()))),
    ("a cut of a sample time", MOVES, certificate(
        scalar(sample_time=1), figure("delay", 0, partition(0, 0.5, proof(), proof())))),
    ("coefficients of two sizes", "differ in shape",
     certificate(scalar(r=(0, 1)), frozen_stable=proof(table("r", (0, 1), 1, I2)))),
    ("a number that is left out", "needs the number 'floor'", proved(scalar(), "decay", 0.5)),
    ("an X that follows the gains of a controller's state", "no weight can follow", certificate(
        design(A=-1, B=0, Ac=-1, Bc=0, Cc=0, Dc=0, controller_states="i"),
        frozen_stable=proof({"terms": terms({(0,): I2, (1,): I2})}))),
    ("a matrix of a digital loop", "for a continuous loop", certificate(
        stepped(0.5, 0), frozen_stable={
            "rule": "unstable", "at": [], "K": mat(0), "index": 1, "every_box": False})),
    ("switching with no common X", "needs quadratically_stable proved",
     certificate(seesaw(), frozen_stable=SIDES, switching_stable={"rule": "by_common_x"})),
    ("a negative X of a discrete plant", "X is not positive", stable(stepped(2, 0), "-1")),
]
# fmt: on
