"""Test vectors for the exported code: steps of the Python controller, and the certified gains."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from ...errors import InputError
from ...numerics.rounding import Array
from ..controller.cost import Cost, LqrProblem
from ..controller.design import FloatDesign
from ..controller.equations import Parameters
from ..controller.stepper import Stepper
from .gain import AppliedGain, Rounding
from .law import Law
from .precision import Precision
from .text import initialiser

# Steps, in units of the gain's quickest time constant: from one that hardly moves it to Kleinman's.
_LENGTHS = (0.1, 1, 1e4, 1, 10, 100, 1e3, 0.1, 1e6, 10, 0)
# The size of the signals' offsets from the trim, so that each limit acts in some steps and not all.
_SIZES = (1, 2**-10, 16, 2**-4, 1, 2**-7, 256, 2**-2, 2**-14, 4, 1)
_SHRINKINGS = 8  # of those, where they leave the range in which a formula has a value
# The target's result may differ from Python's by so many times: the bound on its rounding, as
# Python rounds too; the most that rounding the plant moves a gain in a few runs; and the solver's
# tolerance.
_BOUND_FACTOR, _NOISE_FACTOR, _SOLVER_FACTOR = 8, 100, 300
_PERTURBED_RUNS = 2


class GainCheck(NamedTuple):
    """`uncovered` marks the gains whose rounding the certificate does not cover."""

    gain: AppliedGain
    rounding: Rounding
    uncovered: Array


@dataclass(frozen=True, eq=False)
class Vectors:
    """The rows of the C table. `noise` is how far rounding moves each gain, in box widths."""

    text: str
    noise: Array


@dataclass(frozen=True, eq=False)
class _Perturbed(FloatDesign):
    """The design with a seeded relative error of up to `unit` in each number of its plant."""

    unit: float
    generator: np.random.Generator

    def frozen(self, rho: Array) -> LqrProblem:
        draw, plant = partial(self.generator.uniform, -self.unit, self.unit), super().frozen(rho)
        A, B, KT, T = (M + M * draw(M.shape) for M in (plant.A, plant.B, plant.KT, plant.T))
        return plant._replace(A=A, B=B, KT=KT, T=T)


def vectors(stepper: Stepper, law: Law, check: GainCheck | None, precision: Precision) -> Vectors:
    design, generator = stepper.design, default_rng(1)
    steps = _times_and_places(stepper, precision)
    noise, rows = _noise(stepper, steps, precision), []
    for (rho, dt), size in zip(steps, _SIZES, strict=True):
        before, stepper = stepper.measuring(rho), stepper.adapted(rho, dt)
        measured = [*map(Fraction, before.rho[design.measured])]
        slack, of_gain = np.zeros(0), list[str]()
        if check:
            share = _NOISE_FACTOR * noise + _SOLVER_FACTOR * precision.tolerance * stepper.adapts
            scales = np.repeat(design.plant.schedule(before.rho)[1], design.problem.n)
            slack = scales * (_BOUND_FACTOR * check.rounding.shift + share * design.box.width)
            low, high = check.gain.certified(measured, precision)
            excess = np.where(check.uncovered, 2 * check.rounding.shift, 0)  # the sum rounds too
            of_gain = [initialiser(x, precision.decimal) for x in (stepper.K.ravel(), slack)]
            of_gain += [initialiser(x, precision.exact) for x in (low - excess, high + excess)]
        arrays = [
            np.append(rho[design.measured], 0),
            *_signals(before, law, dt, size, slack, precision, generator),
        ]
        fields = [initialiser(values, precision.decimal) for values in arrays if len(values)]
        first = f"{precision.decimal(dt)}, {int(stepper.adapts and not dt > 0)}"
        body = ",\n".join([first, *map(_compact, fields + of_gain)])
        rows.append("    {" + body.replace("\n", "\n     ") + "},\n")
    return Vectors("".join(rows), noise)


def _compact(array: str) -> str:
    return "{" + array[1:-1].strip().removesuffix(",").replace("\n    ", "\n ") + "}"


def _times_and_places(stepper: Stepper, precision: Precision) -> list[tuple[Array, float]]:
    """rho and dt, all numbers of the format. rho visits corners and seeded inner points."""
    design, generator, corners = stepper.design, default_rng(0), stepper.design.corners
    lengths = np.array(_LENGTHS)
    if stepper.adapts:
        curvature = Cost(design.frozen(stepper.rho), design.box.mid).curvature.diagonal()
        quickest = np.max(design.box.projection(design.box.mid).ravel() * curvature)
        lengths = lengths * np.clip(1 / (stepper.alpha * quickest), 1e-30, 1e30)
    elif design.problem.dt:
        shortest, longest = map(float, design.problem.dt)
        lengths = generator.uniform(shortest, longest, len(lengths))
    steps = []
    for k, length in enumerate(lengths.tolist()):
        inner = generator.dirichlet(np.full(len(corners), 0.5)) @ corners
        rho = inner if k % 2 else corners[[0, -1, *generator.permutation(len(corners))][k % 3]]
        steps.append((_in_format(rho, precision), precision.nearest(length)))
    return steps


def _in_format(values: Array, precision: Precision) -> Array:
    return np.array([*map(precision.nearest, values.tolist())])


def _noise(stepper: Stepper, steps: list[tuple[Array, float]], precision: Precision) -> Array:
    """How far the rounding of the plant moves each entry of an adapting gain, in box widths."""
    design = stepper.design
    if not stepper.adapts:
        return np.zeros(design.box.width.size)

    def path(now: Stepper) -> Array:
        return np.array([(now := now.adapted(*step)).D.ravel() for step in steps])

    perturbed = _Perturbed(design.verdict, design.box, precision.unit, default_rng(0))
    others = [path(replace(stepper, design=perturbed)) for _ in range(_PERTURBED_RUNS)]
    return np.asarray(np.abs(np.array(others) - path(stepper)).max(axis=(0, 1)) / design.box.width)


def _signals(
    stepper: Stepper,
    law: Law,
    dt: float,
    size: float,
    gain_slack: Array,
    precision: Precision,
    generator: np.random.Generator,
) -> list[Array]:
    """Drawn y, r and xc; and u and the next state, each with its slack."""
    design, problem, formulas = (
        stepper.design,
        stepper.design.problem,
        stepper.design.equations.formulas,
    )
    variables = formulas.group("y") + formulas.group("w")[len(problem.disturbances) :]
    trim = Parameters(design.equations, stepper.rho).trim(variables + formulas.group("xc"))
    offsets = generator.integers(1, 9, len(trim)) * generator.choice([-0.25, 0.25], len(trim))
    rho = [*map(Fraction, stepper.rho[design.measured])]
    for shrinking in range(_SHRINKINGS):
        drawn = _in_format(trim + offsets * size / 16**shrinking, precision)
        y, r, xc = np.split(drawn, [len(problem.sensor_names), len(variables)])
        with np.errstate(all="ignore"):
            now = replace(stepper, references=r, state=xc).signals(y, dt)
            u, state = now.commands, now.updates
        arguments = {"y": y, "r": r, "xc": xc, "dt": np.array(dt), "K": stepper.K}
        slack = _BOUND_FACTOR * law.errors(rho, arguments, gain_slack / _BOUND_FACTOR, precision)
        if (np.abs(np.append(u, state)) + slack < precision.huge).all():
            return [y, r, xc, u, slack[: problem.m], state, slack[problem.m :]]
    raise InputError(
        f"in {precision.name} precision, the controller's formulas overflow or have no value near "
        "the trim. Write them in another form"
    )
