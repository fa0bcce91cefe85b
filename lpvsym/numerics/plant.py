"""The one plant in floating point: a design's matrices at a whole stack of parameter values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..verifier.core.linalg import congruence, inverse
from ..verifier.core.matrix import Matrix
from ..verifier.model.formulas.formula import Node
from ..verifier.model.loop import loop_matrices
from ..verifier.model.plant import Plant, Select, open_loop
from ..verifier.model.problem import Table
from .nominal import affine_terms
from .riccati import care
from .rounding import Array, floats

_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "name": lambda x: x,
    "pi": lambda: np.array(np.pi),
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "sinc": lambda x: np.sinc(x / np.pi),
    "interp1": lambda x, *lists: np.interp(x, *np.reshape(lists, (2, -1))),
}


def evaluated(node: Node, rho: Array, known: dict[Node, Array]) -> Array:
    """A formula at each rho, whose last axis lists the parameters. `known` saves repeats."""
    if node not in known:
        arguments = [evaluated(x, rho, known) for x in node.arguments]
        if node.kind == "number":
            known[node] = np.array(float(node.value))
        elif node.kind == "parameter":
            known[node] = rho[..., node.value]
        elif node.kind == "^":
            known[node] = arguments[0] ** float(node.value)
        else:
            known[node] = _FUNCTIONS[node.kind](*arguments)
    return known[node]


def _interpolated(axes: list[tuple[int, Array]], values: Array, rho: Array) -> Array:
    """A table whose axes are pairs of a parameter's index and breakpoints. It holds its ends."""
    picks: list[tuple[tuple[Array, ...], Array]] = [((), np.ones(rho.shape[:-1]))]
    for index, points in axes:
        k = np.clip(np.searchsorted(points, rho[..., index]) - 1, 0, len(points) - 2)
        share = np.clip((rho[..., index] - points[k]) / (points[k + 1] - points[k]), 0, 1)
        picks = [
            ((*place, k + side), weight * (share if side else 1 - share))
            for place, weight in picks
            for side in (0, 1)
        ]
    return np.asarray(sum(values[place] * weight[..., None, None] for place, weight in picks))


