"""The formulas in the rules agree with those of docs/proof-rules.md, worked out in floats.

The small certificates are mostly scalar, where a transpose or a size cannot be wrong. Here no two
sizes are the same.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from lpvsym.numerics.rounding import floats
from lpvsym.verifier.core.matrix import ONE, Matrix
from lpvsym.verifier.core.positivity import bounds
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.model.certificate import Direction, Monomials, Response, Term, ZeroExclusion
from lpvsym.verifier.model.design import sources
from lpvsym.verifier.model.loop import ClosedLoop
from lpvsym.verifier.model.plant import schedule
from lpvsym.verifier.model.problem import Box
from lpvsym.verifier.model.timing import Timing
from lpvsym.verifier.rules import Goal, Motion, conditions_for, cut_at, outputs, perturbed
from lpvsym.verifier.rules.channels.held_gain import check_widening, enclosing, least_widening
from lpvsym.verifier.rules.channels.sampling import TWO_OVER_PI
from lpvsym.verifier.rules.lqr.learning_rate import gain_drift
from lpvsym.verifier.rules.lyapunov.inequality import _blocks, _factors
from lpvsym.verifier.rules.lyapunov.weights import followed
from lpvsym.verifier.rules.routh.distances import check_zero_exclusion
from lpvsym.verifier.rules.witnesses.frozen import _steady
from lpvsym.verifier.rules.witnesses.instability import check_unstable
from tests.verifier import build as b
from tests.verifier.earlier.edges import BLUR
from tests.verifier.earlier.formulas import certificate, written

RANDOM = np.random.default_rng(1)
SHAPES = {"A": (3, 3), "B": (3, 2), "E": (3, 3), "Bw": (3, 4), "Cz": (5, 3), "Dz": (5, 2)}
GIVEN = {name: RANDOM.integers(-4, 5, shape) for name, shape in SHAPES.items()}
A, B, Bw = (np.linalg.solve(GIVEN["E"], GIVEN[name]) for name in ("A", "B", "Bw"))
Cz, Dz, W = GIVEN["Cz"], GIVEN["Dz"], np.diag([2, 3])
K_s, MID, OFFSET = RANDOM.integers(-4, 5, (3, 2, 3))
BASE = b.plant("0 0 0; 0 0 0; 0 0 0", "0 0; 0 0; 0 0", scheduled=True)


def exact(M):
    return Matrix(M.tolist())


def text(M):
    return M.astype(str).tolist()


@pytest.fixture
def plant():
    names = {"disturbances": list("abcd"), "outputs": list("efghi")}
    problem = written(base=BASE, problem=names, **{name: text(M) for name, M in GIVEN.items()})
    return b.check(certificate(problem, schedule={"gain": text(K_s), "scale": b.mat("2; 3")})).plant


def open_signals(x, e, w, K):
    """x' and z, where the gain K acts on x - e."""
    u = -K @ (x - e)
    return A @ x + B @ u + Bw @ w, Cz @ x + Dz @ u


def test_the_schur_complement_of_the_blocks_is_the_dissipation_inequality(plant):
    random, bound = np.random.default_rng(2), Fraction(3, 4)
    roots = random.integers(-3, 4, (2, 3, 3))
    X, S = (root @ root.T + np.eye(3, dtype=int) for root in roots)
    timing = Timing((Fraction(0), Fraction(1, 2)), (Fraction(0), Fraction(1, 10)))
    loop = ClosedLoop(plant, Box(exact(MID - 9), exact(MID + 9)), timing)
    c = conditions_for(Goal("l2_gain", Motion.ANY, timing, bound), loop, {})
    (flow,), weights = c.inequalities, {"X": exact(X), "S": exact(S)} | c.given
    selected = plant.at((), flow.select)
    blocks = _blocks(
        flow,
        _factors(flow, lambda name, _: weights[name]),
        exact(MID),
        flow.box.half,
        ONE,
        selected,
    )
    F, Y, J = map(floats, (blocks.F, blocks.Y, blocks.J))
    F = F + Y.T @ OFFSET @ J + J.T @ OFFSET.T @ Y
    kept = [k for k, source in enumerate(flow.columns) if source.group in ("x", "late", "w")]
    form = np.linalg.inv(np.linalg.inv(F)[np.ix_(kept, kept)])

    x, e, w = np.split(np.eye(10), [3, 6])
    dx, z = open_signals(x, e, w, K_s + W @ (MID + OFFSET))
    sampling = (0.1 + 0.63662 * 0.5) ** 2 * dx.T @ S @ dx - e.T @ S @ e
    supply = z.T @ z - float(bound) ** 2 * w.T @ w
    assert form == pytest.approx(x.T @ X @ dx + dx.T @ X @ x + sampling + supply)


