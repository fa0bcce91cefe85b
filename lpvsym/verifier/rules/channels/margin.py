"""A change of gain and phase at inputs or at a sensor (§ Disk margin).

signals   the signal a goes on as a + q, with q = delta z for z = a + q/2 and |delta| <= bound
supply    bound^2 z'Dz - q'Dq, with a diagonal D
source    Seiler, Packard and Gahinet, IEEE Control Systems Magazine 40, 2020
"""

from fractions import Fraction

from ...errors import require
from ...model.design import Source, sources
from ...model.loop import ClosedLoop
from ...model.signals import Vector
from ..lyapunov.conditions import HALF, Conditions, Structure, Unknown
from ..lyapunov.dissipation import dissipate
from ..lyapunov.inequality import Product


def cut_at(loop: ClosedLoop, name: str | None) -> ClosedLoop:
    """The loop with its channel at one input or sensor; with no name, at all inputs."""
    problem = loop.plant.problem
    if name is None:
        return loop.connected(cut=sources("u", problem.m))
    group, names = ("u", problem.inputs) if name in problem.inputs else ("y", problem.sensor_names)
    return loop.connected(cut=(Source(group, names.index(name)),))


def perturbed(loop: ClosedLoop) -> Vector:
    """z."""
    wiring, less = loop.wiring, loop.wiring.build.number(Fraction(-1, 2))
    return loop.vector(
        wiring.combined([(wiring.build.one, form), (less, wiring.unit(Source("cut", k)))])
        for k, form in enumerate(wiring.at_cuts())
    )


def disk_margin(c: Conditions, loop: ClosedLoop) -> None:
    require(0 < c.goal.bound < 2, "a disk margin is between 0 and 2")
    loop = cut_at(loop, c.goal.of)
    q = sources("cut", len(loop.connection.cut))
    D = c.unknown("D", Unknown((len(q), len(q)), Structure.DIAGONAL, steady=True))

    def supply(loop: ClosedLoop) -> list[Product]:
        return [*c.square(perturbed(loop), D, c.goal.bound), Product(q, D, -HALF, q)]

    if loop.timing.digital:
        dissipate(c, loop, at_sample=supply)
    else:
        dissipate(c, loop, in_flow=supply)
