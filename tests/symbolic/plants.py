"""Plants for the tests of the symbolic layer and the models."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from lpvsym import Problem
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.certificate import Schedule
from lpvsym.verifier.model.plant import Plant

PAPER_FILE = """
[parameters]
rho = [0.5, 2]
[plant]
A = [["-rho", 1], [-0.2, 1]]
B = [[1], [0.5]]
[weights]
Q = 1
R = 2
"""
PRINTED_BOX = {"lower": [[-0.94, 4.49]], "upper": [[-0.23, 5.97]]}


def paper(cost=1, **options):
    """The example of arXiv:2505.22248."""
    A, B = [["-rho", 1], [-0.2, 1]], [[1], [0.5]]
    return Problem.from_arrays(A, B, cost, 2 * cost, parameters={"rho": (0.5, 2)}, **options)


def dense(n, m, names, seed=0):
    """Small integers throughout, and each parameter in one row of both A and B."""
    rng = np.random.default_rng(seed)
    A, B = rng.integers(-3, 4, (len(names) + 1, n, n)), rng.integers(-3, 4, (len(names) + 1, n, m))
    for k in range(len(names)):
        others = np.arange(n) != k % n
        A[k + 1, others] = B[k + 1, others] = 0
    R = np.eye(m) + 1
    if not names:
        return Problem.from_arrays(A[0], B[0], 1, R)
    return Problem.from_arrays(list(A), list(B), 1, R, parameters=dict.fromkeys(names, (0, 1)))


def chain_file(n, p):
    """A row of n lags whose first p rates vary."""
    A = [[int(j == i + 1) for j in range(n)] for i in range(n)]
    for i in range(n):
        A[i][i] = f"-a{i}" if i < p else -1
    ranges = "".join(f"a{i} = [1, 2]\n" for i in range(p))
    B = [[0]] * (n - 1) + [[1]]
    return f"[parameters]\n{ranges}[plant]\nA = {A}\nB = {B}\n[weights]\nQ = 1\nR = 1\n"


# Plants that are not affine. Each comes with its matrices, written again in NumPy.

CAR_FILE = """
[parameters]
v = [10, 30]
m = [1, 2]
[constants]
Cf = 4
Cr = "1.5*Cf"
[definitions]
drag = "2*(Cf+Cr)/(m*v)"
[plant]
A = [[0, 1], ["1/(5 - v)", "-drag"]]
B = [0, "Cf/m"]
[weights]
Q = ["v/10", 1]
R = "1 + m/v"
"""


def car(v, m):
    A, B = [[0, 1], [1 / (5 - v), -20 / (m * v)]], [[0], [4 / m]]
    return A, B, np.diag([v / 10, 1]), [[1 + m / v]]


ARM_FILE = """
[parameters]
q = [-1, "pi/3"]
[plant]
E = [[1, "tanh(q)/4"], [0, "2 + cos(q)"]]
A = [[0, "sqrt(2 + q)"], ["sin(q)/q + log(3 + q)", "-pi - tan(q)"]]
B = [0, "exp(q/3) + interp1([-1, 0, 2], [1, 3, 2], q)"]
[weights]
Q = 1
R = 1
"""


def arm(q):
    E = [[1, np.tanh(q) / 4], [0, 2 + np.cos(q)]]
    A = [[0, np.sqrt(2 + q)], [np.sinc(q / np.pi) + np.log(3 + q), -np.pi - np.tan(q)]]
    B = [[0], [np.exp(q / 3) + np.interp(q, [-1, 0, 2], [1, 3, 2])]]
    return np.linalg.solve(E, A), np.linalg.solve(E, B), np.eye(2), [[1]]


_STIFFNESS = [[1, 2], [5, 3], [2, 2.5]]
GRID_FILE = f"""
[grid]
a = [0, 1, 3]
b = [10, 20]
[plant]
A = {[[[[0, 1], [k, -1]] for k in row] for row in _STIFFNESS]}
B = [0, 1]
[weights]
Q = 1
R = 1
"""


def grid(a, b):
    k = RegularGridInterpolator(([0, 1, 3], [10, 20]), _STIFFNESS)((a, b))
    return [[0, 1], [float(k), -1]], [[0], [1]], np.eye(2), [[1]]


# A file, its matrices, and some values of its parameters.
CURVED = {
    "car": (CAR_FILE, car, [(12, 1.25), (30, 2)]),
    "arm": (ARM_FILE, arm, [(-0.75,), (0,), (1,)]),
    "grid": (GRID_FILE, grid, [(0.25, 12), (2.5, 19)]),
}


def read(text, folder):
    (folder / "plant.toml").write_text(text)
    return Problem.from_file(folder / "plant.toml")


def scheduled_car(folder):
    """The car with a schedule and a scale in v, the one parameter that is measured."""
    problem = read(CAR_FILE + '[controller]\nmeasured = ["v"]\nschedule = "auto"\n', folder)
    gain = (("interp1([10,20,30],[1,2,1.5],v)", "10/v"),)
    return Plant(problem, DEFAULT_LIMITS, Schedule(gain, (("v/20",),)))


def car_schedule(v):
    return np.array([[np.interp(v, [10, 20, 30], [1, 2, 1.5]), 10 / v]]), v / 20


OWN_GAIN_FILE = """
[parameters]
v = [1, 2]
[plant]
A = [["1/v"]]
B = [[1]]
[controller]
gain = [["3 - v/2"]]
gain_tolerance = 0.25
"""
