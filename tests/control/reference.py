"""The paper's equations as they are written, in the user's states, with SciPy's solvers."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from tests.control.certified import array


class Reference:
    def __init__(self, verdict):
        problem = verdict.problem
        self.As, self.Bs = (np.array([array(M) for M in Ms]) for Ms in (problem.A, problem.B))
        self.Q, self.R = array(problem.Q), array(problem.R)
        self.lower, self.upper = array(verdict.box.lower), array(verdict.box.upper)

    def plant(self, rho):
        weights = np.append(1, rho)
        return np.tensordot(weights, self.As, 1), np.tensordot(weights, self.Bs, 1)

    def P(self, K, rho):
        A, B = self.plant(rho)
        return solve_continuous_lyapunov((A - B @ K).T, -self.Q - K.T @ self.R @ K)

    def cost(self, K, rho):
        return np.trace(self.P(K, rho))

    def gradient(self, K, rho):
        A, B = self.plant(rho)
        Y = solve_continuous_lyapunov(A - B @ K, -np.eye(len(A)))
        return 2 * (self.R @ K - B.T @ self.P(K, rho)) @ Y

    def M(self, K):
        """I - J'(2 diag(g) + JJ')^-1 J, for the 2mn walls g >= 0."""
        g = np.append(K - self.lower, self.upper - K)
        J = np.vstack([np.eye(K.size), -np.eye(K.size)])
        return np.eye(K.size) - J.T @ np.linalg.solve(2 * np.diag(g) + J @ J.T, J)

    def lqr(self, rho):
        A, B = self.plant(rho)
        return np.linalg.solve(self.R, B.T @ solve_continuous_are(A, B, self.Q, self.R))

    def inside(self, generator):
        return self.lower + (self.upper - self.lower) * generator.uniform(
            0.05, 0.95, self.lower.shape
        )

    def holds(self, K):
        return bool(np.all((self.lower <= K) & (self.upper >= K)))

    def run(self, x0, K0, alpha, time, rows, linear=False, gain=None):
        """The last x and K, and the cost, as one ODE. `gain(rho)` stands in for the flow."""
        n, y = len(x0), np.concatenate([x0, np.ravel(K0), [0]])

        def rate(t, y, k):
            share = linear * (t - time[k]) / (time[k + 1] - time[k])
            rho = np.array(rows[k]) * (1 - share) + np.array(rows[k + linear]) * share
            x, K = y[:n], gain(rho) if gain else y[n:-1].reshape(-1, n)
            flow = 0 * y[n:-1] if gain else -alpha * self.M(K) @ self.gradient(K, rho).ravel()
            (A, B), u = self.plant(rho), -K @ x
            return np.concatenate([A @ x + B @ u, flow, [x @ self.Q @ x + u @ self.R @ u]])

        for k, span in enumerate(pairwise(time)):
            y = solve_ivp(rate, span, y, "LSODA", args=(k,), rtol=1e-10, atol=1e-13).y[:, -1]
        return y[:n], y[n:-1].reshape(-1, n), y[-1]
