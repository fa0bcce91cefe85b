"""A single-track car on a road, from Newton's laws and with no linearisation. It uses no lpvsym."""

from collections import deque
from math import atan, cos, sin
from typing import NamedTuple

import numpy as np

LF, LR, GYRATION, LAG = 1.25, 1.6, 1.8, 0.08  # the moment of inertia is GYRATION times the mass
PERIOD, WAIT = 0.02, 2  # a command acts so many periods after its sample


class Car(NamedTuple):
    """The cornering stiffness of the front and the rear axle, and the mass."""

    Cf: float
    Cr: float
    m: float

    def rates(self, state, v, curvature, command):
        """`slip` is the speed to the side and `yaw` the rate of turn, both of the car's body."""
        offset, heading, slip, yaw, steer = state
        front = self.Cf * (steer - atan((slip + LF * yaw) / v)) * cos(steer)
        rear = -self.Cr * atan((slip - LR * yaw) / v)
        along = (v * cos(heading) - slip * sin(heading)) / (1 - curvature * offset)
        on_the_road = v * sin(heading) + slip * cos(heading), yaw - curvature * along
        body = (front + rear) / self.m - v * yaw, (LF * front - LR * rear) / (GYRATION * self.m)
        return np.array([*on_the_road, *body, (command - steer) / LAG])


def drive(controller, car, speeds, lateral, start, duration):
    """The times of the samples, and the offset at each, by Runge and Kutta's classical method.

    The speed and the bend's acceleration are broken lines in time, each as a pair of times and
    values. `start` has the offset and the heading.
    """
    time = np.arange(round(duration / PERIOD)) * PERIOD
    stages = time[:, None] + [0, PERIOD / 2, PERIOD]
    speed = np.interp(stages, *speeds)
    road = np.stack([speed, np.interp(stages, *lateral) / speed**2], axis=-1)
    state, waiting, offsets = np.array([*start, 0, 0, 0.0]), deque([0.0] * WAIT), []
    for now, middle, end in road.tolist():
        offsets.append(state[0])
        waiting.append(controller([state[0], state[1], state[3], now[1]], now[0]))
        command = waiting.popleft()
        a = car.rates(state, *now, command)
        b = car.rates(state + a * PERIOD / 2, *middle, command)
        c = car.rates(state + b * PERIOD / 2, *middle, command)
        d = car.rates(state + c * PERIOD, *end, command)
        state = state + (a + 2 * b + 2 * c + d) * PERIOD / 6
    return time, np.array(offsets)
