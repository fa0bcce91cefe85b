"""The controller as a system of python-control."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array
from .flow import z_rate
from .stepper import Stepper
from .values import distinct, gain_names


def as_system(first: Stepper, name: str | None) -> Any:
    """What `Controller.to_control` describes. With jitter, it has the longest period."""
    try:
        from control import NonlinearIOSystem
    except ImportError:
        raise InputError("to_control needs python-control: install lpvsym[control]") from None
    design, problem = first.design, first.design.problem
    gains, period = gain_names(problem) * design.has_gain, float(max(problem.dt or [0]))
    inputs = [*problem.sensor_names, *design.measured_names, *problem.references]
    ends = np.cumsum([len(problem.sensor_names), len(design.measured_names)])

    def controller(state: Array, values: Array) -> tuple[Stepper, Array]:
        """The controller in this state, and its sensors."""
        y, measured, references = np.split(np.asarray(values, dtype=float), ends)
        rho, state = first.rho.copy(), np.asarray(state, dtype=float)
        rho[design.measured] = measured
        now = replace(first.measuring(rho), references=references)
        return replace(now, z=first.z + state) if design.adapts else replace(now, state=state), y

    def update(t: float, state: Array, values: Array, params: object) -> Array:
        now, y = controller(state, values)
        if design.adapts:
            return now.alpha * z_rate(design.frozen(now.rho), design.box, now.z)
        return now.signals(y, period).updates

    def output(t: float, state: Array, values: Array, params: object) -> Array:
        now, y = controller(state, values)
        return np.append(now.signals(y, period).commands, now.K)

    states = [f"z_{gain}" for gain in gains] if design.adapts else [*problem.controller_states]
    signals = _labels([*inputs, *problem.inputs, *gains])
    return NonlinearIOSystem(
        update if states else None,
        output,
        inputs=signals[: len(inputs)],
        outputs=signals[len(inputs) :],
        states=_labels(states) or None,
        dt=period,
        name=name,
    )


def _labels(names: list[str]) -> list[str]:
    return distinct(name.replace(".", "_") for name in names)  # a dot means a subsystem
