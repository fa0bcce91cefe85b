"""Test vectors for the exported code: steps of the Python controller, and the certified gains."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.random import default_rng

from ...numerics.rounding import Array
from ..controller.centred import CentredPlant, Frozen
from ..controller.cost import Cost
from ..controller.stepper import Stepper
from .law import Law, Rounding
from .precision import Precision
from .text import initialiser

# Steps, in units of the gain's quickest time constant: from one that hardly moves it to Kleinman's.
_LENGTHS = (0.1, 1, 1e4, 1, 10, 100, 1e3, 0.1, 1e6, 10)
# The target's gain may differ from Python's by so many times: the bound on its rounding, as Python
# rounds too; the most that rounding the plant moves it in a few runs; and the solver's tolerance.
_BOUND_FACTOR, _NOISE_FACTOR, _SOLVER_FACTOR = 8, 100, 300
_BLURRED_RUNS = 2


@dataclass(frozen=True, eq=False)
class Vectors:
    """The rows of the C table. `noise` is how far rounding moves each gain, in box widths."""

    text: str
    noise: Array


@dataclass(frozen=True, eq=False)
class _Blurred(CentredPlant):
    """The plant with a seeded relative error of up to `unit` in each number."""

    unit: float
    generator: np.random.Generator

    def frozen(self, rho: Array) -> Frozen:
        draw, plant = partial(self.generator.uniform, -self.unit, self.unit), super().frozen(rho)
        A, B, KT = (M + M * draw(M.shape) for M in (plant.A, plant.B, plant.KT))
        return plant._replace(A=A, B=B, KT=KT)


def vectors(
    stepper: Stepper, law: Law, rounding: Rounding, uncovered: Array, precision: Precision
) -> Vectors:
    """`uncovered` marks the gains whose rounding the certificate does not cover."""
    steps, design = _inputs(stepper, precision), stepper.design
    inputs, gains = _run(stepper, steps)
    noise = np.zeros(gains[0].size)
    scales = np.array([design.plant.schedule(design.believed(rho))[1] for _, rho, _ in steps])
    scales = np.repeat(scales[..., 0], design.problem.n, axis=1)
    plant = design.plant
    plant = _Blurred(plant.in_v, plant.K_mid, plant.polytope, precision.unit, default_rng(0))
    for _ in range(_BLURRED_RUNS * stepper.adapts):
        _, others = _run(replace(stepper, design=replace(design, plant=plant)), steps)
        noise = np.maximum(noise, (np.abs(others - gains) / scales).max(axis=0) / design.box.width)
    share = _NOISE_FACTOR * noise + _SOLVER_FACTOR * precision.tolerance * stepper.adapts
    slacks = scales * (_BOUND_FACTOR * rounding.shift + share * design.box.width)
    excess = np.where(uncovered, 2 * rounding.shift, 0)  # twice, as the sum is rounded too

    rows = []
    for (x, rho, dt), u, K, slack in zip(steps, inputs, gains, slacks, strict=True):
        rho = rho[design.measured]
        low, high = law.certified([*map(Fraction, rho)], precision)
        held = stepper.adapts and not dt > 0
        arrays = (x, [*rho, 0], u, slack.reshape(len(u), -1) @ np.abs(x), K, slack)
        fields = [initialiser(values, precision.decimal) for values in arrays]
        fields += [initialiser(values, precision.exact) for values in (low - excess, high + excess)]
        body = ",\n".join([f"{precision.decimal(dt)}, {int(held)}", *map(_compact, fields)])
        rows.append("    {" + body.replace("\n", "\n     ") + "},\n")
    return Vectors("".join(rows), noise)


def _compact(array: str) -> str:
    return "{" + array[1:-1].strip().removesuffix(",").replace("\n    ", "\n ") + "}"


def _inputs(stepper: Stepper, precision: Precision) -> list[tuple[Array, Array, float]]:
    """x, rho and dt, all numbers of the format. rho visits corners and seeded inner points."""
    design, generator = stepper.design, default_rng(0)
    corners = design.plant.polytope.corners
    unit = 1.0
    if stepper.adapts:
        curvature = Cost(design.plant, stepper.rho, design.box.mid).curvature.diagonal()
        quickest = np.max(design.box.projection(design.box.mid).ravel() * curvature)
        unit = float(np.clip(1 / (stepper.alpha * quickest), 1e-30, 1e30))
    steps = []
    for k, length in enumerate((*_LENGTHS, 0)):
        inner = generator.dirichlet(np.full(len(corners), 0.5)) @ corners
        rho = inner if k % 2 else corners[[0, -1, *generator.permutation(len(corners))][k % 3]]
        x = generator.integers(1, 9, design.problem.n) * generator.choice([-0.25, 0.25])
        rho = np.array([precision.nearest(value) for value in rho.tolist()])
        steps.append((x, rho, precision.nearest(length * unit)))
    return steps


def _run(stepper: Stepper, steps: list[tuple[Array, Array, float]]) -> tuple[Array, Array]:
    """u at each step, and the gain after it."""
    inputs, gains = [], []
    for x, rho, dt in steps:
        u, stepper = stepper.step(x, rho, dt)
        inputs.append(u)
        gains.append(stepper.K.ravel())
    return np.array(inputs), np.array(gains)
