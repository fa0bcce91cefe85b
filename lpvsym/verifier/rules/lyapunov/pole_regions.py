"""A least damping ratio, by half-planes that hold the poles of each frozen loop (§ Damping).

After Chilali and Gahinet, IEEE TAC 41, 1996.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import count, pairwise, takewhile
from math import isqrt

from ...core.matrix import ONE, Matrix, scalar
from ...errors import require
from ...model.design import Source
from ...model.formulas.elementary import Elementary
from ...model.formulas.ratio import Ratio
from ...model.loop import ClosedLoop, Signals
from ...model.plant import Local
from ...model.signals import Vector
from .conditions import Conditions
from .inequality import Product

# The precision of the corners of a region, and the most that a map of one period may ask for.
BITS = 64


@dataclass(frozen=True)
class PeriodMap:
    """The state of a frozen digital loop one period on, enclosed to so many binary places.

    `steps` has the result of each jump, and the time for which the loop then flows.
    """

    flow: Vector
    states: tuple[Source, ...]
    steps: tuple[tuple[Vector, Vector], ...]
    places: int

    @staticmethod
    def of(loop: ClosedLoop, places: int) -> "PeriodMap":
        require(len(loop.jumps) < 3, "a sensor may read an input at the instant that it changes")
        build, p = loop.wiring.build, loop.plant.problem.p
        period, acts = (
            build.number(low) if low == high else build.node("parameter", value=index)
            for index, (low, high) in enumerate(
                (loop.timing.period, loop.wiring.actuation or (0, 0)), p
            )
        )
        times = [acts, build.subtract(period, acts)] if loop.wiring.actuation else [period]
        scaled = (loop.vector({x: time} for x in loop.states) for time in times)
        steps = tuple(zip((jump.result for jump in loop.jumps), scaled, strict=True))
        return PeriodMap(loop.flow, loop.states, steps, places)

    @property
    def is_constant(self) -> bool:
        return False

    def __len__(self) -> int:
        return len(self.states)

    @property
    def _vectors(self) -> list[Vector]:
        return [self.flow, *(vector for step in self.steps for vector in step)]

    @property
    def sources(self) -> frozenset[Source]:
        return frozenset[Source]().union(*(vector.sources for vector in self._vectors))

    @property
    def uses(self) -> frozenset[int]:
        return frozenset[int]().union(*(vector.uses for vector in self._vectors))

    def matrix(self, at: Local, columns: Sequence[Source]) -> Ratio:
        F, found = self.flow.matrix(at, self.states), None
        for result, time in self.steps:
            jumped = (
                at.times(result.matrix(at, self.states), found)
                if found
                else result.matrix(at, columns)
            )
            flowed = at.exponential(at.times(F, time.matrix(at, self.states)), self.places)
            found = at.times(flowed, jumped)
        assert found is not None
        return found


def _half_plane(
    c: Conditions,
    loop: ClosedLoop,
    number: int,
    M: Signals,
    normal: Sequence[Matrix],
    offset: Matrix,
) -> None:
    """Each eigenvalue z of M has normal[0] Re z + normal[1] Im z < offset."""
    suffix, x, one = f" {number + 1}" * bool(number), loop.states, Fraction(1)
    X = c.lyapunov(f"X{suffix}", loop.order)
    names = "real part", "imaginary part", "offset"
    real, imaginary, shift = (
        c.constant(name + suffix, value) + X
        for name, value in zip(names, (*normal, offset), strict=True)
    )
    terms = [
        Product(x, imaginary, one, M, copies=(0, 1)),
        Product(x, imaginary, -one, M, copies=(1, 0)),
    ]
    for copies in (0, 0), (1, 1):
        terms += [
            Product(x, real, one, M, copies=copies),
            Product(x, shift, -one, x, copies=copies),
        ]
    c.require_negative(
        f"half-plane{suffix}", loop, terms, loop.timing.period if loop.jumps else None
    )


@lru_cache(maxsize=4)
def _corners(slope: Fraction, angles: tuple[Fraction, ...]) -> list[list[Matrix]]:
    """The points of the spiral exp(angle (i - slope)) at 0, at the other angles, and at pi."""
    tools = Elementary(BITS)

    def corner(angle: Matrix) -> list[Matrix]:
        size = tools.exp(angle * -slope)
        return [tools.shortened(size @ part(angle)) for part in (tools.cos, tools.sin)]

    return [[ONE, scalar(0)], *map(corner, [*map(scalar, angles[1:]), tools.pi()])]


def damping(c: Conditions, loop: ClosedLoop) -> None:
    """A cone; or a polygon with corners on the spiral of that damping, at the proof's angles."""
    ratio, square = c.goal.bound, 1 - c.goal.bound**2
    require(0 < ratio < 1, "a damping ratio that can be proved is between 0 and 1")
    require(not loop.timing.age, "without dt, a late loop has no least damping")
    root = Fraction(isqrt(int(square * 10**24)), 10**12)  # at most the square root
    require(root > 0, "the damping ratio is too close to 1")
    if not loop.timing.digital:
        _half_plane(c, loop, 0, loop.flow, (scalar(root), scalar(ratio)), scalar(0))
        return
    names = takewhile(c.numbers.__contains__, (f"angle {k}" for k in count(1)))
    angles, places = [Fraction(0), *map(c.number, names)], c.number("places")
    loop.plant.limits.check("dimension", len(angles))
    rising = len(angles) > 1 and all(a < b for a, b in pairwise([*angles, Fraction("3.14159")]))
    require(rising and places in range(1, BITS + 1), "the angles or the places are out of range")
    corners = _corners(ratio / root, tuple(angles))
    period_map = PeriodMap.of(loop, int(places))
    for k, ((x, y), (next_x, next_y)) in enumerate(pairwise(corners)):
        normal = next_y - y, x - next_x
        _half_plane(c, loop, k, period_map, normal, normal[0] @ x + normal[1] @ y)
