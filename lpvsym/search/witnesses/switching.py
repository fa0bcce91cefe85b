"""The order of switching among given maps that makes a state grow fastest.

Pontryagin's principle asks for the map that is best for the costate at each step (Margaliot,
Automatica 42, 2006). Sweeps forward and backward reach such a sequence over a long horizon. Its
middle repeats the worst cycle, so each stretch of it is tried as one.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Clock
from .cycles import growth

# The steps of the horizon, the sweeps over it, and the random starts for each set of maps.
STEPS, SWEEPS, STARTS = 96, 6, 6

# A cycle has at most so many legs.
MOST_LEGS = 16


class Cycle(NamedTuple):
    """Of one set of maps: each of `modes` in turn, so many times. Its scores are `growth`'s."""

    scores: tuple[float, ...]
    group: int
    modes: tuple[int, ...]
    counts: tuple[int, ...]

    @property
    def rate(self) -> float:
        return self.scores[0]


def worst_cycles(maps: Array, durations: Array, clock: Clock) -> list[Cycle]:
    """The best cycles of each length, for a stack of sets of maps with the time that each takes."""
    found = []
    for group, sequences in enumerate(_extremals(maps, clock)):
        for sequence in dict.fromkeys(map(tuple, sequences.tolist())):
            clock.check()
            modes, counts = zip(*((k, len([*same])) for k, same in groupby(sequence)), strict=True)
            legs = np.array([*map(np.linalg.matrix_power, maps[group, modes], counts)])
            times, whole = durations[group, modes] * counts, legs
            for length in range(2, min(MOST_LEGS, len(legs)) + 1):
                whole = legs[length - 1 :] @ whole[:-1]
                time = np.convolve(times, np.ones(length), "valid")
                scores = np.nan_to_num(growth(whole, time), nan=-np.inf)
                for k in set(scores.argmax(axis=0).tolist()):
                    stretch = modes[k : k + length], counts[k : k + length]
                    found.append(Cycle(tuple(scores[k]), group, *stretch))
    return found


def _unit(x: Array) -> Array:
    return np.asarray(x / (np.linalg.norm(x, axis=-1, keepdims=True) + 1e-300))


def _extremals(maps: Array, clock: Clock) -> Array:
    """For each set and each start, the indices of maps whose product has a large norm."""
    (sets, count, n, _), draw = maps.shape, np.random.default_rng(0)
    group, start = np.indices((sets, STARTS))
    stacked = np.nan_to_num(maps).reshape(sets, count * n, n).mT
    chosen, costates = np.zeros((STEPS, sets, STARTS), dtype=int), None
    x = _unit(draw.normal(size=(sets, STARTS, n)))
    for _ in range(SWEEPS):
        clock.check()
        for k in range(STEPS):
            images = (x @ stacked).reshape(sets, STARTS, count, n)
            # The first sweep has no costate, and is greedy.
            aims = _unit(images) if costates is None else costates[k][:, :, None]
            chosen[k] = np.abs((images * aims).sum(axis=-1)).argmax(axis=-1)
            x = _unit(images[group, start, chosen[k]])
        costates = np.zeros((STEPS, *x.shape))
        for k in reversed(range(STEPS)):
            costates[k] = x
            x = _unit(np.einsum("...i,...ij->...j", x, maps[group, chosen[k]]))
    return np.moveaxis(chosen, 0, -1)
