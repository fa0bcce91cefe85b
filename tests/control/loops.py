"""Loops with states, clocks and limits, and the same by hand. The numbers are made up."""

from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.integrate import solve_ivp

import lpvsym
from tests.control import certified

ACCURATE = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-12}

# An arm that gravity pulls down, behind an actuator with a limit on its rate. Its PID has
# back-calculation, jitter and a delay, and holds the arm at the angle `lift`.
ARM = """
[parameters]
lift = [0.2, 0.6]
J = [0.9, 1.1]
[plant]
inputs = ["command"]
disturbances = ["load"]
sensors = ["angle", "speed"]
outputs = ["torque"]
equations = '''
angle' = speed
J*speed' = torque - speed - 2*sin(angle) - load
torque' = sat(20*(command - torque), -30, 40)
'''
[controller]
dt = [0.02, 0.03]
delay = [0.01, 0.01]
measured = ["lift"]
references = ["shift"]
equations = '''
error = lift + shift - angle
wanted = 8*error + integral - 3*speed
command = sat(wanted, -1.1, 3.3)
next(integral) = integral + dt*(6*error + 2*(command - wanted))
'''
[trim]
angle = "lift"
torque = "2*sin(lift)"
integral = "2*sin(lift)"
[rates]
lift = 0
J = 0
"""


class ArmPid:
    def __init__(self, lift):
        self.lift, self.integral = lift, 2 * np.sin(lift)

    def __call__(self, y, shift, dt):
        error = self.lift + shift - y[0]
        wanted = 8 * error + self.integral - 3 * y[1]
        command = np.clip(wanted, -1.1, 3.3)
        self.integral += dt * (6 * error + 2 * (command - wanted))
        return command


def arm_run(controller, periods, x0, lift, J, shift=lambda t: 0, load=0):
    """The state at each sample and at the end, and the input of each sample."""

    def rates(t, x, command):
        acceleration = (x[2] - x[1] - 2 * np.sin(x[0]) - load) / J
        return x[1], acceleration, np.clip(20 * (command - x[2]), -30, 40)

    states, commands = [np.array(x0, dtype=float)], [2 * np.sin(lift)]
    for k, (start, end) in enumerate(pairwise(np.append(0, np.cumsum(periods)))):
        x = states[-1]
        commands.append(controller(x[:2], shift(start), periods[k - 1]))
        for span, command in zip(pairwise([start, start + 0.01, end]), commands[-2:], strict=True):
            x = solve_ivp(rates, span, x, args=(command,), **ACCURATE).y[:, -1]
        states.append(x)
    return np.array(states), np.array(commands[1:])


# A cart with a pole, whose equations are coupled by their mass matrix.
CART = """
[plant]
states = ["x", "v", "theta", "omega"]
inputs = ["force"]
saturation = {lower = -6, upper = 8}
outputs = ["acceleration"]
equations = '''
x' = v
theta' = omega
1.2*v' + 0.1*cos(theta)*omega' = force + 0.1*omega^2*sin(theta)
cos(theta)*v' + 0.5*omega' = 9.8*sin(theta)
acceleration = v'
'''
[controller]
gain = [-1, -2.3, -32, -7.4]
"""


def cart_rates(t, state):
    _, v, theta, omega = state
    force = np.clip(np.dot([1, 2.3, 32, 7.4], state), -6, 8)
    mass = [[1.2, 0.1 * np.cos(theta)], [np.cos(theta), 0.5]]
    a, alpha = np.linalg.solve(mass, [force + 0.1 * omega**2 * np.sin(theta), 9.8 * np.sin(theta)])
    return v, a, omega, alpha


# A spring of which only the position is measured.
A, B, C = np.array([[0, 1], [-2, -0.5]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
LQG = """
[plant]
A = [[0, 1], [-2, -0.5]]
B = [0, 1]
C = [[1, 0]]
[weights]
Q = [9, 1]
R = 0.1
[observer]
process_noise = [1, 4]
measurement_noise = 0.01
"""
DIGITAL_LQG = LQG + "[controller]\ndt = 0.05\n"

# The paper's adapting gain on two inputs, with a cross weight, a trim and a limit. Its plant is the
# linearisation of equations.
CROSS = """
[parameters]
b = [1, 1.2]
[plant]
inputs = ["f", "g"]
saturation = 4
equations = '''
p' = 1 - p^2 + q + f
2*q' + p' = -3*q + b*g
'''
[trim]
p = 1
[weights]
Q = [3, 2]
R = [[2, 0.5], [0.5, 1]]
N = [[0.5, "b/4"], [-0.3, 0.2]]
"""


def cross_matrices(b):
    """A, B, Q, R and N."""
    A, B = np.linalg.solve([[1, 0], [1, 2]], [[[-2, 1], [0, -3]], [[1, 0], [0, b]]])
    R, N = np.array([[2, 0.5], [0.5, 1]]), np.array([[0.5, b / 4], [-0.3, 0.2]])
    return A, B, np.diag([3.0, 2]), R, N


def problem_of(text):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "loop.toml").write_text(text)
        return lpvsym.Problem.from_file(path)


@cache
def stated(text):
    """A verdict that proves nothing, which is enough to simulate the user's own controller."""
    return certified.unproved(problem_of(text))


@cache
def searched(text):
    return lpvsym.certify(problem_of(text), solver="none")