@pytest.mark.parametrize("delay", [0, 0.25])
@pytest.mark.parametrize("at_inputs", [False, True])
def test_a_response_is_that_of_the_transfer_function(plant, at_inputs, delay):
    K = (K_s + W @ OFFSET) * np.exp(-2.5j * delay)
    into, C, D = (B, -K, np.eye(2) / 2) if at_inputs else (Bw, Cz - Dz @ K, np.zeros((5, 4)))
    signal = np.random.default_rng(3).integers(1, 9, (into.shape[1], 2))
    w = signal @ [1, 1j]
    z = C @ np.linalg.solve(2.5j * np.eye(3) - A + B @ K, into @ w) + D @ w

    loop = replace(ClosedLoop.of(plant), timing=Timing(delay=(Fraction(delay),) * 2))
    loop = cut_at(loop, None) if at_inputs else loop.connected(disturbed=True)
    inputs, vector = ("cut", perturbed(loop)) if at_inputs else ("w", outputs(loop))
    frequency, late = Fraction(5, 2), Fraction(delay)
    witness = Response(Fraction(0), (), exact(OFFSET), frequency, exact(signal), delay=late)
    squares = _steady(loop, (), witness, sources(inputs, len(w)), vector)
    for found, true in zip(squares, (w, z), strict=True):
        assert [float(bounds(x)[0]) for x in found] == pytest.approx(abs(true) ** 2)


def late(plant, box, age):
    return ClosedLoop(plant, box, Timing((Fraction(0), age)))


OFFSETS = Box(Matrix([[-3, 0, 1], [-1, -2, 0]]), Matrix([[1, 2, 2], [4, -1, 1]]))


def test_the_box_of_the_gains_of_one_member_of_a_hull():
    ends = (exact(K_s + W @ np.array(M.rows)) for M in (OFFSETS.lower, OFFSETS.upper))
    assert enclosing(OFFSETS, exact(K_s), exact(W)) == Box(*ends)


def test_the_widening_of_a_held_schedule():
    base = b.plant("0 0 0; 0 0 0; 0 0 0", "0 0; 0 0; 0 0", ranges=[(1, 2), (0, 1)])
    gain, scale = b.mat(f"rho1^2 {BLUR} 1; 0 3*rho2 rho1-rho2"), b.mat("2*rho1; 4+rho2")
    problem = base | {"scheduled": True, "rates": ["0.5", "0.25"]}
    plant = b.check(certificate(problem, schedule={"gain": gain, "scale": scale})).plant
    low, high = bounds(plant.at((1, 0), schedule)[0].part([0], [1]))
    # The greatest speeds of the gains and of the scales, and the remainders, over the least scale.
    least, age = np.array([[2], [4]]), Fraction(1, 10)
    c, kappa = np.array([[2, 0, 0], [0, 0.75, 0.75]]) / least, np.array([[1], [0.25]]) / least
    r = np.array([[0, float(high - low), 0], [0, 0, 0]]) / least
    expected = (0.1 * c + 0.1 * kappa * np.array([[3, 2, 2], [4, 2, 1]]) + r) / (1 - 0.1 * kappa)
    found = least_widening(late(plant, OFFSETS, age))
    assert high - low > 1e-4 and floats(found) == pytest.approx(expected, rel=1e-12)

    check_widening(late(plant, OFFSETS, age), found)
    with pytest.raises(Rejected, match="moves further"):
        check_widening(late(plant, OFFSETS, age), found + Matrix([[1, 1, 1], [1, 1, -1]], 999))
    with pytest.raises(Rejected, match="moves too fast"):
        least_widening(late(plant, OFFSETS, Fraction(2)))


def test_the_widening_of_more_inputs_than_states():
    problem = b.plant(0, "1 1", ranges=[(1, 2)], rates=[3], scheduled=True)
    gains = {"gain": b.mat("rho1; 2*rho1"), "scale": None}
    plant = b.check(certificate(problem, schedule=gains)).plant
    nothing = Matrix.zeros(2, 1)
    assert least_widening(late(plant, Box(nothing, nothing), Fraction(1, 10))) == Matrix(
        [[3], [6]], 10
    )


def test_the_drift_of_a_plant_with_a_denominator():
    plant = b.check(certificate(written(None, [(1, 3)], B="1/rho1"))).plant
    X, box = Monomials((Term((0, 0), ONE), Term((0, 1), ONE))), Box(ONE, ONE * 2)
    # d = rho / 2 is at least 1/2, and the numerators of B, Q and R are 1/2, d and d. So with
    # X = 1 + K <= 3, y = 3, q = 7.5 * 3 / (1/2), g = 2 (3 + q/2) y / (1/2), and M <= 1/3.
    assert gain_drift(plant, box, X, Fraction(1), plant.roots[0]) == 2 * (6 + 45) * 3 // 3


