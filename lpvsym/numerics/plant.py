"""The one plant in floating point: a design's matrices at a whole stack of parameter values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..verifier.core.linalg import congruence, inverse
from ..verifier.core.matrix import Matrix
from ..verifier.model.design import Source, sources
from ..verifier.model.formulas.building import is_zero
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Plant, open_loop
from ..verifier.model.problem import Table
from ..verifier.model.signals import Dynamics, Forms, Vector
from ..verifier.model.slopes import Slopes
from .flows import zero_order_hold
from .formulas import evaluated, interpolated
from .nominal import affine_terms
from .riccati import lqr
from .rounding import Array, floats


class AffineStack(NamedTuple):
    """A matrix that is affine in rho: `terms` are its value at `centre`, and then its slopes."""

    centre: Array
    terms: Array

    @staticmethod
    def of(plant: Plant, terms: Iterable[Matrix]) -> "AffineStack":
        centre = [(low + high) / 2 for low, high in plant.polytope.bounds]
        return AffineStack(np.array(centre, dtype=float), np.array([*map(floats, terms)]))

    def at(self, rho: Array) -> Array:
        moved = np.asarray(rho, dtype=float)[..., : len(self.centre)] - self.centre
        return np.asarray(self.terms[0] + np.tensordot(moved, self.terms[1:], 1))


class FloatLocal:
    """The verifier's `Algebra` in floating point, at a stack of points and in the user's states.

    The last axis of `values` lists the parameters, and then as many of a `Design`'s further ones
    as the formulas use.
    """

    def __init__(self, plant: "FloatPlant", values: Array) -> None:
        self.plant, self.values = plant, np.asarray(values, dtype=float)
        self._known: dict[Node, Array] = {}
        self._matrices: dict[str, Array] = {}

    def value(self, node: Node) -> Array:
        return evaluated(node, self.values, self._known, self.written)

    def written(self, name: str) -> Array:
        if name not in self._matrices:
            self._matrices[name] = self.plant.written(name, self.values)
        return self._matrices[name]

    def table(self, rows: Sequence[Sequence[Node]]) -> Array:
        found = np.zeros((*self.values.shape[:-1], len(rows), len(rows[0]) if rows else 0))
        for i, row in enumerate(rows):
            for j, node in enumerate(row):
                if not is_zero(node):
                    found[..., i, j] = self.value(node)
        return found

    def rate(self, name: str) -> Array:
        has_mass = "E" in self.plant.exact.functions
        M = self.written(name)
        return np.linalg.solve(self.written("E"), M) if has_mass else M

    def times(self, left: Array, right: Array) -> Array:
        return np.asarray(left @ right)

    def plus(self, left: Array, right: Array) -> Array:
        return np.asarray(left + right)

    def inverse(self, matrix: Array, /) -> Array:
        return np.linalg.inv(matrix)

    def blocks(self, grid: Sequence[Sequence[Array]]) -> Array:
        return np.block([list(row) for row in grid])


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
            return np.asarray(terms[0] + np.tensordot(rho[..., : len(terms) - 1], terms[1:], 1))
        function = self.exact.functions[name]
        if isinstance(function, Table):
            return interpolated(*self._tables[name], rho)
        return self.at(rho).table(function)

    def at(self, values: Array) -> FloatLocal:
        return FloatLocal(self, values)

    @cached_property
    def _affine(self) -> tuple[AffineStack, AffineStack] | None:
        if not self.exact.is_affine(open_loop):
            return None
        (T, columns), terms = self._basis, affine_terms(self.exact, open_loop)
        return (
            AffineStack.of(self.exact, (T @ A @ columns for A, _ in terms)),
            AffineStack.of(self.exact, (T @ B for _, B in terms)),
        )

    def open_loop(self, rho: Array) -> tuple[Array, Array]:
        """A and B of the linearisation at the trim, with the mass matrix divided out."""
        if self._affine:
            return self._affine[0].at(rho), self._affine[1].at(rho)
        at, problem = self.at(rho), self.exact.problem
        if problem.written.equations or problem.actuators:
            A, B = (self.exact.dynamics.matrix(at, x) for x in (self._states, self._inputs))
        else:
            A, B = at.rate("A"), at.rate("B")
        return self.rows @ A @ self.columns, self.rows @ B

    @property
    def _states(self) -> tuple[Source, ...]:
        return sources("x", self.exact.problem.n)

    @property
    def _inputs(self) -> tuple[Source, ...]:
        return sources("u", self.exact.problem.m)

    @cached_property
    def _disturbed(self) -> tuple[Slopes, Dynamics]:
        slopes = Slopes(self.exact.design, disturbed=True)
        return slopes, Dynamics.of(slopes)

    def _linearised(self, signals: Sequence[Node], rho: Array) -> tuple[Array, Array]:
        (slopes, dynamics), at = self._disturbed, self.at(rho)
        vector = Vector(Forms.of(slopes, map(slopes.form, signals)), dynamics)
        return vector.matrix(at, self._states) @ self.columns, vector.matrix(at, self._inputs)

    def schedule(self, rho: Array) -> tuple[Array, Array]:
        """K_s, and the column w, such that a K of the certificate's box applies K_s + w * K."""
        shape, problem, has = np.shape(rho)[:-1], self.exact.problem, self.exact.functions
        K_s = (
            self.written("gain", rho) if "gain" in has else np.zeros((*shape, problem.m, problem.n))
        )
        w = self.written("scale", rho) if "scale" in has else np.ones((*shape, problem.m, 1))
        return K_s @ self.columns, w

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

    def cross_weight(self, rho: Array) -> Array | None:
        """N."""
        return self.columns.T @ self.written("N", rho) if "N" in self.exact.functions else None

    def disturbance(self, rho: Array) -> Array:
        """Bw of the linearisation."""
        w = sources("w", len(self.exact.problem.disturbances))
        return np.asarray(self.rows @ self._disturbed[1].matrix(self.at(rho), w))

    def outputs(self, rho: Array) -> tuple[Array, Array]:
        """Cz and Dz of the linearisation."""
        return self._linearised(self.exact.design.outputs, rho)

    def sensors(self, rho: Array) -> tuple[Array, Array]:
        """Cy and Dy of the linearisation."""
        return self._linearised(self.exact.design.sensors, rho)

    def as_sampled(self, rho: Array) -> tuple[Array, Array]:
        """A and B in the controller's time domain: with `dt`, over the middle of its periods."""
        problem, pair = self.exact.problem, self.open_loop(rho)
        if problem.dt is None or problem.discrete:
            return pair
        return zero_order_hold(*pair, float(sum(problem.dt) / 2))

    def lqr(self, rho: Array) -> tuple[Array, Array]:
        """K* and P* in the controller's time domain; NaN where there is no usable solution."""
        discrete = self.exact.problem.dt is not None
        return lqr(*self.as_sampled(rho), *self.weights(rho), self.cross_weight(rho), discrete)

    def lqr_offsets(self, rho: Array) -> Array:
        """K* in the terms of the certificate's box, and in the user's states."""
        K_s, w = self.schedule(rho)
        return np.asarray((self.lqr(rho)[0] - K_s) / w @ self.rows)
