"""A single-track car on a road, from Newton's laws and with no linearisation. It uses no lpvsym."""

from math import atan, cos, sin
from typing import NamedTuple

import numpy as np

LF, LR, IZ, LAG = 1.1, 1.58, 2873, 0.1
PERIOD = 0.01  # a command acts one period after its sample


class Car(NamedTuple):
    """The cornering stiffness of one front and one rear tyre, and the mass."""

    Cf: float
    Cr: float
    m: float

    def rates(self, state, v, curvature, command):
        """`slip` is the speed to the side and `yaw` the rate of turn, both of the car's body."""
        offset, heading, slip, yaw, steer = state
        front = 2 * self.Cf * (steer - atan((slip + LF * yaw) / v)) * cos(steer)
        rear = -2 * self.Cr * atan((slip - LR * yaw) / v)
        along = (v * cos(heading) - slip * sin(heading)) / (1 - curvature * offset)
        on_the_road = v * sin(heading) + slip * cos(heading), yaw - curvature * along
        body = (front + rear) / self.m - v * yaw, (LF * front - LR * rear) / IZ
        return np.array([*on_the_road, *body, (command - steer) / LAG])


def drive(controller, car, speeds, curvatures, offset, duration):
    """The times of the samples, and the offset at each, by Runge and Kutta's classical method.

    The speed and the curvature are broken lines in time, each as a pair of times and values.
    """
    time = np.arange(round(duration / PERIOD)) * PERIOD
    stages = time[:, None] + [0, PERIOD / 2, PERIOD]
    road = np.stack([np.interp(stages, *line) for line in (speeds, curvatures)], axis=-1)
    state, command, offsets = np.array([offset, 0, 0, 0, 0.0]), 0.0, []
    for now, middle, end in road.tolist():
        offsets.append(state[0])
        a = car.rates(state, *now, command)
        sampled = controller([state[0], a[0], state[1], a[1], state[4]], now[0])
        b = car.rates(state + a * PERIOD / 2, *middle, command)
        c = car.rates(state + b * PERIOD / 2, *middle, command)
        d = car.rates(state + c * PERIOD, *end, command)
        state, command = state + (a + 2 * b + 2 * c + d) * PERIOD / 6, sampled
    return time, np.array(offsets)
