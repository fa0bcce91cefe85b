"""Plants for the tests of the symbolic layer and the models."""

import numpy as np

from lpvsym import Problem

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
