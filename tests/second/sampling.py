"""A problem in floating point, with sample points of its polytope and of a box of gains."""

from itertools import product

import clarabel
import numpy as np
from scipy import linalg, sparse

from tests.second.functions import evaluate, floats

# Only a linear plant in continuous time, under a gain on its states, is sampled.
BEYOND = ["dt", "sensors", "controller_states", "least_delay", "equations", "saturation", "Dc"]
BEYOND += ["controller_equations", "actuators", "trim", "margins_at", "initial_points"]


def box_corners(lower, upper):
    """All the corners of a box, or 64 random ones if it has more."""
    if (lower != upper).sum() > 6:
        return list(
            np.where(np.random.default_rng(0).random((64, *lower.shape)) < 0.5, lower, upper)
        )
    ends = product(*map(dict.fromkeys, zip(lower.flat, upper.flat, strict=True)))
    return [np.reshape(corner, lower.shape) for corner in ends]


class Plant:
    """A gain K is an offset from the schedule or the user's own gain, if there is one."""

    def __init__(self, problem, schedule=None):
        self.random, self.problem, self.known = np.random.default_rng(0), problem, {}
        self.n, self.m = len(problem["states"]), len(problem["inputs"])
        self.names = problem["parameters"]
        functions = (problem.get("formulas") or {}) | (schedule or {})
        self.functions = {name: x for name, x in functions.items() if x}
        given = self.functions | problem | (problem["requirements"] or {})
        if beyond := [name for name in BEYOND if given.get(name)]:
            raise NotImplementedError(f"sampling does not cover {', '.join(beyond)}")
        self.definitions = dict(functions.get("constants", []) + functions.get("definitions", []))
        self.weighted = problem["ranges"] is None
        if self.weighted:
            self.corners = floats(problem["vertices"])
            self.nominal = self.corners.mean(axis=0)
        else:
            ends = floats(problem["ranges"]).reshape(-1, 2)
            self.nominal = ends.mean(axis=1)
            if "ranges" in self.functions:
                ends = evaluate(functions["ranges"], self.definitions, {})
            self.corners = np.array(box_corners(*ends.T))
        count = (18 if self.functions else 6) * (len(self.corners) > 1)
        weights = self.random.dirichlet([0.5] * len(self.corners), count)
        self.points = [*self.corners, self.corners.mean(axis=0), *weights @ self.corners]
        if not self.weighted:
            self.points += self.breakpoints()
        measured = problem.get("measured")
        self.measured = [measured is None or name in measured for name in self.names]

    def breakpoints(self):
        """A point at each breakpoint of each table."""
        tables = [x for x in self.functions.values() if isinstance(x, dict)]
        places = {
            (self.names.index(name), floats(x))
            for table in tables
            for name, values in zip(table["parameters"], table["breakpoints"], strict=True)
            for x in values
        }
        axes = np.arange(len(self.names))
        return [self.clipped(np.where(axes == k, x, self.nominal)) for k, x in sorted(places)]

    def clipped(self, rho):
        return np.clip(rho, self.corners.min(axis=0), self.corners.max(axis=0))

    def point(self, at):
        """The point of the polytope that `at` names. One outside it is moved onto it."""
        if self.weighted:
            weights = abs(floats(at))
            return weights / weights.sum() @ self.corners
        return self.clipped(floats(at))

    def believed(self, rho):
        return np.where(self.measured, rho, self.nominal)

    def believed_point(self, at):
        if self.weighted and not all(self.measured):
            return self.nominal
        return self.believed(self.point(at))

    def written(self, name, rho):
        """A matrix as the file gives it, or None."""
        if name not in self.functions:
            if not self.problem.get(name) or self.problem[name] == "by its formulas":
                return None
            numbers = floats(self.problem[name])
            return np.tensordot([1, *rho], numbers, 1) if name in ("A", "B") else numbers

        def at(rho):
            point = dict(zip(self.names, rho, strict=True))
            return evaluate(self.functions[name], self.definitions, point)

        try:
            return at(rho)
        except ZeroDivisionError:  # sin(g)/g has a limit here, and a pole shows by its size
            inside = self.random.dirichlet([1] * len(self.corners)) @ self.corners
            return at(rho + 1e-13 * (inside - rho))

    def matrix(self, name, rho):
        """With the mass matrix divided out, and the default of one that is left out."""
        key = name, tuple(rho)
        if key not in self.known:
            M = self.written(name, rho)
            if name in ("A", "B", "Bw") and "E" in self.functions:
                M = np.linalg.solve(self.written("E", rho), M)
            elif name == "Q" and "C" in self.functions:
                M = self.written("C", rho).T @ self.written("C", rho)
            elif M is None:
                outputs = len(self.problem.get("outputs", []))
                shape = {"gain": (self.m, self.n), "scale": (self.m, 1), "Dz": (outputs, self.m)}
                shape["N"] = self.n, self.m
                shape["Dzw"] = outputs, len(self.problem.get("disturbances", []))
                M = np.full(shape[name], float(name == "scale"))
            self.known[key] = M
        return self.known[key]

    def matrices(self, names, rho):
        return [self.matrix(name, rho) for name in names.split()]

    def applied(self, rho, K):
        return self.matrix("gain", rho) + self.matrix("scale", rho) * K

    def loop(self, rho, K):
        return self.matrix("A", rho) - self.matrix("B", rho) @ self.applied(rho, K)

    def gains(self, lower, upper):
        count = 3 * (lower != upper).any()
        inside = self.random.uniform(lower, upper, (count, *lower.shape))
        return [*box_corners(lower, upper), *inside]

    def loops(self, points, gains):
        return np.concatenate([self.loop(rho, np.array(gains)) for rho in points])

    def lqr(self, rho):
        """P* and K*."""
        A, B, Q, R, N = self.matrices("A B Q R N", rho)
        P = linalg.solve_continuous_are(A, B, (Q + Q.T) / 2, (R + R.T) / 2, s=N)
        return P, linalg.solve(R, B.T @ P + N.T)

    def optimal(self, rho):
        return (self.lqr(rho)[1] - self.matrix("gain", rho)) / self.matrix("scale", rho)

    def held(self, rho, period, delay):
        """The map of one period on x and the inputs, the oldest first, and that of a new input."""
        n, m, (waiting, rest) = self.n, self.m, divmod(delay, period)
        size = n + m * (int(waiting) + 1)
        flow = np.vstack([np.hstack(self.matrices("A B", rho)), np.zeros((m, n + m))])
        early, late = (linalg.expm(flow * t)[:n] for t in (rest, period - rest))
        rows = np.eye(size + m)
        x = late @ np.vstack([early @ rows[: n + m], rows[n + m : n + 2 * m]])
        return np.hsplit(np.vstack([x, rows[n + m :]]), [size])

    def period_maps(self, rho, gains, period, delay):
        """For each applied gain, the closed loop's map of one period."""
        free, forced = self.held(rho, period, delay)
        return free - forced @ np.array(gains) @ np.eye(self.n, len(free))

    def responses(self, rho, gains, frequencies, into, period=0, delay=0):
        """The steady x and u for a sinusoid that enters by this matrix, by frequency and gain.

        With a period, it enters with the input.
        """
        s, K = 1j * np.reshape(frequencies, (-1, 1, 1, 1)), self.applied(rho, np.array(gains))
        A, B, G = self.matrices(f"A B {into}", rho)
        if period:
            maps, G = self.period_maps(rho, K, period, delay), self.held(rho, period, delay)[1]
            x = np.linalg.solve(np.exp(s * period) * np.eye(len(G)) - maps, G)[..., : self.n, :]
            return x, -K @ x
        late = K * np.exp(-s * delay)
        x = np.linalg.solve(s * np.eye(self.n) - A + B @ late, G)
        return x, -late @ x

    def cost(self, rho, K):
        """tr P, through the Lyapunov equation. K may be complex."""
        I, applied, A = np.eye(self.n), self.applied(rho, K), self.loop(rho, K)
        Q, R, N = self.matrices("Q R N", rho)
        weight = Q + applied.T @ R @ applied - N @ applied - applied.T @ N.T
        P = np.linalg.solve(np.kron(A.T, I) + np.kron(I, A.T), -weight.ravel())
        return P.reshape(I.shape).trace()

    def gradient(self, rho, K):
        """That of the cost, by a complex step."""
        steps = np.eye(K.size).reshape(-1, *K.shape) * 1e-30j
        return np.reshape([self.cost(rho, K + step).imag * 1e30 for step in steps], K.shape)

    def hautus_margin(self, rho):
        """Zero where a mode that does not decay is hidden from the input or from the cost."""
        A, B, Q = self.matrices("A B Q", rho)
        size = 1 + np.linalg.norm(A)
        margins = [1.0]
        # B and Q are measured against their greatest size: where terms cancel, rounding is left.
        for M, name, N in (A, "B", B), (A.T, "Q", Q):
            unit = max(abs(self.matrix(name, self.believed(x))).max() for x in self.corners)
            for mode in np.linalg.eigvals(M):
                pencil = np.hstack([(M - mode * np.eye(self.n)) / size, N / (unit or 1)])
                margins.append(max(linalg.svdvals(pencil)[-1], -mode.real / size))
        return min(margins)


