"""A varying X of one shape: from its semidefinite program to the evidence, with `alpha_max`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ....numerics.rounding import Array, floats, significant
from ....runtime.effort import Clock
from ....verifier.kernel.certificate import VaryingX
from ....verifier.kernel.rules.rates import gain_drift
from ...lmi.common_lyapunov import FIXED, short_multipliers
from ...lmi.inequality import Case, Inequality, weights_of
from ...lmi.sdp import NOISE, maximise_margin
from .coefficients import Patches
from .polynomial_x import roundings


@dataclass(frozen=True)
class Slow:
    """X, a matrix for each product of the shape, meets the conditions on `patches`."""

    patches: Patches
    X: Array
    multipliers: Array | None
    cases: list[list[Case]]

    def system(self, share: float = 1.0) -> list[Inequality]:
        return self.patches.system(share, self.multipliers is not None, self.X)

    def margin(self) -> float:
        """The greatest mu such that x'Xx falls by mu |x|^2 in the user's states, or 0."""
        decrease, positive = self.system()
        try:
            factors = np.linalg.cholesky(-decrease.matrices(FIXED, self.multipliers))
            np.linalg.cholesky(-positive.matrices(FIXED, None))
        except np.linalg.LinAlgError:
            return 0.0
        columns = np.linalg.solve(factors, decrease.J.T)
        return float(np.linalg.norm(columns, 2, axis=(-2, -1)).max() ** -2)

    def share(self, known: float) -> float:
        """A share of the rates, at least the known one, that X allows: the margin is concave."""
        low, high = (self.system(s)[0].margin(FIXED, self.multipliers) for s in (known, 1.0))
        return known + (1 - known) * low / (low - high) if low > 0 > high else known


def _first_cases(system: list[Inequality], anchors: list[int]) -> list[list[Case]]:
    """Each inequality at each anchor, with the signs of the rates and the corners taken in turn."""
    decrease, positive = system
    corners = [()] if decrease.relaxed else decrease.all_signs().astype(int)
    count, signs = len(positive.F), [tuple(np.ravel(corner).tolist()) for corner in corners]
    return [
        [((b + k * count) % len(decrease.F), signs[k % len(signs)]) for k, b in enumerate(anchors)],
        [(b, (0,)) for b in anchors],
    ]


def solved(
    patches: Patches, share: float, relaxed: bool, clock: Clock, cases: list[list[Case]] | None
) -> Slow | None:
    """An X for this share of the rates. A margin that is lost in noise is sought in a new frame."""
    for _ in range(3):
        system, identity = patches.system(share, relaxed), np.eye(patches.frame.problem.n)
        start = np.zeros(system[0].F.shape[1])
        start[: len(weights_of(identity))] = weights_of(identity)
        # With X > 0 and its trace fixed at the anchors, even the first program is bounded.
        trace = -np.trace(system[1].F[patches.anchors], axis1=2, axis2=3).mean(axis=0)
        cases = cases or _first_cases(system, patches.anchors)
        solution = maximise_margin(system, start, clock, trace, cases)
        X, cases = patches.matrices(solution.x), solution.cases
        if solution.margin > NOISE:
            return Slow(patches, X, solution.multipliers[0], cases)
        if solution.bound < -1e-6:
            break
        patches = replace(patches, frame=patches.frame.rebased(patches.mean(X)))
    return None


def widest(found: Slow, clock: Clock) -> Slow:
    """The X with the greatest margin for its trace, both in the user's states.

    The learning rate that the verifier allows goes with about the cube of their ratio.
    """
    patches, relaxed = found.patches, found.multipliers is not None
    decrease, positive = patches.system(1.0, relaxed)
    T = floats(patches.frame.T)
    trace = -np.einsum("vkij,ij->k", positive.F[patches.anchors], T @ T.T)

    def with_term(each: Inequality, term: Array) -> Inequality:
        F = np.concatenate([each.F, 0 * each.F[:, :1] + term], axis=1)
        return replace(each, F=F, Y=np.concatenate([each.Y, 0 * each.Y[:, :1]], axis=1))

    system = [
        with_term(decrease, found.margin() * decrease.J.T @ decrease.J),
        with_term(positive, 0 * T),
    ]
    start = np.concatenate([[1.0], *(weights_of(M)[1:] for M in found.X), [1.0]])
    least = found.system()[0].margin(FIXED, found.multipliers) / 50
    normal, cost = np.append(trace / np.abs(trace).max(), 0), -np.eye(len(start))[-1]
    solution = maximise_margin(system, start, clock, normal, found.cases, cost, max(least, 1e-7))
    X = patches.matrices(solution.x[:-1])
    return Slow(patches, X, solution.multipliers[0], solution.cases)


def _with_learning_rate(proof: VaryingX, found: Slow, margin: float) -> VaryingX:
    frame, mu = found.patches.frame, significant(margin * 0.9999, 3, math.floor)
    drift = max(gain_drift(frame.problem, frame.box, proof.X, mu, c) for c in found.patches.roots)
    if drift == 0:  # rounding took the gains out of X
        return proof
    return replace(proof, margin=mu, alpha_max=significant(mu / drift, 3, math.floor))


def proofs(found: Slow) -> Iterator[VaryingX]:
    """The evidence with the fewest parts and digits that keep most of the margin; then longer."""
    patches, frame = found.patches, found.patches.frame
    problem, keep = frame.problem, 0.97 if patches.shape.gains else 0.5
    scale = 10.0 ** -np.floor(np.log10(np.diagonal(floats(frame.restored(found.X[0]))).min()))
    multipliers = None if found.multipliers is None else found.multipliers * scale
    found, exact = replace(found, X=found.X * scale, multipliers=multipliers), None
    if multipliers is not None:
        decrease = found.system()[0]
        room = decrease.margin(FIXED, multipliers)
        exact = short_multipliers(decrease, FIXED, multipliers, room * keep)
        found = replace(found, multipliers=floats(exact))
    if (margin := found.margin()) == 0:
        return
    coarser = (replace(found, patches=patches.cut(k)) for k in range(len(patches.cuts)))
    found = next((each for each in coarser if each.margin() > keep * margin), found)
    margin = found.margin()
    for coefficients in roundings([frame.restored(M) for M in found.X]):
        kept = replace(found, X=np.array([frame.moved(M) for M in coefficients])).margin()
        if kept > keep * margin:
            terms = patches.shape.terms(coefficients, problem.p + problem.m * problem.n)
            cover = (found.patches.tree,) * len(patches.roots)
            proof = VaryingX(terms, Fraction(0), None, exact, cover)
            yield _with_learning_rate(proof, found, kept) if patches.shape.gains else proof
