"""The gain's flow in continuous time. It does not depend on x, so it is integrated alone."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA, Radau

from ..simulation.trajectory import Schedule
from .arrays import Array
from .box import GainBox
from .cost import Cost
from .plant import Plant

Field = Callable[[float, Array], Array]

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


def z_rate(plant: Plant, box: GainBox, z: Array, rho: Array) -> Array:
    """dz/dt for alpha = 1: -2 grad f / (1 + 2 dK/dz), which is bounded on the whole box."""
    return -2 * Cost(plant, rho, box.gain(z)).gradient.ravel() / (1 + 2 * box.slope(z))


def _z_jacobian(plant: Plant, box: GainBox, z: Array, rho: Array) -> Array:
    cost, slope = Cost(plant, rho, box.gain(z)), box.slope(z)
    factor = 2 / (1 + 2 * slope)
    own = -(factor**2) * cost.gradient.ravel() * slope * np.tanh(z / 2)
    return np.diag(own) - factor[:, None] * cost.hessian * slope


def projected_flow(
    plant: Plant,
    box: GainBox,
    K0: Array,
    alpha: float,
    schedule: Schedule,
    duration: float,
    tolerance: float = 1e-7,
) -> Path:
    """z(t) under the schedule. The integrator starts afresh at every step and kink of rho."""
    z = box.coordinates(K0)
    times, nodes = [0.0], []
    for start, end, rho, slope in schedule.stretches(duration):

        def rate(t: float, z: Array, rho: Array = rho, slope: Array = slope) -> Array:
            return alpha * z_rate(plant, box, z, rho + t * slope)

        def jacobian(t: float, z: Array, rho: Array = rho, slope: Array = slope) -> Array:
            return alpha * _z_jacobian(plant, box, z, rho + t * slope)

        atol = tolerance + _noise(plant, box, box.gain(z), rho)
        for t, values in _steps(rate, jacobian, z, end - start, tolerance, atol):
            times.append(min(start + t, end))
            nodes.append(values)
        times[-1], z = end, nodes[-1][-1]
    return Path(np.array(times), np.array(nodes))


def plain_flow(
    plant: Plant, box: GainBox, K0: Array, rho: Array, duration: float, tolerance: float = 1e-7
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


def _noise(plant: Plant, box: GainBox, K: Array, rho: Array) -> Array:
    """How far rounding moves the point at which the gradient vanishes, in widths of the box.

    An integrator that is asked for more than this in a narrow box takes steps without end.
    """
    step = Cost(plant, rho, K).kleinman_step
    nudges = K * np.random.default_rng(0).normal(scale=1e-15, size=(3, *K.shape))
    errors = [np.abs(Cost(plant, rho, K + nudge).kleinman_step - step) for nudge in nudges]
    return np.asarray(np.minimum(100 * np.max(errors, axis=0).ravel() / box.width, 0.01))


def _steps(
    rate: Field, jacobian: Field, y: Array, duration: float, rtol: float, atol: Array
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
