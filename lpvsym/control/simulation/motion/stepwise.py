"""The gain's flow, step by step: slow for many rows, but able to follow any jump of rho."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import LSODA, Radau

from ....numerics.rounding import Array
from ...controller.box import GainBox
from ...controller.centred import CentredPlant
from ...controller.cost import Cost
from ..signals import Signal, just_before
from .field import Field

_Function = Callable[[float, Array], Array]

# Where each step's dense output is kept, as shares of the step.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 6))) / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES))


class Stalled(ArithmeticError):
    """The integrator cannot go on."""


@dataclass(frozen=True, eq=False)
class Path:
    """A solution, as a polynomial on each step between two `times`."""

    times: Array
    nodes: Array

    def at(self, times: Array) -> Array:
        step = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.nodes) - 1)
        span = self.times[step + 1] - self.times[step]
        share = np.divide(times - self.times[step], span, out=np.zeros_like(span), where=span > 0)
        weights = np.vander(share, len(_NODES)) @ _TO_POWERS
        first = self.nodes[step, 0]
        later = range(1, len(_NODES))
        change = sum(weights[:, [k]] * (self.nodes[step, k] - first) for k in later)
        return np.asarray(first + change)


def integrate(
    field: Field, parameters: Signal, edges: Array, z: Array, tolerance: float = 1e-7
) -> Path:
    """The projected flow from z at edges[0]. The integrator starts afresh at every edge."""
    times, nodes = [edges[0]], []
    firsts, lasts = parameters.at(edges[:-1]), parameters.at(just_before(edges[1:]))
    for (start, end), rho, last in zip(pairwise(edges.tolist()), firsts, lasts, strict=True):
        slope = (last - rho) / (end - start)

        def rate(t: float, z: Array, rho: Array = rho, slope: Array = slope) -> Array:
            return field.rate(rho + t * slope, z)

        def jacobian(t: float, z: Array, rho: Array = rho, slope: Array = slope) -> Array:
            return field.jacobian(rho + t * slope, z)

        atol = tolerance + _noise(field.plant, field.box, field.box.gain(z), rho)
        for t, values in _steps(rate, jacobian, z, end - start, tolerance, atol):
            times.append(min(start + t, end))
            nodes.append(values)
        times[-1], z = end, nodes[-1][-1]
    return Path(np.array(times), np.array(nodes))


def plain_flow(
    plant: CentredPlant,
    box: GainBox,
    K0: Array,
    rho: Array,
    duration: float,
    tolerance: float = 1e-7,
) -> Path:
    """K(t), row by row, of K' = -grad f without projection. The box only sets the scale."""

    def rate(_: float, K: Array) -> Array:
        return -Cost(plant, rho, K.reshape(K0.shape)).gradient.ravel()

    def jacobian(_: float, K: Array) -> Array:
        return -Cost(plant, rho, K.reshape(K0.shape)).hessian

    atol = (tolerance + _noise(plant, box, K0, rho)) * box.width
    steps = _steps(rate, jacobian, K0.ravel(), duration, 1e-12, atol)
    times, nodes = zip(*steps, strict=True)
    return Path(np.array([0, *times]), np.array(nodes))


def _noise(plant: CentredPlant, box: GainBox, K: Array, rho: Array) -> Array:
    """How far rounding moves the point at which the gradient vanishes, in widths of the box.

    An integrator that is asked for more than this in a narrow box takes steps without end.
    """
    step = Cost(plant, rho, K).kleinman_step
    nudges = K * np.random.default_rng(0).normal(scale=1e-15, size=(3, *K.shape))
    errors = [np.abs(Cost(plant, rho, K + nudge).kleinman_step - step) for nudge in nudges]
    return np.asarray(np.minimum(100 * np.max(errors, axis=0).ravel() / box.width, 0.01))


def _steps(
    rate: _Function, jacobian: _Function, y: Array, duration: float, rtol: float, atol: Array
) -> Iterator[tuple[float, Array]]:
    """The end of each step, and the solution at its nodes.

    LSODA is quick, and Radau gets it past a place where it gives up or crawls. As the usual
    cause is rounding in the gradient, the tolerances then double, up to a thousandfold. Each
    fresh start sets the clock to 0, as a gain that leaves a wall can need steps shorter than the
    spacing of the numbers near t.
    """
    done = 0.0
    for attempt in range(60):
        method, budget = (Radau, 100) if attempt % 2 else (LSODA, 3000)
        slack = min(2**attempt, 1000)
        left = duration - done
        if left <= 0:
            return
        with np.errstate(all="ignore"):
            speed = np.abs(jacobian(done, y)).sum(axis=1).max() + np.abs(rate(done, y)).max()
        if not np.isfinite(speed):
            break
        solver = method(
            lambda t, y, done=done: rate(done + t, y),
            0.0,
            y,
            left,
            jac=lambda t, y, done=done: jacobian(done + t, y),
            rtol=slack * rtol,
            atol=slack * atol,
            first_step=left / (1 + 100 * speed * left),
        )
        for _ in range(budget):
            before = solver.t
            with warnings.catch_warnings(action="ignore"):
                solver.step()
            if solver.status == "failed" or solver.t <= before or not np.isfinite(solver.y).all():
                break
            values = solver.dense_output()(before + _NODES * (solver.t - before)).T
            values[0], values[-1] = y, solver.y
            y, left = values[-1], duration - done - solver.t
            yield done + solver.t, values
            if solver.status == "finished":
                return
        done = duration - left
    raise Stalled(f"the gain's flow cannot be followed beyond {done:g} after a change of rho")
