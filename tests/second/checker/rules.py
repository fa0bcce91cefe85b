"""The rules of docs/certificate.md. Each takes the certificate c and the evidence e."""

from itertools import product

import numpy as np

from tests.second.checker import dissipation, requirements, riccati
from tests.second.checker.algebra import (
    definite,
    eye,
    half,
    hurwitz,
    is_exact,
    lyapunov,
    member,
    mid,
    routh,
    semidefinite,
    shaped,
    sym,
    symmetric,
    zeros,
)
from tests.second.checker.cells import Polytope, coordinates, members, sub_box
from tests.second.checker.facts import inner_ends, loop, witness_loop
from tests.second.checker.grammar import need
from tests.second.checker.inequality import decrease, everywhere, on_hull
from tests.second.checker.polynomials import WHOLE, bernstein
from tests.second.checker.rates import varying_x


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


def pieces(c, e):
    C = c.gain_box()
    for leaf, cell, part in Polytope(c).covered(e.cover, c.m * c.n):
        decrease(c, leaf, members(cell, "As Bs"), sub_box(C, part))


def unstable(c, e):
    need(1 <= e.index <= c.n, "no such Routh polynomial")
    need(routh(witness_loop(c, e), e.index) <= 0, "the Routh polynomial is positive")
    if e.every_box:
        crossed = crossed_entries(c, [e.K])
        K = with_entries(e.K, crossed, coordinates(crossed.values()))
        found = bernstein([routh(loop(c, e.at, K), e.index)], [WHOLE] * len(crossed))
        need(all(f <= 0 for (f,) in found), "not unstable in every box")


def no_common_x(c, e):
    n = c.n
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
    m, n, region = c.m, c.n, Polytope(c, believed=True)

    def wanted(get):
        return get("As"), get("Bs"), get("W") @ get("R") @ get("W")

    for leaf, cell, part in region.covered(e.cover, m * n):
        need((leaf.bounds is None) == (leaf.sandwich is None), "bounds and sandwich go together")
        if leaf.sandwich is not None:
            riccati.sandwich(region, cell, leaf.sandwich, leaf.bounds)
        S, box = leaf.bounds or c.enclosure.bounds, sub_box(c.gain_box(), part)
        need(symmetric(shaped(leaf.Z, n, n)), "Z is not symmetric")

        def blocks(Z, d, A, B, R, S=S, box=box):
            N = B.T @ Z - R @ (mid(box) - mid(S))
            F = np.block([[sym(Z @ (A - B @ mid(S))), N.T], [N, -2 * R]])
            return F, np.block([[zeros(m, n), -R], [-B.T @ Z, R]])

        H, J = np.vstack([half(box), half(S)]), eye(n + m)[:n]
        on_hull(members(cell, wanted), leaf.Z, blocks, H, J, leaf.multipliers, "no storage matrix")


def trap(c, e):
    C = c.gain_box()
    matrices = Polytope(c, believed=True).point(e.at).at_point("A B Q R Ks W")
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
    everywhere(c, e)


def indefinite(c, e):
    need(not definite(c.problem.X), "the given X is positive definite")


def no_decrease(c, e):
    x = shaped(e.x, c.n, 1)
    need((x != 0).any(), "x is zero")
    need((x.T @ c.problem.X @ witness_loop(c, e) @ x).item() >= 0, "the given X decreases")


def sampled_x(c, e):
    dissipation.dissipates(c, e.proof, dissipation.undisturbed, c.problem.rates)


def diverges(c, e):
    need(e.rate == 0, "a slow loop does not diverge")
    dissipation.diverges(c, e, c.h)


def premises_alone(c, e):
    pass


WELL, ENCLOSED = ("well_posed", "proved"), ("gains_enclosed", "proved")
FROZEN, COMMON = ("frozen_stable", "proved"), ("quadratically_stable", "proved")
UNSTABLE = ("frozen_stable", "refuted")

# (claim, rule): (status, conditions, *premises)
RULES = {
    ("well_posed", "riccati"): ("proved", riccati.riccati),
    ("well_posed", "by_frozen_stable"): ("proved", riccati.detectable, FROZEN),
    ("well_posed", "algebraic_mode"): ("refuted", riccati.algebraic_mode),
    ("well_posed", "hidden_mode"): ("refuted", riccati.hidden_mode),
    ("gains_enclosed", "inside"): ("proved", inside),
    ("gains_enclosed", "outside"): ("refuted", outside),
    ("frozen_stable", "by_common_x"): ("proved", premises_alone, COMMON),
    ("frozen_stable", "by_distances"): ("proved", by_distances),
    ("frozen_stable", "pieces"): ("proved", pieces),
    ("frozen_stable", "unstable"): ("refuted", unstable),
    ("quadratically_stable", "common_x"): ("proved", everywhere),
    ("quadratically_stable", "no_common_x"): ("refuted", no_common_x),
    ("quadratically_stable", "by_unstable"): ("refuted", premises_alone, UNSTABLE),
    ("convergent", "by_common_x"): ("proved", one_input, ENCLOSED, FROZEN, COMMON),
    ("convergent", "positive_real"): ("proved", positive_real, ENCLOSED, FROZEN),
    ("convergent", "trap"): ("refuted", trap, WELL),
    ("given_lyapunov", "common_x"): ("proved", given_x),
    ("given_lyapunov", "indefinite"): ("refuted", indefinite),
    ("given_lyapunov", "no_decrease"): ("refuted", no_decrease),
    ("rate_stable", "by_common_x"): ("proved", premises_alone, COMMON),
    ("rate_stable", "varying_x"): ("proved", varying_x),
    ("rate_stable", "by_unstable"): ("refuted", premises_alone, UNSTABLE),
    ("meets_requirements", "within_limits"): ("proved", requirements.within_limits),
    ("meets_requirements", "too_slow"): ("refuted", requirements.too_slow),
    ("meets_requirements", "too_large"): ("refuted", requirements.too_large),
    ("meets_requirements", "small_margin"): ("refuted", requirements.small_margin),
    ("meets_requirements", "large_gain"): ("refuted", requirements.large_gain),
    ("meets_requirements", "large_output"): ("refuted", requirements.large_output),
    ("meets_requirements", "diverges"): ("refuted", requirements.diverges),
    ("meets_requirements", "by_unstable"): ("refuted", requirements.by_unstable, UNSTABLE),
    ("sampled_stable", "sampled_x"): ("proved", sampled_x),
    ("sampled_stable", "diverges"): ("refuted", diverges),
    ("sampled_stable", "by_unstable"): ("refuted", premises_alone, UNSTABLE),
}