def abscissa(loops):
    """The greatest real part of an eigenvalue, relative to the size of its matrix."""
    return (np.linalg.eigvals(loops).real.max(axis=-1) / (1 + abs(loops).max(axis=(-2, -1)))).max()


def growth(X, loops):
    """The greatest eigenvalue of XA + A'X, relative to the sizes of X and A."""
    top = np.linalg.eigvalsh(X @ loops + loops.mT @ X)[..., -1]
    return (top / (1 + abs(loops).max(axis=(-2, -1)))).max() / (abs(X).max() or 1)


def routh(loop, i):
    """f_i from the eigenvalues, relative to the size of the matrix."""
    c = dict(enumerate(np.poly(loop / (1 + abs(loop).max())).real))
    if i == len(loop):
        return c[i]
    return np.linalg.det([[c.get(2 * b - a + 1, 0) for b in range(i)] for a in range(i)])


def common_margin(loops):
    """The greatest t with X >= tI and XA + A'X <= -tI for every A, where tr X = 1."""
    n = loops.shape[-1]
    I, (rows, columns) = np.eye(n), np.tril_indices(n)
    basis = [
        np.outer(I[i], I[j]) + np.outer(I[j], I[i]) for i, j in zip(rows, columns, strict=True)
    ]
    forms = [[-E for E in basis]]
    forms += [[(E @ A + A.T @ E) / (1 + abs(A).max()) for E in basis] for A in loops]
    weight = np.where(rows == columns, 1, np.sqrt(2))
    blocks = [np.array([M[rows, columns] * weight for M in [*form, I]]).T for form in forms]
    constraints = np.vstack([[*map(np.trace, basis), 0], *blocks])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((len(basis) + 1, len(basis) + 1)),
        np.array([0.0] * len(basis) + [-1.0]),
        sparse.csc_matrix(constraints),
        np.eye(1, len(constraints))[0],
        [clarabel.ZeroConeT(1)] + [clarabel.PSDTriangleConeT(n)] * len(forms),
        settings,
    ).solve()
    return solution.x[-1]
