"""A varying X of one shape: from its semidefinite program to the evidence, with `alpha_max`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ....numerics.rounding import Array, floats, significant
from ....runtime.effort import Clock
from ....verifier.kernel.algebra.matrix import Matrix
from ....verifier.kernel.certificate import VaryingX
from ....verifier.kernel.rules.rates import gain_drift
from ...lmi.affine import scalar, symmetric
from ...lmi.inequality import Case, Inequality
from ...lmi.sdp import NOISE, maximise_slack, minimise
from ...lmi.shortening import roundings, short_solutions
from .coefficients import BernsteinConditions


def _fall(decrease: Inequality, multipliers: Array | None) -> float:
    """The greatest mu such that x'Xx falls by mu |x|^2 in the user's states, or 0."""
    try:
        factors = np.linalg.cholesky(-decrease.matrices(multipliers))
    except np.linalg.LinAlgError:
        return 0.0
    columns = np.linalg.solve(factors, decrease.J.T)
    return float(np.linalg.norm(columns, 2, axis=(-2, -1)).max() ** -2)


@dataclass(frozen=True)
class ProposedVaryingX:
    """X, a matrix for each product of the shape, meets the conditions on `patches`."""

    patches: BernsteinConditions
    X: Array
    multipliers: Array | None
    cases: list[list[Case]]

    def system(self, share: float = 1.0) -> list[Inequality]:
        return self.patches.system(self.X, share, self.multipliers is not None)

    def fall(self) -> float:
        """As `_fall`, and 0 unless X > 0."""
        decrease, positive = self.system()
        return _fall(decrease, self.multipliers) if positive.slack(None) > 0 else 0.0

    def share(self, known: float) -> float:
        """A share of the rates, at least the known one, that X allows: the slack is concave."""
        low, high = (self.system(s)[0].slack(self.multipliers) for s in (known, 1.0))
        return known + (1 - known) * low / (low - high) if low > 0 > high else known


def _first_cases(system: list[Inequality], anchors: list[int]) -> list[list[Case]]:
    """Each inequality at each anchor, with the signs of the rates and the corners taken in turn."""
    decrease, positive = system
    corners = [()] if decrease.relaxed else decrease.all_signs().astype(int)
    count, signs = positive.vertices, [tuple(np.ravel(corner).tolist()) for corner in corners]
    return [
        [
            ((b + k * count) % decrease.vertices, signs[k % len(signs)])
            for k, b in enumerate(anchors)
        ],
        [(b, (0,)) for b in anchors],
    ]


def solved(
    patches: BernsteinConditions,
    share: float,
    relaxed: bool,
    clock: Clock,
    cases: list[list[Case]] | None,
) -> ProposedVaryingX | None:
    """An X for this share of the rates. A slack that is lost in noise is sought in a new frame."""
    identity, count = np.eye(patches.frame.problem.n), len(patches.shape.powers)
    unknowns = [symmetric(f"X_{k}", identity * (k == 0)) for k in range(count)]
    for _ in range(3):
        system = patches.system(unknowns, share, relaxed)
        # With X > 0 and its trace fixed at the anchors, even the first program is bounded.
        trace = -system[1].F[patches.anchors].mean().trace()
        cases = cases or _first_cases(system, patches.anchors)
        solution = maximise_slack(system, clock, trace, cases)
        X, cases = np.array([solution[X_k] for X_k in unknowns]), solution.cases
        if solution.slack > NOISE:
            return ProposedVaryingX(patches, X, solution.multipliers[0], cases)
        if solution.bound < -1e-6:
            break
        patches = replace(patches, frame=patches.frame.rebased(patches.mean(X)))
    return None


def widest(found: ProposedVaryingX, clock: Clock) -> ProposedVaryingX:
    """The X with the greatest fall for its trace, both in the user's states.

    The learning rate that the verifier allows goes with about the cube of their ratio.
    """
    patches, relaxed = found.patches, found.multipliers is not None
    unknowns = [symmetric(f"X_{k}", X_k) for k, X_k in enumerate(found.X)]
    growth, T = scalar("growth", 1.0), floats(patches.frame.T)
    decrease, positive = patches.system(unknowns, 1.0, relaxed)
    trace = (positive.F[patches.anchors].mean() @ (T @ T.T / np.abs(T @ T.T).max())).trace()
    fall = growth * (found.fall() * decrease.J.T @ decrease.J)
    system = [replace(decrease, F=decrease.F + fall), positive]
    least = max(found.system()[0].slack(found.multipliers) / 50, 1e-7)
    solution = minimise(-growth, system, least, clock, trace, found.cases)
    X = np.array([solution[X_k] for X_k in unknowns])
    return ProposedVaryingX(patches, X, solution.multipliers[0], solution.cases)


def _with_learning_rate(proof: VaryingX, found: ProposedVaryingX, fall: float) -> VaryingX:
    frame, mu = found.patches.frame, significant(fall * 0.9999, 3, math.floor)
    assert isinstance(proof.X, tuple)
    drift = max(gain_drift(frame.plant, frame.box, proof.X, mu, c) for c in found.patches.roots)
    if drift == 0:  # rounding took the gains out of X
        return proof
    return replace(proof, margin=mu, alpha_max=significant(mu / drift, 3, math.floor))


def proofs(found: ProposedVaryingX) -> Iterator[VaryingX]:
    """The evidence with the fewest parts and digits that keep most of the slack; then longer."""
    patches, frame = found.patches, found.patches.frame
    problem, keep = frame.problem, 0.97 if patches.shape.gains else 0.5
    scale = 10.0 ** -np.floor(np.log10(np.diagonal(floats(frame.restored(found.X[0]))).min()))
    multipliers = None if found.multipliers is None else found.multipliers * scale
    found = replace(found, X=found.X * scale, multipliers=multipliers)
    if (fall := found.fall()) == 0:
        return
    coarser = (replace(found, patches=patches.cut(k)) for k in range(len(patches.cuts)))
    found = next((each for each in coarser if each.fall() > keep * fall), found)

    def moved(coefficients: Sequence[Matrix]) -> ProposedVaryingX:
        return replace(found, X=np.array([frame.moved(M) for M in coefficients]))

    precise = tuple(frame.restored(M) for M in found.X)
    shorter = zip(*(roundings(M, precise[0]) for M in precise), strict=True)
    for coefficients, (exact,) in short_solutions(
        lambda X: moved(X).system()[:1], precise, shorter, [multipliers], keep, _fall
    ):
        short = replace(moved(coefficients), multipliers=None if exact is None else floats(exact))
        if (kept := short.fall()) > 0:
            terms = patches.shape.terms(coefficients, problem.p + problem.m * problem.n)
            cover = (found.patches.tree,) * len(patches.roots)
            proof = VaryingX(terms, Fraction(0), None, exact, cover)
            yield _with_learning_rate(proof, found, kept) if patches.shape.gains else proof
