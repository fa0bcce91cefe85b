"""The rules of docs/certificate.md. Each takes the certificate c and the evidence e."""

from itertools import product

import numpy as np

from tests.second.checker import clock, figures, goals, requirements, riccati
from tests.second.checker.algebra import (
    box,
    definite,
    eye,
    hurwitz,
    is_exact,
    lyapunov,
    member,
    routh,
    semidefinite,
    shaped,
    sym,
    zeros,
)
from tests.second.checker.cells import Leaf, Polytope, coordinates, sub_box
from tests.second.checker.facts import inner_ends, loop, witness_loop
from tests.second.checker.grammar import need
from tests.second.checker.polynomials import WHOLE, bernstein
from tests.second.checker.proofs import ANY, FROZEN, RATES, Goal, prove


def crossed_entries(c, gains):
    """The first conditions of every_box. Returns the interval [hi, lo] of each crossed entry."""
    need(c.samples, "every_box needs a sample")
    lo, hi = inner_ends(c)
    for K in gains:
        need(((lo > hi) | ((lo <= K) & (hi >= K))).all(), "a gain is outside the inner ends")
    return {
        place: (hi[place], lo[place]) for place in np.ndindex(lo.shape) if lo[place] > hi[place]
    }


def with_entries(K, places, values):
    K = K.copy()
    for place, value in zip(places, values, strict=True):
        K[place] = value
    return K


def inside(c, e):
    need(c.enclosure is not None, "there is no enclosure")
    member(c.enclosure.bounds.lower, c.gain_box())
    member(c.enclosure.bounds.upper, c.gain_box())


def outside(c, e):
    C = c.gain_box()
    need(e.sample < len(c.samples) and e.row < c.m and e.column < c.n, "no such sample or entry")
    bounds, place = c.samples[e.sample].bounds, (e.row, e.column)
    need(bounds.upper[place] <= C.lower[place] or bounds.lower[place] >= C.upper[place], "inside")


def by_distances(c, e):
    need(c.distances and all(item.below is not None for item in c.distances), "no clearance")


def goal_of(c, claim):
    if claim == "sampled_stable":
        return Goal(goals.stability, clock.stated(c), figures.stated_motion(c))
    motion = {"frozen_stable": FROZEN, "rate_stable": RATES}.get(claim, ANY)
    return Goal(goals.stability, clock.plain(c), motion)


def proof_of(claim):
    def conditions(c, e):
        goal = goal_of(c, claim)
        by_itself = claim == "rate_stable" and e.rule == "dissipation"
        prove(c, e, goal._replace(conditions=goals.learning) if by_itself else goal)

    return conditions


def run_against(claim):
    def conditions(c, e):
        one_gain = all(np.array_equal(leg.K, e.legs[0].K) for leg in e.legs)
        need(one_gain or claim != "rate_stable", "the gain jumps")
        figures.growing(c, e, goal_of(c, claim))

    return conditions


def unstable(c, e):
    need(1 <= e.index <= c.order, "no such Routh polynomial")
    need(routh(witness_loop(c, e), e.index) <= 0, "the Routh polynomial is positive")
    if e.every_box:
        crossed = crossed_entries(c, [e.K])
        K = with_entries(e.K, crossed, coordinates(crossed.values()))
        found = bernstein([routh(loop(c, e.at, K), e.index)], [WHOLE] * len(crossed))
        need(all(f <= 0 for (f,) in found), "not unstable in every box")


def no_common_x(c, e):
    n = c.order
    need(all(semidefinite(shaped(v.Z, n, n)) for v in e.points), "a Z is not semidefinite")
    need(any((v.Z != 0).any() for v in e.points), "every Z is zero")
    need(semidefinite(sum(sym(witness_loop(c, v) @ v.Z) for v in e.points)), "the sum")
    if e.every_box:
        crossed = crossed_entries(c, [v.K for v in e.points])
        for choice in product(*crossed.values()):
            total = zeros(n, n)
            for v in e.points:
                K = with_entries(v.K, crossed, choice)
                total = total + sym(loop(c, v.at, K) @ v.Z)
            need(semidefinite(total), "the sum in some box")


def one_input(c, e):
    need(c.m == 1, "more than one input")


