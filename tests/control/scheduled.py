"""Certificates with formulas, tables and schedules, and the same plants written out in NumPy."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from lpvsym.verifier.model.certificate import Schedule
from lpvsym.verifier.model.problem import Box, Formulas, Problem, Table
from tests.control.certified import by_common_x, exact

KNOTS, SCALES = (1, 2, 3), ((1, 0.5), (0.8, 1), (1.2, 0.7))
HALF = 0.15  # of the box of offsets

# k is not measured, and stands first so that v has another place in rho than in the problem.
FORMULAS = Formulas(
    constants=(("c", "3/2"),),
    definitions=(("drag", "k+c/v"),),
    E=(("1+v/10", "0"), ("1/10", "1")),
    A=(("-drag", "1"), ("-1", "-2")),
    B=(("1", "0"), ("v/4", "1")),
    C=(("v", "0"), ("1/2", "1")),
    R=(("2", "1/2"), ("1/2", "v")),
)


def matrices(v, k=1.5):
    """A, B, Q and R, with the mass matrix divided out."""
    E, C = np.array([[1 + v / 10, 0], [0.1, 1]]), np.array([[v, 0], [0.5, 1]])
    A, B = np.linalg.solve(E, [[[-k - 1.5 / v, 1], [-1, -2]], [[1, 0], [v / 4, 1]]])
    return A, B, C.T @ C, np.array([[2, 0.5], [0.5, v]])


def lqr(v, k=1.5):
    A, B, Q, R = matrices(v, k)
    return np.linalg.solve(R, B.T @ solve_continuous_are(A, B, Q, R))


def cost(K, v, k=1.5):
    A, B, Q, R = matrices(v, k)
    return np.trace(solve_continuous_lyapunov((A - B @ K).T, -Q - K.T @ R @ K))


TABLE = np.array([lqr(v) for v in KNOTS]).round(2)


def schedule(v):
    """K_s and the column w."""
    weights = [np.interp(v, KNOTS, row) for row in np.eye(len(KNOTS))]
    return np.tensordot(weights, TABLE, 1), (weights @ np.array(SCALES))[:, None]


def problem(formulas=FORMULAS, **fields):
    ranges = ((Fraction(1), Fraction(2)), (Fraction(1), Fraction(3)))
    names = ("k", "v"), ("x1", "x2"), ("u1", "u2")
    rest = dict.fromkeys(("vertices", "Q", "R", "box", "X", "rates", "requirements"))
    plain = Problem("cart", *names, ranges, A=(), B=(), **rest)
    return replace(plain, **{"formulas": formulas, "measured": ("v",)} | fields)


def _table(values, parameters=("v",), breakpoints=(KNOTS,)):
    axes = tuple(tuple(map(Fraction, map(str, points))) for points in breakpoints)
    return Table(parameters, axes, tuple(exact(M.tolist()) for M in np.array(values)))


def _certified(design, box, **fields):
    return by_common_x(design, [[1, 0], [0, 1]], box=box, **fields)


@cache
def fixed_box():
    """The paper's controller on the plant of formulas."""
    box = Box(exact([[0, -0.2], [-0.2, -0.1]]), exact([[1, 0.4], [0.4, 0.4]]))
    return _certified(problem(box=box), box)


@cache
def adapting():
    """A table as the schedule, with a scale that moves too."""
    half = exact([[HALF] * 2] * 2)
    chosen = Schedule(_table(TABLE), _table(np.array(SCALES)[..., None]))
    return _certified(problem(scheduled=True), Box(-half, half), schedule=chosen)


GAIN = (
    ("v^3/50-0.1/v+exp(-v)*cos(pi*v/7)/3", "(v-1)/10+tanh(v)*log(v)*sqrt(v)/9"),
    ("sin(v-2)/(v-2)/10-tan(v/4)/8", "interp1([1,1.3,3],[0.3,0.1,c/7],v)"),
)


def gain(v):
    ramp = 3 - 20 * (v - 1) / 3 if 10 * v < 13 else 1 + (10 * v - 13) * 8 / 119
    ratio = np.sin(v - 2) / (v - 2) if v != 2 else 1
    return [
        [
            v**3 / 50 - 1 / (10 * v) + np.exp(-v) * np.cos(np.pi * v / 7) / 3,
            (v - 1) / 10 + np.tanh(v) * np.log(v) * np.sqrt(v) / 9,
        ],
        [ratio / 10 - np.tan(v / 4) / 8, ramp / 10],
    ]


@cache
def own_gain(tolerance=0, gain=GAIN, weights=True, **fields):
    formulas = replace(FORMULAS, gain=gain, **{} if weights else {"C": None, "R": None})
    half = exact(np.broadcast_to(tolerance, (2, 2)).tolist())
    design = problem(formulas, gain_tolerance=half if np.any(tolerance) else None, **fields)
    return _certified(design, Box(-half, half))


GRID = ((1, 1.1, 2), (1, 2.7, 2.8, 3))
GRID_VALUES = np.random.default_rng(0).uniform(0, 0.3, (3, 4, 2, 2)).round(3)


def own_grid(tolerance):
    table = _table(GRID_VALUES.reshape(-1, 2, 2), ("k", "v"), GRID)
    return own_gain(tolerance, table, measured=None)
