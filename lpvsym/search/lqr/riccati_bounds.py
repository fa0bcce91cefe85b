"""Polynomial matrices U and L about P* on one cell (docs/search.md, The sandwich).

U and L fit the solutions for the weights Q + G and Q - G, so their Riccati residuals are -G and
G plus the error of the fit. The diagonal G is just large enough to dominate that error, and
terms are added until the bounds that G implies are as tight as asked.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.basis import coefficients, proof_basis
from ...numerics.nominal import at_centre
from ...numerics.polynomials import Powers, Series, chebyshev_values, nodes, radii
from ...numerics.riccati import care, lyapunov
from ...numerics.rounding import Array, floats, plus_transpose, transposed
from ...runtime.effort import Clock
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Term
from ...verifier.rules import Regulator, in_basis

MAX_DEGREE = 16

# From the least and the greatest K* on a cell to the error that its bounds may have.
Allowance = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class RiccatiBounds:
    """`excess` is the error of the gain bounds over what was allowed, in the worst entry.

    If `has_remainder`, the plant on the cell is known only to within a radius.
    """

    basis: Matrix
    U: tuple[Term, ...]
    L: tuple[Term, ...]
    tau: Array
    excess: float
    has_remainder: bool = False

    @property
    def bounds(self) -> list[tuple[Term, ...]]:
        """U, and L if there is one."""
        return [P for P in (self.U, self.L) if P]


@dataclass(frozen=True)
class CellFit:
    """The best fit, if any holds; the axis to halve for a better one; and the gains seen."""

    fit: RiccatiBounds | None
    axis: int
    gains: Array | None = None


def term_limit(n: int, width: int, axes: int) -> int:
    """The most terms on one cell: about half a second of exact checking for each matrix."""
    return max(min(int(2400 / (n * math.sqrt(width))), 500), min(1 + 4 * axes, 30))


class _Cell:
    """A form in its adapted basis, in floating point, with P* at a growing set of nodes."""

    def __init__(self, lqr: Regulator, axes: int, clock: Clock) -> None:
        form = lqr.form
        self.basis = proof_basis(at_centre(form), clock)
        moved = in_basis(form, self.basis)
        exact = coefficients(moved)
        self.A, self.S, self.Q = (Series.of(M, axes) for M in exact)
        self.radii = [radii(M) for M in exact]
        self.input_map = Series.of((moved[2] @ moved[1].T).times(lqr.factor), axes)
        self.shift = Series.of(lqr.shift, axes)
        self.widths = Series.of(Matrix.blocks([[width] for width in lqr.widths]), axes)
        self.T, self.axes, self.n = floats(self.basis), axes, len(self.basis.rows)
        self.points, self.P = np.zeros((0, axes)), np.zeros((0, self.n, self.n))

    def solve(self, points: Array, shift: Array | float = 0.0) -> Array:
        return care(self.A.at(points), self.S.at(points), self.Q.at(points) + shift)

    def sample(self, count: int) -> None:
        if count > len(self.points):
            self.points = nodes(count, self.axes)
            self.P = np.concatenate([self.P, self.solve(self.points[len(self.P) :])])

    def loop(self, count: int) -> Array:
        points = self.points[:count]
        loop: Array = self.A.at(points) - self.S.at(points) @ self.P[:count]
        return loop

    def residual(self, P: Series) -> tuple[Array, Array]:
        """The mean of Ric(P), P in Chebyshev form, and a bound on the rest and on rounding."""
        P = P.to_monomials()
        half = self.A + (self.S @ P).apply(lambda x: x / -2)
        terms = ((P @ half).apply(plus_transpose) + self.Q).to_chebyshev().values
        size = P.size()
        noise = plus_transpose(size @ (self.A.size() + self.S.size() @ size)) + self.Q.size()
        A, S, Q = self.radii
        lost = plus_transpose(size @ (A + S @ size)) + Q
        return terms[0], np.abs(terms[1:]).sum(axis=0) + 2e-15 * noise + 4 * lost

    def spread(self, gap: Array) -> tuple[Array, Array]:
        """The error of each gain bound where P* is known to within `gap`, and the tau for it."""
        G = self.input_map.at(self.points[: len(gap)])
        widths = self.widths.at(self.points[: len(gap)])
        by_input = (np.einsum("kia,kab,kib->ki", G, gap, G)[..., None] / widths).max(axis=0)
        by_state = (np.einsum("aj,kab,bj->kj", self.T, gap, self.T)[:, None] / widths).max(axis=0)
        by_input = np.where(by_input == 0, 1e-40 * by_state.min(), by_input)
        return np.sqrt(by_input * by_state), np.sqrt(by_state / by_input)

    def gains(self) -> Array:
        """K* at the nodes, in the terms of the certificate's box."""
        G, shift, widths = (x.at(self.points) for x in (self.input_map, self.shift, self.widths))
        return np.asarray((G @ self.P @ self.T - shift) / widths)

    def roughest_axis(self) -> int:
        return int(
            np.argmax(
                np.abs(self.A.values).sum(axis=(1, 2)) @ (self.A.powers > 0)
                + np.abs(self.S.values).sum(axis=(1, 2)) @ (self.S.powers > 0)
                + np.abs(self.Q.values).sum(axis=(1, 2)) @ (self.Q.powers > 0)
            )
        )


