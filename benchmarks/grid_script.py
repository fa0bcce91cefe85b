"""What an engineer's script does for a gain schedule: LQR on a grid, and the gridded LMIs.

    python benchmarks/grid_script.py GRID.npz

It proves nothing between its points. The file holds the matrices at each point, so the script pays
nothing for reading a model. Each distinct design point has one Riccati equation, unless the
file gives the gains.
"""

import sys

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_continuous_are


def lqr_gains(grid):
    gains = [
        np.linalg.solve(R, B.T @ solve_continuous_are(A, B, Q, R))
        for A, B, Q, R in zip(*(grid[f"design_{name}"] for name in "ABQR"), strict=True)
    ]
    return np.array(gains)[grid["design"]]


def main(path):
    grid = dict(np.load(path))
    try:
        K = grid["K"] if "K" in grid else lqr_gains(grid)
    except np.linalg.LinAlgError:
        return "no LQR gain"
    loops = grid["A"] - grid["B"] @ K
    if np.linalg.eigvals(loops).real.max() >= 0:
        return "a loop is unstable"
    n = loops.shape[1]
    X = cp.Variable((n, n), symmetric=True)
    falls = [A.T @ X + X @ A << -1e-6 * np.eye(n) for A in loops]
    problem = cp.Problem(cp.Minimize(0), [X >> np.eye(n), *falls])
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return "the solver failed"
    return "a common X" if problem.status.startswith("optimal") else "no common X"


if __name__ == "__main__":
    print(main(sys.argv[1]))
