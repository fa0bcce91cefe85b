"""The rules of docs/certificate.md. Each takes the certificate c and the evidence e."""

from itertools import product

import numpy as np

from tests.second import riccati as sandwiches
from tests.second.algebra import (
    bernstein,
    definite,
    eye,
    half,
    hurwitz,
    lyapunov,
    mid,
    polynomials,
    robust,
    routh,
    semidefinite,
    shaped,
    sym,
    symmetric,
    zeros,
)
from tests.second.facts import inner_ends
from tests.second.grammar import need
from tests.second.plant import (
    axes_of,
    cell_corners,
    closed_loop,
    corners,
    covered,
    decrease,
    gain_box,
    in_coordinates,
    matrices,
    member,
    point,
    sizes,
    sub_box,
)
from tests.second.rates import varying_x


def witness_loop(c, e):
    """A_K at the point `at`, for a gain K that must be in C."""
    return closed_loop(c.problem, point(c.problem, e.at), member(e.K, gain_box(c)))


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


def riccati(c, e):
    need(e.stabilisable is not None or c.enclosure is not None, "stabilisability is not shown")
    need(e.detectable is not None or definite(c.problem.Q), "detectability is not shown")
    for cover, form in (e.stabilisable, sandwiches.control), (e.detectable, sandwiches.observer):
        for leaf, cell in [] if cover is None else covered(c.problem, cover):
            sandwiches.supersolution(c.problem, leaf, cell.d, in_coordinates(cell), form)


def hidden_mode(c, e):
    A, B = matrices(c.problem, point(c.problem, e.at))
    if e.unseen:
        A, B = A.T, c.problem.Q
    r = len(e.W)
    W, modes = shaped(e.W, r, len(A)), shaped(e.modes, r, r)
    need(definite(W @ W.T), "the rows of W are dependent")
    need((modes @ W == W @ A).all() and (W @ B == 0).all(), "the modes are not hidden")
    need(not hurwitz(modes), "the hidden modes are stable")


def inside(c, e):
    need(c.enclosure is not None, "there is no enclosure")
    member(c.enclosure.bounds.lower, gain_box(c))
    member(c.enclosure.bounds.upper, gain_box(c))


def outside(c, e):
    (m, n), C = sizes(c.problem), gain_box(c)
    need(e.sample < len(c.samples) and e.row < m and e.column < n, "no such sample or entry")
    bounds, place = c.samples[e.sample].bounds, (e.row, e.column)
    need(bounds.upper[place] <= C.lower[place] or bounds.lower[place] >= C.upper[place], "inside")


def by_distances(c, e):
    need(c.distances and all(item.below is not None for item in c.distances), "no clearance")


def pieces(c, e):
    for leaf, cell in covered(c.problem, e.cover, axes_of(gain_box(c))):
        decrease(c.problem, leaf, cell_corners(cell), sub_box(c.problem, cell))


def unstable(c, e):
    need(1 <= e.index <= len(c.problem.states), "no such Routh polynomial")
    need(routh(witness_loop(c, e), e.index) <= 0, "the Routh polynomial is positive")
    if e.every_box:
        crossed = crossed_entries(c, [e.K])
        variables = polynomials(len(crossed))
        K = with_entries(e.K, crossed, variables.gens)
        f = routh(closed_loop(c.problem, point(c.problem, e.at), K), e.index, variables.to_domain())
        coefficients = bernstein(np.array([f], dtype=object), list(crossed.values()))
        need((coefficients <= 0).all(), "not unstable in every box")


def common_x(c, e):
    decrease(c.problem, e, corners(c.problem), gain_box(c))


def no_common_x(c, e):
    n = len(c.problem.states)
    need(all(semidefinite(shaped(v.Z, n, n)) for v in e.points), "a Z is not semidefinite")
    need(any((v.Z != 0).any() for v in e.points), "every Z is zero")
    need(semidefinite(sum(sym(witness_loop(c, v) @ v.Z) for v in e.points)), "the sum")
    if e.every_box:
        crossed = crossed_entries(c, [v.K for v in e.points])
        for choice in product(*crossed.values()):
            total = zeros(n, n)
            for v in e.points:
                K = with_entries(v.K, crossed, choice)
                total = total + sym(closed_loop(c.problem, point(c.problem, v.at), K) @ v.Z)
            need(semidefinite(total), "the sum in some box")


def one_input(c, e):
    need(len(c.problem.inputs) == 1, "more than one input")