def _grown(P: Series, weights: Array, factor: float, limit: int) -> Powers:
    """More powers: the neighbours of those terms at the edge that are largest."""
    sizes = dict(zip(map(tuple, P.powers.tolist()), weights.tolist(), strict=True))
    axes = P.powers.shape[1]
    along = [
        [sizes.get(tuple(k * (a == axis) for a in range(axes)), 0.0) for k in range(MAX_DEGREE + 1)]
        for axis in range(axes)
    ]
    decay = []
    for line in along:
        known = [x for x in line if x > 0]
        rate = (max(known[-2:]) / known[0]) ** (1 / max(len(known) - 1.5, 1)) if known else 0.5
        decay.append(min(max(rate, 0.02), 0.7))
    edge: dict[tuple[int, ...], float] = {}

    def offer(power: tuple[int, ...]) -> None:
        for axis in range(axes):
            new = (*power[:axis], power[axis] + 1, *power[axis + 1 :])
            below = [((*new[:a], k - 1, *new[a + 1 :]), a) for a, k in enumerate(new) if k]
            if new not in sizes and new[axis] <= MAX_DEGREE and all(b in sizes for b, _ in below):
                edge[new] = sum(sizes[b] * decay[a] for b, a in below) / len(below)

    for power in list(sizes):
        offer(power)
    goal, start = sum(edge.values()) / factor, len(sizes)
    while edge and len(sizes) < min(limit, 3 * start + 4):
        if sum(edge.values()) <= goal and len(sizes) >= 1.2 * start:
            break
        power = max(edge, key=edge.__getitem__)
        sizes[power] = edge.pop(power)
        offer(power)
    return np.array(list(sizes), dtype=np.int64)


def _terms(P: Series) -> tuple[Term, ...]:
    """Whole-number Chebyshev coefficients as exact terms in monomials."""
    exact = P.apply(np.vectorize(int, otypes=[object])).to_monomials()
    pairs = zip(exact.powers.tolist(), exact.values.tolist(), strict=True)
    terms = (Term(tuple(power), Matrix(rows)) for power, rows in pairs)
    return tuple(term for term in terms if not (any(term.power) and term.coefficient.is_zero()))


def _enclose(
    cell: _Cell, fitted: Callable[[Array], Series], G: Array, scale: Array, allowed: Array | None
) -> RiccatiBounds | None:
    """Fit and round U, and L unless `allowed` is None, and test them as the verifier will."""
    outer = np.outer(scale, scale)
    loop = np.abs(cell.loop(20)).max(axis=0) * scale / scale[:, None]
    for _ in range(3):
        # Rounding to whole numbers may use up a hundredth of G.
        damage = len(cell.points) * (cell.n * loop.sum(axis=0) + loop.sum())
        shift = math.ceil(math.log2((100 * damage / (G * scale**2)).max()) / 2)
        unit = outer * 4.0**shift
        found, values, needed = [], [], G
        for sign in (1,) if allowed is None else (1, -1):
            values.append(cell.solve(cell.points, sign * np.diag(G)))
            if not np.isfinite(values[-1]).all():
                return None
            P = fitted(values[-1])
            whole = Series(P.powers, np.rint(plus_transpose(P.values) / 2 * unit))
            mean, rest = cell.residual(Series(whole.powers, whole.values / unit))
            slack = -sign * mean - np.diag(rest @ scale / scale)
            if np.linalg.eigvalsh(slack / np.sqrt(np.outer(G, G)))[0] > 0.02:
                found.append(whole)
            error = np.abs(mean + sign * np.diag(G)) + rest
            needed = np.maximum(needed, 1.4 * error @ scale / scale)
        if len(found) == len(values):
            basis = Matrix.diagonal([1 / Fraction(x * 2.0**shift) for x in scale]) @ cell.basis
            if allowed is None:
                return RiccatiBounds(basis, _terms(found[0]), (), G, 0.0)
            error, tau = cell.spread((values[0] - values[1]) / 2)
            excess, inexact = (error / allowed).max(), any(x.any() for x in cell.radii)
            return RiccatiBounds(basis, _terms(found[0]), _terms(found[1]), tau, excess, inexact)
        if (needed > 30 * G).any():
            return None
        G = needed
    return None