@dataclass(frozen=True)
class FloatPlant:
    """The matrices of `exact` for the states Tx; with no `T`, for the user's own.

    Each method takes rho with any leading axes, and gives matrices with the same. Gains act on the
    states Tx too, so a gain K of the user's is K @ `columns` here. An affine plant is moved into
    the basis exactly and only then rounded, which keeps the digits of a badly scaled one.
    """

    exact: Plant
    T: Matrix | None = None

    @cached_property
    def _basis(self) -> tuple[Matrix, Matrix]:
        T = self.T or Matrix.identity(self.exact.problem.n)
        return T, inverse(T)

    @property
    def inverse(self) -> Matrix:
        """The inverse of T, exactly."""
        return self._basis[1]

    @cached_property
    def rows(self) -> Array:
        """T."""
        return floats(self._basis[0])

    @cached_property
    def columns(self) -> Array:
        """The inverse of T."""
        return floats(self._basis[1])

    @cached_property
    def _tables(self) -> dict[str, tuple[list[tuple[int, Array]], Array]]:
        found = {}
        for name, table in self.exact.functions.items():
            if isinstance(table, Table):
                indices = map(self.exact.problem.parameters.index, table.parameters)
                points = [np.array(x, dtype=float) for x in table.breakpoints]
                values = np.array([floats(M) for M in table.values])
                values = values.reshape(*map(len, points), *values.shape[1:])
                found[name] = list(zip(indices, points, strict=True)), values
        return found

    def written(self, name: str, rho: Array) -> Array:
        """A matrix of the problem or the schedule by its name, in the user's states.

        The mass matrix is not divided out. KeyError if there is none of that name.
        """
        rho, listed = np.asarray(rho, dtype=float), getattr(self.exact.problem, name, None)
        if isinstance(listed, Matrix):
            return np.broadcast_to(floats(listed), (*rho.shape[:-1], *listed.shape))
        if listed:
            terms = np.array([floats(M) for M in listed])
            return np.asarray(terms[0] + np.tensordot(rho, terms[1:], 1))
        function = self.exact.functions[name]
        if isinstance(function, Table):
            return _interpolated(*self._tables[name], rho)
        known: dict[Node, Array] = {}
        found = np.empty((*rho.shape[:-1], len(function), len(function[0])))
        for i, j in np.ndindex(found.shape[-2:]):
            found[..., i, j] = evaluated(function[i][j], rho, known)
        return found

    def _rate(self, name: str, rho: Array) -> Array:
        M = self.written(name, rho)
        if "E" in self.exact.functions:
            M = np.linalg.solve(self.written("E", rho), M)
        return np.asarray(self.rows @ M)

    def _affine_terms(self, select: Select, K: Matrix | None) -> tuple[Array, ...] | None:
        """The centre, and A - BK and B there and along each parameter; None unless affine."""
        if not self.exact.is_affine(select):
            return None
        (T, columns), terms = self._basis, affine_terms(self.exact, select)
        centre = [(low + high) / 2 for low, high in self.exact.polytope.bounds]
        loops = [floats(T @ (A if K is None else A - B @ K) @ columns) for A, B in terms]
        inputs = [floats(T @ B) for _, B in terms]
        return np.array(centre, dtype=float), np.array(loops), np.array(inputs)

    @cached_property
    def _known_terms(self) -> dict[tuple[Select, Matrix | None], tuple[Array, ...] | None]:
        return {}

    def _affine(self, select: Select, K: Matrix | None, rho: Array) -> tuple[Array, Array] | None:
        if (select, K) not in self._known_terms:
            self._known_terms[select, K] = self._affine_terms(select, K)
        if (terms := self._known_terms[select, K]) is None:
            return None
        centre, *pair = terms
        A, B = (M[0] + np.tensordot(rho - centre, M[1:], 1) for M in pair)
        return A, B

    def open_loop(self, rho: Array) -> tuple[Array, Array]:
        """A and B, with the mass matrix divided out."""
        return self._affine(open_loop, None, rho) or (
            self._rate("A", rho) @ self.columns,
            self._rate("B", rho),
        )

    def schedule(self, rho: Array) -> tuple[Array, Array]:
        """K_s, and the column w, such that a K of the certificate's box applies K_s + w * K."""
        shape, problem, has = np.shape(rho)[:-1], self.exact.problem, self.exact.functions
        K_s = (
            self.written("gain", rho) if "gain" in has else np.zeros((*shape, problem.m, problem.n))
        )
        w = self.written("scale", rho) if "scale" in has else np.ones((*shape, problem.m, 1))
        return K_s @ self.columns, w

    def loop(self, rho: Array, K: Matrix | None = None) -> tuple[Array, Array]:
        """A_s - B_s K and B_s, for an exact K of the certificate's box; with no K, A_s and B_s."""
        if found := self._affine(loop_matrices, K, rho):
            return found
        (A, B), (K_s, w) = self.open_loop(rho), self.schedule(rho)
        A, B = A - B @ K_s, B * w.mT
        return A if K is None else A - B @ floats(K @ self._basis[1]), B

    @property
    def has_weights(self) -> bool:
        problem, has = self.exact.problem, self.exact.functions
        return bool((problem.Q or "Q" in has or "C" in has) and (problem.R or "R" in has))

    def weights(self, rho: Array) -> tuple[Array, Array]:
        """Q and R."""
        R, listed = self.written("R", rho), self.exact.problem.Q
        if listed is not None:
            return np.broadcast_to(self._constant_weight, (*R.shape[:-2], *listed.shape)), R
        if "C" in self.exact.functions:
            C = self.written("C", rho) @ self.columns
            return C.mT @ C, R
        return self.columns.T @ self.written("Q", rho) @ self.columns, R

    @cached_property
    def _constant_weight(self) -> Array:
        assert self.exact.problem.Q is not None
        return floats(congruence(self.exact.problem.Q, self._basis[1]))

    def disturbance(self, rho: Array) -> Array:
        """Bw, with the mass matrix divided out."""
        return self._rate("Bw", rho)

    def outputs(self, rho: Array) -> tuple[Array, Array]:
        """Cz and Dz."""
        Cz, zero = self.written("Cz", rho), "Dz" not in self.exact.functions
        Dz = np.zeros((*Cz.shape[:-1], self.exact.problem.m)) if zero else self.written("Dz", rho)
        return Cz @ self.columns, Dz

    def lqr(self, rho: Array) -> tuple[Array, Array]:
        """K* and P*; NaN where the Riccati equation has no usable solution."""
        (A, B), (Q, R) = self.open_loop(rho), self.weights(rho)
        G = np.linalg.solve(R, B.mT)
        P = care(A, B @ G, Q)
        return G @ P, P

    def lqr_offsets(self, rho: Array) -> Array:
        """K* in the terms of the certificate's box, and in the user's states."""
        K_s, w = self.schedule(rho)
        return np.asarray((self.lqr(rho)[0] - K_s) / w @ self.rows)
