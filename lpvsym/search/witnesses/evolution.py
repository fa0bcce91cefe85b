"""The greatest score on the unit cube, by a seeded evolution strategy and coordinate ascent."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Clock

# One in so many of a generation has children, for each column of the score.
PARENTS = 12

# The first spread of a small mutation, and the factor by which each generation shrinks it.
SPREAD, COOLING = 0.3, 0.75

# The share of children whose mutated entries are drawn anew, in place of a small mutation.
DRAWN_ANEW = 0.6


class Ranked(NamedTuple):
    """Distinct points, with their scores from the greatest down."""

    points: Array
    scores: Array


def maximise(
    score: Callable[[Array], Array],
    sample: Callable[[int, np.random.Generator], Array],
    size: int,
    generations: int,
    clock: Clock,
    starts: Array | None = None,
) -> Ranked:
    """`sample` draws so many rows of points, and `score` takes such rows. NaN is the least score.

    Further columns of the score are guides: points are bred for those too, but not ranked by them.
    With `starts`, the first generation is those in place of a sample.
    """

    def scored(points: Array) -> Array:
        clock.check()
        return np.nan_to_num(score(points), nan=-np.inf, neginf=-np.inf).reshape(len(points), -1)

    draw = np.random.default_rng(0)
    points = sample(3 * size, draw) if starts is None else starts
    if not points.shape[1]:
        return Ranked(points[:1], scored(points[:1])[:, 0])
    points = np.unique(points, axis=0)
    found = scored(points)
    for generation in range(generations):
        best = np.unique(np.argsort(-found, axis=0, kind="stable")[: max(size // PARENTS, 2)])
        parents = points[draw.choice(best, size)]
        near = np.clip(parents + draw.normal(0, SPREAD * COOLING**generation, parents.shape), 0, 1)
        changed = np.where(draw.random((size, 1)) < DRAWN_ANEW, sample(size, draw), near)
        children = np.where(draw.random(parents.shape) < 2 / parents.shape[1], changed, parents)
        points, first = np.unique(np.vstack([points[best], children]), axis=0, return_index=True)
        new, found = first >= len(best), found[best[np.minimum(first, len(best) - 1)]]
        if new.any():
            found[new] = scored(points[new])
    order = np.argsort(-found[:, 0], kind="stable")
    points, scores = points[order], found[order, 0]
    points[0], scores[0] = _ascended(lambda x: scored(x)[:, 0], points[0], scores[0])
    return Ranked(points, scores)


def _ascended(score: Callable[[Array], Array], point: Array, best: float) -> tuple[Array, float]:
    """Move one entry at a time, to a wall or by a step, and then all that helped at once."""
    for step in (0.03, 0.01, 0.003):
        values = np.clip(point[:, None] + [-1, 1, -step, step], 0, 1)
        moves = sorted({(k, x) for k, row in enumerate(values) for x in row if x != point[k]})
        entries, targets = map(np.array, zip(*moves, strict=True))
        trials = np.tile(point, (len(moves) + 1, 1))
        trials[np.arange(len(moves)), entries] = targets
        scores = score(trials[:-1])
        helped = [k for k in np.argsort(scores) if scores[k] > best]
        if helped:
            trials[-1, entries[helped]] = targets[helped]  # of two moves, the later is the better
            scores = np.append(scores, score(trials[-1:]))
            point, best = trials[scores.argmax()], scores.max()
        elif np.isin(point, (0, 1)).all():
            break
    return point, best
