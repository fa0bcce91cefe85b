"""The semidefinite program for a varying X of one shape, and the rounding of its solution."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...numerics.rounding import Array, floats
from ...runtime.effort import Clock
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Multipliers, Split, Term
from ...verifier.model.problem import Table
from ..lmi.affine import Affine, Expression, Values, affine, symmetric
from ..lmi.inequality import Case, Inequality, negative, robustly_negative
from ..lmi.sdp import NOISE, Solution, maximise_slack
from ..lmi.shortening import short_solutions
from ..lmi.vertex_loops import time_scales
from .coefficients import Patch, Root, free_half, patches
from .loops import Condition, Loops
from .shape import Shape

# Each patch of a spline keeps this share of its guess's trace. Without that, X shrinks to nothing
# where the rates are too fast, and the slack is lost in noise where it should be negative.
LEAST_TRACE = 0.03

Slack = Callable[[Inequality, Array | None], float]


@dataclass(frozen=True)
class Crowded(Inequality):
    """An inequality with many vertices, of which neighbours are nearly alike."""

    batch: int = 0

    @staticmethod
    def of(each: Inequality, batch: int) -> "Crowded":
        return Crowded(each.F, each.Y, each.half, each.J, each.relaxed, batch)

    def worst(self, multipliers: Array | None, count: int) -> list[tuple[float, Case]]:
        """`batch` bad cases from all over, so that a few rounds do."""
        found = super().worst(multipliers, 12 * self.batch)
        bad = max(sum(slack < max(0.5 * found[0][0], 0) for slack, _ in found), self.batch)
        picks = np.linspace(0, 1, self.batch) ** 2 * (min(bad, len(found)) - 1)
        return [found[k] for k in np.unique(picks.astype(int))]


def _anchors(values: Array) -> list[int]:
    """As many Bernstein coefficients as there are functions, far enough apart to fix X."""
    from scipy.linalg import qr  # slow to load, and most problems never come here

    order: list[int] = qr(values.T, mode="r", pivoting=True)[1].tolist()
    return order[: values.shape[1]]


def _moved_frame(frame: Array, X: Array) -> Array:
    """The basis in which X, or a definite matrix near it, is I."""
    back = np.linalg.inv(frame)
    values, vectors = np.linalg.eigh(back.T @ X @ back)
    size = np.maximum(values, 1e-5 * np.abs(values).max())
    found: Array = np.linalg.cholesky(vectors * size @ vectors.T).T @ frame
    return found


@dataclass(frozen=True, eq=False)
class Program:
    """The conditions on an X near `guess`, which has a matrix for each function of the shape.

    Each patch is posed in its own basis of `frames`. If `relaxed`, multipliers stand in for the
    corners of the box. `cases` are those that an earlier solution had to impose. The `condition`
    may be any that selects the same matrices as that of the roots.
    """

    roots: Sequence[Root]
    patches: Sequence[Patch]
    relaxed: bool
    guess: Array
    frames: Sequence[Array]
    condition: Condition
    cases: list[list[Case]] | None = None

    @staticmethod
    def of(roots: Sequence[Root], cuts: tuple[int, ...], relaxed: bool) -> "Program":
        loops, own = roots[0].loops, patches(roots, cuts)
        guess = roots[0].shape.guess(loops.lyapunov_at, loops.centre, len(loops.J))
        means = (patch.lyapunov(guess).mean().constant for patch in own)
        return Program(
            roots, own, relaxed, guess, [np.linalg.cholesky(X).T for X in means], roots[0].condition
        )

    @property
    def loops(self) -> Loops:
        return self.roots[0].loops

    @property
    def shape(self) -> Shape:
        return self.roots[0].shape

    def about(self, X: Array, cases: list[list[Case]] | None) -> "Program":
        """The same conditions, posed in bases that suit this X."""
        means = (patch.lyapunov(X).mean().constant for patch in self.patches)
        frames = list(map(_moved_frame, self.frames, means))
        return replace(self, guess=X, frames=frames, cases=cases)

    @cached_property
    def unknowns(self) -> list[Affine]:
        """The coefficients of X, each in the basis of a patch that uses it."""
        pairs = zip(self.patches, self.frames, strict=True)
        frames, found = {k: frame for patch, frame in pairs for k in patch.numbers}, []
        for k, X_k in enumerate(self.guess):
            back = np.linalg.inv(frames[k])
            found.append(frames[k].T @ symmetric(f"X_{k}", back.T @ X_k @ back) @ frames[k])
        return found

    @cached_property
    def _scalings(self) -> list[tuple[Array, Array]]:
        """For each patch, congruences that bring X and the condition's blocks to order 1."""
        found = []
        for patch, frame in zip(self.patches, self.frames, strict=True):
            back, some = np.linalg.inv(frame), patch.loops[:: 1 + patch.count // 200]
            found.append((back, self.condition.scaling(back @ time_scales(frame @ some @ back))))
        return found

    def system(self, X: Sequence[Expression] | Array, share: float) -> list[Inequality]:
        """The condition on each patch, at this share of the rates; and then X > 0 on each."""
        half, J = free_half(self.loops, self.shape), self.condition.J
        n, conditions, positive = len(J), [], []
        for patch, (back, S) in zip(self.patches, self._scalings, strict=True):
            F, drift, Y = patch.blocks(X, self.condition)
            batch = len(patch.numbers) * (n + 1) // 2
            batch = max(batch, 12) if len(self.patches) == 1 else len(patch.numbers) + 1
            each = robustly_negative(F + drift * share, Y, half, J, self.relaxed).scaled(S)
            conditions.append(Crowded.of(each, batch))
            positive.append(Crowded.of(negative(-back.T @ patch.lyapunov(X) @ back), batch))
        return [*conditions, *positive]

    def posed(self, share: float) -> tuple[list[Inequality], Affine, list[list[Case]]]:
        """`system` in the unknowns, with what bounds the program even in its first round.

        Those are a trace of X to be kept as it is, and cases to impose from the start.
        """
        system, count = self.system(self.unknowns, share), len(self.patches)
        anchors = [_anchors(patch.values) for patch in self.patches]
        traces = [-x.F[k].mean().trace() for x, k in zip(system[count:], anchors, strict=True)]
        cases = list(map(_first_cases, self.patches, system))
        cases += [[(k, (0,)) for k in each] for each in anchors]
        if count > 1:
            cases[count:] = [each[:1] for each in cases[count:]]
            system += [negative(LEAST_TRACE * len(self.loops.J) - trace) for trace in traces]
            cases += [[(0, (0,))] for _ in traces]
        return system, sum(traces, affine(0.0)), self.cases or cases

    def found(self, solution: Solution, share: float) -> "Proposed":
        X = np.array([solution[X_k] for X_k in self.unknowns])
        multipliers = solution.multipliers[: len(self.patches)]
        return Proposed(replace(self, cases=solution.cases), X, multipliers, share, solution.values)


def _first_cases(patch: Patch, each: Inequality) -> list[Case]:
    """Each anchor, with the signs of the rates and the corners of the box taken in turn."""
    corners = [()] if each.relaxed else each.all_signs().astype(int)
    signs = [tuple(np.ravel(corner).tolist()) for corner in corners]
    anchors = sorted(_anchors(patch.weights))
    cases = (
        ((b + (k + turn) * patch.count) % each.vertices, signs[(k + turn) % len(signs)])
        for k, b in enumerate(anchors)
        for turn in range(1 + (len(anchors) < 6))
    )
    return list(dict.fromkeys(cases))


@dataclass(frozen=True)
class Proposed:
    """X meets the program's conditions at this `share` of the rates, by each patch's multipliers.

    `values` holds any unknowns that the condition has of its own.
    """

    program: Program
    X: Array
    multipliers: Sequence[Array | None]
    share: float
    values: Values

    def system(self, share: float | None = None) -> list[Inequality]:
        system = self.program.system(self.X, self.share if share is None else share)
        return [each.given(self.values) for each in system]

    @property
    def all_multipliers(self) -> list[Array | None]:
        """One item for each inequality of `system`."""
        return [*self.multipliers, *[None] * len(self.multipliers)]

    def slack(self, measure: Slack = Inequality.slack) -> float:
        """The least over the patches, and 0 unless X > 0."""
        system, count = self.system(), len(self.multipliers)
        if not all(each.slack(None) > 0 for each in system[count:]):
            return 0.0
        return min(map(measure, system, self.multipliers))

    def greatest_share(self) -> float:
        """The share of the rates at which this X fails first: a generalised eigenvalue."""
        growth, step = 0.0, self.share or 1.0
        ends = self.system(), self.system(self.share + step), self.multipliers
        for here, beyond, multipliers in zip(*ends, strict=False):
            M = here.matrices(multipliers)
            factor = np.linalg.inv(np.linalg.cholesky(-M))
            change = factor @ (beyond.matrices(multipliers) - M) @ factor.mT
            growth = max(growth, float(np.linalg.eigvalsh(change).max()))
        return self.share + step / growth if growth else math.inf

    def scaled(self, factor: float) -> "Proposed":
        """A multiple of X, which serves as well if the condition is homogeneous."""
        multipliers = [None if M is None else M * factor for M in self.multipliers]
        return replace(self, X=self.X * factor, multipliers=multipliers)


def solved(program: Program, share: float, clock: Clock) -> Proposed | None:
    """An X for this share of the rates. A slack that is lost in noise is sought in new bases."""
    for _ in range(3):
        system, trace, cases = program.posed(share)
        solution = maximise_slack(system, clock, trace, cases)
        found = program.found(solution, share)
        if solution.slack > NOISE:
            return found
        if solution.bound < -1e-6:
            break
        program = program.about(found.X, solution.cases)
    return None


class Rounded(NamedTuple):
    """The fields of a certificate's record for a varying X, and the solution that they hold."""

    X: tuple[Term, ...] | Table
    multipliers: Matrix | None
    cover: tuple[Split[Multipliers | None] | Multipliers | None, ...]
    short: Proposed


def _tree(cuts: Sequence[int], leaf: Multipliers | None) -> Any:
    return Split(cuts[0], *[_tree(cuts[1:], leaf)] * 2) if cuts else leaf


def cover_of(
    program: Program, exact: Sequence[Matrix | None]
) -> tuple[Matrix | None, tuple[Any, ...]]:
    """A record's `multipliers` and `cover`, from the multipliers of each patch."""
    own, shared = program.patches, len(exact) == 1
    leaves = {x.numbers: Multipliers(M) if M else None for x, M in zip(own, exact, strict=True)}
    trees = (_tree(own[0].cuts, None if shared else leaves[x.basis.numbers]) for x in program.roots)
    return exact[0] if shared else None, tuple(trees)


def rounded(
    found: Proposed, keep: float = 0.5, measure: Slack = Inequality.slack
) -> Iterator[Rounded]:
    """X with the fewest parts and digits that keep this share of the slack; then longer ones."""
    program, slack = found.program, found.slack(measure)
    if not slack > 0:
        return
    cuts, loops = program.patches[0].cuts, program.loops
    coarser = (
        replace(found, program=replace(program, patches=patches(program.roots, cuts[:k])))
        for k in range(len(cuts))
    )
    found = next((each for each in coarser if each.slack(measure) > keep * slack), found)
    count = len(found.multipliers)

    def moved(coefficients: Sequence[Matrix]) -> Proposed:
        return replace(found, X=np.array([loops.moved(M) for M in coefficients]))

    precise = tuple(loops.restored(M) for M in found.X)
    for coefficients, exact in short_solutions(
        lambda X: moved(X).system()[:count],
        precise,
        program.shape.roundings(precise),
        found.multipliers,
        keep,
        measure,
    ):
        multipliers = [None if M is None else floats(M) for M in exact]
        short = replace(moved(coefficients), multipliers=multipliers)
        if short.slack(measure) > 0:
            X = program.shape.written(coefficients, loops.plant.problem)
            yield Rounded(X, *cover_of(found.program, exact), short)