def fit_cell(lqr: Regulator, axes: int, allowance: Allowance | None, clock: Clock) -> CellFit:
    """A sandwich on the cell; without an allowance, a supersolution alone."""
    cell = _Cell(lqr, axes, clock)
    limit = term_limit(cell.n, lqr.form[1].shape[1], axes)
    powers = np.concatenate([np.zeros((1, axes)), np.eye(axes)]).astype(np.int64)
    best, previous = None, math.inf
    # With many axes the error falls only once the terms of several have come in.
    patience = 8 * axes if axes < 5 else 30 * axes
    while True:
        clock.check()
        cell.sample((3 if axes > 1 else 2) * len(powers) + 6)
        if not np.isfinite(cell.P).all():
            return CellFit(best, cell.roughest_axis() if axes else 0)
        design = chebyshev_values(powers, cell.points)
        inverse = np.linalg.inv(design.T @ design) @ design.T

        def fitted(values: Array, powers: Powers = powers, inverse: Array = inverse) -> Series:
            return Series(powers, np.tensordot(inverse, values, 1))

        P, loop = fitted(cell.P), cell.loop(60)
        exposure = np.diagonal(lyapunov(transposed(loop[:10]), np.eye(cell.n)).max(axis=0))
        scale = 2.0 ** np.rint(np.log2(exposure / exposure.max()) / 2)
        mean, rest = cell.residual(P)
        G = 1.3 * (np.abs(mean) + rest) @ scale / scale
        G += 1e-16 * np.abs(loop).max(axis=(0, 1))  # P* = 0 leaves no residual to start from
        G = np.maximum(G, 0.02 * (G * scale**2).max() / scale**2)
        gap = lyapunov(loop, np.diag(G))
        gains = cell.gains()
        allowed = None
        # Beyond this the quadratic term of the Riccati equation swamps G.
        strain = (np.einsum("kii->ki", gap @ cell.S.at(cell.points[:60]) @ gap) / G).max()
        excess = float(np.abs(gap).max() / max(np.abs(cell.P).max(), 1))
        if allowance is not None:
            K = fitted(gains).values
            variation = np.abs(K[1:]).sum(axis=0)
            allowed = allowance(K[0] - variation, K[0] + variation)
            excess = max(
                float((cell.spread(gap)[0] / allowed).max()), min(float(strain), 1e3 * excess)
            )
        if not math.isfinite(excess):
            return CellFit(best, cell.roughest_axis() if axes else 0, gains)
        weights = np.sqrt((P.values**2).sum(axis=(1, 2))) + 1e-300
        more = _grown(P, weights, min(max(2 * excess, 2), 1e4), limit)
        last = len(more) == len(powers) or (excess > 0.7 * previous and len(powers) > patience)
        if excess <= 1 or last:
            # Slack in the allowance makes for shorter numbers and a safer test.
            room = min(max(0.3 / max(excess, 1e-300), 1), 1e6)
            best = _enclose(cell, fitted, G * room, scale, allowed) or best
            if best is None and room > 1:
                best = _enclose(cell, fitted, G, scale, allowed)
            if last or (best is not None and best.excess <= 1.3):
                tails = (weights[:, None] * 3.0**powers * (powers > 0)).sum(axis=0)
                return CellFit(best, int(np.argmax(tails)) if axes else 0, gains)
        powers, previous = more, excess
