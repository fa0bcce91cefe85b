"""Frozen loops in floating point, and a search for the worst of them by some score."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.rounding import Array, floats
from ...numerics.sampled_plant import Family
from ...runtime.effort import Clock
from ...verifier.core.matrix import Matrix
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box, Point
from ..margins.poles import Pole, loop_family


class Frozen(NamedTuple):
    """Stacks of rho, of the open-loop A and B, and of the applied gain, in the search's states."""

    rho: Array
    A: Array
    B: Array
    K: Array


Score = Callable[[Frozen], Array]


@dataclass(frozen=True)
class FrozenLoops:
    """A loop is named by its genes in [0, 1]: coordinates of rho, then the gain's in the box."""

    family: Family
    box: Box
    clock: Clock

    @staticmethod
    def of(plant: Plant, box: Box, clock: Clock) -> "FrozenLoops":
        return FrozenLoops(loop_family(plant, box.mid, clock), box, clock)

    def _closed(self, rho: Array, offsets: Array) -> Frozen:
        plant = self.family.plant
        K_s, w = plant.schedule(rho)
        return Frozen(rho, *plant.open_loop(rho), K_s + w * offsets @ plant.columns)

    def _shares(self, genes: Array) -> Array:
        return np.reshape(2 * genes[:, self.family.dimension :] - 1, (-1, *self.box.lower.shape))

    def at(self, genes: Array) -> Frozen:
        rho = self.family.places.rho(genes[:, : self.family.dimension])
        return self._closed(rho, floats(self.box.mid) + self._shares(genes) * floats(self.box.half))

    def points(self, genes: Array) -> Iterator[tuple[Point, Matrix, Frozen]]:
        """One loop in exact numbers, as a witness names it, the shortest first."""
        place = Pole(
            self.family,
            self.box,
            genes[: self.family.dimension],
            self._shares(genes[None])[0],
            0,
            0,
        )
        for at, K in dict.fromkeys(place.points()):
            rho = np.array([self.family.plant.exact.polytope.locate(at)], dtype=float)
            yield at, K, self._closed(rho, floats(K)[None])

    def population(self, count: int) -> Array:
        """Seeded loops, most of them at vertices."""
        draw, places = np.random.default_rng(0), self.family.spread(count // 2)
        gains = np.clip(
            draw.uniform(-4, 5, (count, self.box.half.shape[0] * self.box.half.shape[1])), 0, 1
        )
        return np.unique(
            np.hstack([np.resize(places, (count, self.family.dimension)), gains * self._free]),
            axis=0,
        )

    @property
    def _free(self) -> Array:
        return np.asarray(floats(self.box.half).ravel() > 0)

    def climbed(self, score: Score, genes: Array, rounds: int) -> tuple[float, Array]:
        """A loop with a higher score, by moving one gene at a time and then all that helped."""
        free = np.flatnonzero([*[True] * self.family.dimension, *self._free])
        best, step = float(score(self.at(genes[None]))[0]), 0.12
        for _ in range(rounds if len(free) else 0):
            self.clock.check()
            moves = [(k, x) for k in free for x in {0, 1, genes[k] - step, genes[k] + step}]
            moves = [(k, x) for k, x in moves if 0 <= x <= 1 and x != genes[k]]
            trials = np.tile(genes, (len(moves), 1))
            trials[np.arange(len(moves)), [k for k, _ in moves]] = [x for _, x in moves]
            scores, joint = np.nan_to_num(score(self.at(trials)), nan=-np.inf), genes.copy()
            for move in np.argsort(scores):
                if scores[move] > best:
                    joint[moves[move][0]] = moves[move][1]
            trials = np.vstack([trials, joint])
            scores = np.append(scores, np.nan_to_num(score(self.at(joint[None])), nan=-np.inf))
            step = step if scores.max() > best + 1e-3 * abs(best) else step / 3
            if scores.max() > best:
                best, genes = float(scores.max()), trials[scores.argmax()]
            if step < 0.004:
                break
        return best, genes

    def worst(self, score: Score, count: int, starts: int, rounds: int) -> Array:
        """The genes of the highest score, climbing from the best few of `count` loops."""
        genes = self.population(count)
        order = np.argsort(-np.nan_to_num(score(self.at(genes)), nan=-np.inf), kind="stable")
        return max(
            (self.climbed(score, genes[k], rounds) for k in order[:starts]), key=lambda x: x[0]
        )[1]