def positive_real(c, e):
    (m, n), R = sizes(c.problem), c.problem.R
    for leaf, cell in covered(c.problem, e.cover, axes_of(gain_box(c))):
        need((leaf.bounds is None) == (leaf.sandwich is None), "bounds and sandwich go together")
        if leaf.sandwich is None:
            need(c.enclosure is not None, "there is no enclosure")
        else:
            sandwiches.sandwich(c.problem, leaf.sandwich, cell.d, in_coordinates(cell), leaf.bounds)
        S, box, Z = leaf.bounds or c.enclosure.bounds, sub_box(c.problem, cell), leaf.Z
        need(symmetric(shaped(Z, n, n)), "Z is not symmetric")
        for rho in cell_corners(cell):
            A, B = matrices(c.problem, rho)
            N = B.T @ Z - R @ (mid(box) - mid(S))
            F = np.block([[sym(Z @ (A - B @ mid(S))), N.T], [N, -2 * R]])
            Y = np.block([[zeros(m, n), -R], [-B.T @ Z, R]])
            H, J = np.vstack([half(box), half(S)]), eye(n + m)[:n]
            need(robust(F, Y, H, J, leaf.multipliers), "Z is no storage matrix")


def trap(c, e):
    loop, K, C, R = witness_loop(c, e), e.K, c.box, c.problem.R
    need(hurwitz(loop), "the trap is not stabilising")
    B = matrices(c.problem, point(c.problem, e.at))[1]
    P, Y = lyapunov(loop, c.problem.Q + K.T @ R @ K), lyapunov(loop.T, eye(len(loop)))
    gradient = 2 * (R @ K - B.T @ P) @ Y
    held = ((C.lower == K) & (gradient > 0)) | ((C.upper == K) & (gradient < 0))
    need(held.all(), "the gain is not trapped")


def given_x(c, e):
    need(np.array_equal(e.X, c.problem.X), "not the given X")
    common_x(c, e)


def indefinite(c, e):
    need(not definite(c.problem.X), "the given X is positive definite")


def no_decrease(c, e):
    x = shaped(e.x, len(c.problem.states), 1)
    need((x != 0).any(), "x is zero")
    need((x.T @ c.problem.X @ witness_loop(c, e) @ x).item() >= 0, "the given X decreases")


def within_limits(c, e):
    wanted, C, n = c.problem.requirements, gain_box(c), len(c.problem.states)
    if wanted.decay_rate is not None:
        need(c.decay is not None and c.decay.rate >= wanted.decay_rate, "the decay is too slow")
    limits = wanted.input_limit or []
    need(len(e.ellipsoids) == len(limits), "an ellipsoid for each limit")
    V, last = eye(n + 1)[:n], eye(n + 1)[n:]
    for i, (ellipsoid, limit) in enumerate(zip(e.ellipsoids, limits, strict=True)):
        common_x(c, ellipsoid)
        X, k, h = ellipsoid.X, mid(C)[[i]], half(C)[[i]]
        centre, r = mid(wanted.initial_states), half(wanted.initial_states)
        F = np.block([[-X, X @ centre], [centre.T @ X, -eye(1)]])
        need(robust(F, X @ V, r, last, ellipsoid.state_multipliers), "a state is outside")
        F = np.block([[-X, k.T], [k, -eye(1) * limit**2]])
        need(robust(F, last, h, V, ellipsoid.input_multipliers), "an input is too large")


def too_slow(c, e):
    wanted = c.problem.requirements.decay_rate
    need(wanted is not None and e.rate < wanted, "the rate is not below the required one")
    need(not hurwitz(witness_loop(c, e) + eye(len(c.problem.states)) * e.rate), "fast enough")


def too_large(c, e):
    wanted = c.problem.requirements
    need(wanted.input_limit is not None, "there is no input limit")
    u = member(e.K, gain_box(c)) @ member(e.x, wanted.initial_states)
    need((abs(u.ravel()) > np.array(wanted.input_limit, dtype=object)).any(), "within the limits")


def premises_alone(c, e):
    pass


WELL, ENCLOSED = ("well_posed", "proved"), ("gains_enclosed", "proved")
FROZEN, COMMON = ("frozen_stable", "proved"), ("quadratically_stable", "proved")
UNSTABLE = ("frozen_stable", "refuted")

# (claim, rule): (status, conditions, *premises)
RULES = {
    ("well_posed", "riccati"): ("proved", riccati),
    ("well_posed", "hidden_mode"): ("refuted", hidden_mode),
    ("gains_enclosed", "inside"): ("proved", inside),
    ("gains_enclosed", "outside"): ("refuted", outside),
    ("frozen_stable", "by_common_x"): ("proved", premises_alone, COMMON),
    ("frozen_stable", "by_distances"): ("proved", by_distances),
    ("frozen_stable", "pieces"): ("proved", pieces),
    ("frozen_stable", "unstable"): ("refuted", unstable),
    ("quadratically_stable", "common_x"): ("proved", common_x),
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
    ("meets_requirements", "within_limits"): ("proved", within_limits),
    ("meets_requirements", "too_slow"): ("refuted", too_slow),
    ("meets_requirements", "too_large"): ("refuted", too_large),
}
