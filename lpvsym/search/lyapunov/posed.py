"""A patch as an inequality of the semidefinite program, which is written out only where needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...numerics.rounding import Array, plus_transpose
from ..lmi.affine import Affine, KroneckerTerm, Symmetric, Values, affine
from ..lmi.inequality import Case, RobustLMI, corner_count
from .patches import Patch, Summand, merged
from .weights import Coefficients

Unknowns = Mapping[str, Sequence[Affine]]


def at_values(unknowns: Unknowns, values: Values) -> dict[str, Array]:
    return {name: np.array([W.at(values) for W in stack]) for name, stack in unknowns.items()}


def spread_out(values: Array) -> list[int]:
    """As many rows as there are columns, far enough apart to fix a combination of the columns."""
    rest, found = values.copy(), []
    for _ in range(min(values.shape)):
        found.append(k := int((rest**2).sum(axis=1).argmax()))
        rest -= np.outer(rest @ rest[k], rest[k]) / (rest[k] @ rest[k] + 1e-300)
    return list(dict.fromkeys(found))


@dataclass(frozen=True, kw_only=True)
class Posed(RobustLMI):
    """The patch at a `share` of the rates. F and Y are those of the `weights`.

    Only the vertices that are picked get their terms in the unknowns, of which there may be many
    on each of thousands of vertices. Each round of the program adds up to `batch` cases.
    """

    patch: Patch
    weights: Coefficients
    share: float
    sought: Unknowns
    batch: int

    @staticmethod
    def of(
        patch: Patch,
        weights: Coefficients,
        share: float,
        sought: Unknowns | None = None,
        batch: int = 0,
    ) -> "Posed":
        G = sum(x.value(weights) * (share if x.drift else 1) for x in patch.summands)
        F, Y = np.split(G, [patch.J.shape[1]], axis=-1)
        names = {x.weight for x in patch.summands}
        own = {name: W for name, W in (sought or {}).items() if name in names}
        blocks = affine(plus_transpose(F)), affine(Y.mT), patch.half, patch.J, patch.relaxed
        return Posed(*blocks, patch=patch, weights=weights, share=share, sought=own, batch=batch)

    def _used(self) -> dict[tuple[str, int], Affine]:
        pairs = ((x.weight or "", k) for x in self.patch.summands for k in x.numbers)
        return {(name, k): self.sought[name][k] for name, k in pairs if name in self.sought}

    @property
    def unknowns(self) -> int:
        return sum(len(x.guess) for W in self._used().values() for x in W.terms)

    def given(self, values: Values) -> "Posed":
        weights = {**self.weights, **{name: self.weights[name].copy() for name in self.sought}}
        for (name, k), W in self._used().items():
            weights[name][k] = W.at(values)
        return Posed.of(self.patch, weights, self.share, batch=self.batch)

    def _matrices(self, x: Summand) -> list[Symmetric]:
        """The coefficients of a summand's weight, if that is a symmetric matrix that is sought."""
        sought = self.sought.get(x.weight or "", ()) if x.trace is None else ()
        own = (sought[k] for k in x.numbers if sought)
        return [W for W in own if isinstance(W, Symmetric) and len(W.root) > 1]

    @property
    def products(self) -> list[int]:
        return [len(W.root) for x in self.patch.summands if not x.drift for W in self._matrices(x)]

    def picked(self, vertices: list[int]) -> tuple[Affine, Affine, list[KroneckerTerm]]:
        G, products = affine(np.zeros((len(vertices), self.size, self.size + len(self.half)))), []
        slowed = (
            x._replace(right=x.right[vertices] * (self.share if x.drift else 1), drift=False)
            for x in self.patch.summands
        )
        for x in merged([*slowed]):
            if matrices := self._matrices(x):
                pairs = zip(matrices, x.right.swapaxes(0, 1), strict=True)
                used = ((W.unknown, W.root.T, right) for W, right in pairs if right.any())
                products += [KroneckerTerm(Z, T @ x.left, T @ right) for Z, T, right in used]
            elif x.weight is not None and x.weight in self.sought:
                G += x.affine(self.sought[x.weight])
            else:
                G += x.value(self.weights)
        F = G.mapped(lambda M: plus_transpose(M[..., : self.size]))
        return F, G.mapped(lambda M: M[..., self.size :].mT), products

    def worst(self, multipliers: Array | None, count: int) -> list[tuple[float, Case]]:
        """With a `batch`, bad cases from all over, since neighbours are nearly alike."""
        if not self.batch:
            return super().worst(multipliers, count)
        found = super().worst(multipliers, 12 * self.batch)
        bad = max(sum(slack < max(0.5 * found[0][0], 0) for slack, _ in found), self.batch)
        picks = np.linspace(0, 1, self.batch) ** 2 * (min(bad, len(found)) - 1)
        return [found[k] for k in np.unique(picks.astype(int))]

    def first_cases(self) -> list[Case]:
        """For a weight that varies, vertices that fix it, with the corners of the box in turn."""
        richest = max(self.patch.summands, key=lambda x: len(x.numbers))
        if len(richest.numbers) == 1 or not (self.relaxed or corner_count(self.half) <= 4096):
            return []
        anchors = sorted(spread_out(richest.sizes()))
        corners = [()] if self.relaxed else self.all_signs().astype(int)
        signs = [tuple(np.ravel(corner).tolist()) for corner in corners]
        return [(vertex, signs[k % len(signs)]) for k, vertex in enumerate(anchors)]

    def all_cases(self) -> list[Case]:
        corners = [()] if self.relaxed else self.all_signs().astype(int)
        return list(product(range(self.vertices), (tuple(np.ravel(x).tolist()) for x in corners)))

    def kept(self, cases: Sequence[Case]) -> list[Case]:
        """Those cases of an earlier program that this inequality has too."""
        signs = 0 if self.relaxed else self.half.size
        return [case for case in cases if case[0] < self.vertices and len(case[1]) == signs]