def test_the_drift_of_an_x_that_follows_the_last_gain():
    verdict = b.check(b.certificate(b.plant("0 0; 0 0", "1; 2", ranges=[(0, 1)]), ("0 1", "2 3")))
    plant, box = verdict.plant, verdict.box
    X = Monomials((Term((0, 0, 0), Matrix.identity(2)), Term((0, 0, 2), Matrix.diagonal([1, 0]))))
    assert followed(plant.problem, box, [X]) == Matrix([[0, 1]])
    # X = diag(1 + K2^2, 1), with K1 <= 2 and K2 <= 3. So tr X <= 11, |X| <= 10, |K| <= 5,
    # |Q + K'K| <= 16, |B| <= 3, |dX/dK2| <= 6, and M <= 1/2.
    assert gain_drift(plant, box, X, Fraction(1), plant.roots[0]) == 2 * (5 + 3 * 16 * 10) * 11 * 3


def test_an_interval_of_gains_must_be_unstable_throughout():
    loop = b.check(b.certificate(b.plant(0, -1))).loop  # f_1 = -K
    check_unstable(loop, (), Box(Matrix([[0]]), Matrix([[2]])), 1)
    with pytest.raises(Rejected, match="is not shown"):
        check_unstable(loop, (), Box(Matrix([[-1]], 2), Matrix([[3]], 2)), 1)


def test_two_over_pi_is_rounded_up():
    assert 0 < TWO_OVER_PI - 2 / np.pi < 1e-6


def _directions(low, high, depth):
    """A tree on the frequency axis, with the best of many directions for each leaf."""
    if depth:
        middle = (low + high) / 2
        return [0, _directions(low, middle, depth - 1), _directions(middle, high, depth - 1)]
    t, turns = np.array([[low], [high]]), np.exp(2j * np.pi * np.arange(360) / 360)
    s, one = 2j * (1 + t), 1 - t
    g, g1, g2 = ((z / turns).real for z in (s * s + 3 * s * one + 4 * one**2, one**2, s * one))
    best = turns[(g - abs(g1) / 2 - abs(g2) / 2 - 1.9 * np.hypot(g1, g2)).min(axis=0).argmax()]
    return {"direction": [[f"{best.real:.4f}", f"{best.imag:.4f}"]]}


def test_zero_exclusion_for_two_states():
    """s^2 + (0.5 + K2) s + 0.5 + K1, with K1 in [3, 4] and K2 in [2, 3], is 2.5 from unstable."""

    def excluded(distance):
        stable = {"frozen_stable": b.pieces(b.piece("9 1; 1 2"))}
        document = certificate(b.plant("0 1; -0.5 -0.5", "0; 1"), ("3 2", "4 3"), **stable)
        proof = {"distance": distance, "frequency": "2", "covers": [[_directions(-1, 1, 5)]]}
        return document | {"zero_exclusion": proof}

    assert b.check(excluded("1.9")).distances[0] == (Fraction("1.9"), None)
    with pytest.raises(Rejected, match="does not keep clear of zero"):
        b.check(excluded("2.5"))


def test_zero_exclusion_at_one_frequency_has_the_stated_threshold(plant):
    """On a tiny part about t = 1/4 and u = (1, 1/2 - j/4), the leaf's test is that of the point."""
    half = np.array([[1, 2, 3], [6, 5, 4]])
    box = Box(*(Matrix((500 * MID + sign * half).tolist(), 500) for sign in (-1, 1)))
    u, Phi = np.array([1, 0.5 - 0.25j]), 5j * np.eye(3) - A + B @ (K_s + W @ MID)
    v = np.linalg.det(Phi) * u
    x = np.linalg.det(Phi) * np.linalg.solve(Phi, B @ W @ u)
    turn = np.round(100 * v / abs(v[0]) + [7j, 20])
    g_0, g = (turn.conj() @ v).real, np.outer(turn.conj(), x).real
    greatest = (g_0 - (half / 500 * abs(g)).sum()) / np.linalg.norm(g)
    part = tuple((int((1 + t) * 2**29), 2**30) for t in (0.25, 0.5, -0.25))
    leaf = Direction(exact(np.column_stack([turn.real, turn.imag]).astype(int)))

    def check(share):
        proof = ZeroExclusion(Fraction(share * greatest), Fraction(3), ())
        check_zero_exclusion(ClosedLoop.of(plant, box), proof, plant.roots[0], 0, [(part, leaf)])

    assert greatest > 0
    check(0.9999)
    with pytest.raises(Rejected, match="does not keep clear of zero"):
        check(1.0001)