def positive_real(c, e):
    region, goal = Polytope(c, believed=True), Goal(goals.positive_real, clock.Timing(), FROZEN)
    for leaf, piece, part in region.split(e.cover, c.m * c.n):
        need((leaf.bounds is None) == (leaf.sandwich is None), "bounds and sandwich go together")
        if leaf.sandwich is not None:
            riccati.sandwich(region, c.cell(*piece), leaf.sandwich, leaf.bounds)
        S, own = leaf.bounds or c.enclosure.bounds, sub_box(c.gain_box(), part)
        gains = box(np.vstack([S.lower, own.lower]), np.vstack([S.upper, own.upper]))
        prove(c, leaf.proof, goal, Leaf(c, *piece), gains)


def trap(c, e):
    C = c.gain_box()
    matrices = Polytope(c, believed=True).point(e.at).at_point("A* B Q* R Ks* W")
    need(all(map(is_exact, matrices)), "the plant is not rational")
    A, B, Q, R, Ks, W = matrices
    K = Ks + W @ member(e.K, C)
    need(hurwitz(A - B @ K), "the trap is not stabilising")
    P, Y = lyapunov(A - B @ K, Q + K.T @ R @ K), lyapunov((A - B @ K).T, eye(c.n))
    gradient = 2 * W @ (R @ K - B.T @ P) @ Y
    held = ((C.lower == e.K) & (gradient > 0)) | ((C.upper == e.K) & (gradient < 0))
    need(held.all(), "the gain is not trapped")


def given_x(c, e):
    need(np.array_equal(e.X, c.problem.X), "not the given X")
    prove(c, e, goal_of(c, "quadratically_stable"))


def indefinite(c, e):
    need(not definite(c.problem.X), "the given X is positive definite")


def no_decrease(c, e):
    x = shaped(e.x, c.n, 1)
    need((x != 0).any(), "x is zero")
    need((x.T @ c.problem.X @ witness_loop(c, e) @ x).item() >= 0, "the given X decreases")


def undelayed(c, e):
    need(not c.problem.least_delay, "the loop with no delay is none of the problem's")


def premises_alone(c, e):
    pass


WELL, ENCLOSED = ("well_posed", "proved"), ("gains_enclosed", "proved")
STABLE, COMMON = ("frozen_stable", "proved"), ("quadratically_stable", "proved")
UNSTABLE = ("frozen_stable", "refuted")

# (claim, rule): (status, conditions, *premises)
RULES = {
    ("well_posed", "riccati"): ("proved", riccati.riccati),
    ("well_posed", "by_frozen_stable"): ("proved", riccati.detectable, STABLE),
    ("well_posed", "algebraic_mode"): ("refuted", riccati.algebraic_mode),
    ("well_posed", "hidden_mode"): ("refuted", riccati.hidden_mode),
    ("gains_enclosed", "inside"): ("proved", inside),
    ("gains_enclosed", "outside"): ("refuted", outside),
    ("frozen_stable", "by_wider_claim"): ("proved", premises_alone, ("rate_stable", "proved")),
    ("frozen_stable", "by_distances"): ("proved", by_distances),
    ("frozen_stable", "pieces"): ("proved", proof_of("frozen_stable")),
    ("frozen_stable", "unstable"): ("refuted", unstable),
    ("quadratically_stable", "no_common_x"): ("refuted", no_common_x),
    ("convergent", "by_common_x"): ("proved", one_input, ENCLOSED, STABLE, COMMON),
    ("convergent", "positive_real"): ("proved", positive_real, ENCLOSED, STABLE),
    ("convergent", "trap"): ("refuted", trap, WELL),
    ("given_lyapunov", "dissipation"): ("proved", given_x),
    ("given_lyapunov", "indefinite"): ("refuted", indefinite),
    ("given_lyapunov", "no_decrease"): ("refuted", no_decrease),
    ("rate_stable", "by_wider_claim"): ("proved", premises_alone, ("sampled_stable", "proved")),
    ("meets_requirements", "all_met"): ("proved", requirements.all_met),
    ("meets_requirements", "one_fails"): ("refuted", requirements.one_fails),
    ("sampled_stable", "by_unstable"): ("refuted", undelayed, UNSTABLE),
}
for claim in "frozen_stable", "quadratically_stable", "rate_stable", "sampled_stable":
    RULES[claim, "dissipation"] = RULES[claim, "partition"] = "proved", proof_of(claim)
for claim in "frozen_stable", "switching_stable", "rate_stable":
    RULES[claim, "by_common_x"] = "proved", premises_alone, COMMON
for claim in "frozen_stable", "switching_stable", "rate_stable", "sampled_stable":
    RULES[claim, "diverges"] = "refuted", run_against(claim)
for claim in "quadratically_stable", "switching_stable", "rate_stable":
    RULES[claim, "by_unstable"] = "refuted", premises_alone, UNSTABLE
