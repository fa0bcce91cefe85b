"""A problem in floating point, with sample points of its polytope and of a box of gains."""

from fractions import Fraction
from itertools import product

import clarabel
import numpy as np
from scipy import linalg, sparse


def floats(value):
    """Rationals as an array of floats, with NaN for null."""
    if isinstance(value, list):
        return np.array([floats(item) for item in value], dtype=float)
    return np.nan if value is None else float(Fraction(value))


def box_corners(lower, upper):
    assert lower.size <= 10, "too many corners to list"
    ends = product(*zip(lower.flat, upper.flat, strict=True))
    return [np.reshape(corner, lower.shape) for corner in dict.fromkeys(ends)]


class Plant:
    def __init__(self, problem):
        self.random = np.random.default_rng(0)
        self.As, self.Bs, self.Q, self.R = (floats(problem[name]) for name in "ABQR")
        self.n, self.m = self.Bs[0].shape
        self.weighted = problem["ranges"] is None
        if self.weighted:
            self.corners = floats(problem["vertices"])
        else:
            self.corners = np.array(box_corners(*floats(problem["ranges"]).reshape(-1, 2).T))
        weights = self.random.dirichlet([0.5] * len(self.corners), 6)
        self.points = [*self.corners, self.corners.mean(axis=0), *weights @ self.corners]

    def point(self, at):
        """The point of the polytope that `at` names. One outside it is moved onto it."""
        if self.weighted:
            weights = abs(floats(at))
            return weights / weights.sum() @ self.corners
        return np.clip(floats(at), self.corners.min(axis=0), self.corners.max(axis=0))

    def matrices(self, rho):
        return [np.tensordot([1, *rho], family, 1) for family in (self.As, self.Bs)]

    def loop(self, rho, K):
        A, B = self.matrices(rho)
        return A - B @ K

    def gains(self, lower, upper):
        return [*box_corners(lower, upper), *self.random.uniform(lower, upper, (3, *lower.shape))]

    def loops(self, points, gains):
        return np.array([A - B @ K for A, B in map(self.matrices, points) for K in gains])

    def optimal(self, rho):
        A, B = self.matrices(rho)
        return linalg.solve(self.R, B.T @ linalg.solve_continuous_are(A, B, self.Q, self.R))

    def gradient(self, rho, K):
        """The gradient of tr P, by a complex step through the Lyapunov equation."""
        I, result = np.eye(self.n), np.zeros(K.shape)
        for place in np.ndindex(K.shape):
            moved = K.astype(complex)
            moved[place] += 1e-30j
            A, weight = self.loop(rho, moved), self.Q + moved.T @ self.R @ moved
            P = np.linalg.solve(np.kron(A.T, I) + np.kron(I, A.T), -weight.ravel())
            result[place] = P.reshape(I.shape).trace().imag * 1e30
        return result

    def hautus_margin(self, rho):
        """Zero where a mode that does not decay is hidden from the input or from the cost."""
        A, B = self.matrices(rho)
        size = 1 + np.linalg.norm(A)
        margins = [1.0]
        # B is measured against its terms: where they cancel, what is left is rounding.
        for M, N, unit in (A, B, abs(self.Bs).max()), (A.T, self.Q, abs(self.Q).max()):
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
