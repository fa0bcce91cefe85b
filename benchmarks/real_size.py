"""Made-up problems of the size that engineers bring, beside the gridded script."""

import numpy as np


def gain_table(points):
    """A mass on a spring, with a table of so many by so many gains that place its poles."""
    stiffness, mass = np.linspace(1, 4, points).round(4), np.linspace(1, 2, points).round(4)
    gains = [
        [[round(m * (6 + np.sin(k)) - k, 4), round(m * (4 + 0.3 * np.cos(k * m)), 4)] for m in mass]
        for k in stiffness
    ]
    return f"""
[grid]
k = {stiffness.tolist()}
m = {mass.tolist()}
[plant]
A = "[0 1; -k/m -0.2/m]"
B = [0, "1/m"]
[controller]
gain = {np.array(gains).tolist()}
"""


def flight_envelope(speeds=28, heights=3):
    """The short period of a fighter, with a lag in its elevator, as a grid of linearisations."""
    V, h = np.linspace(120, 282, speeds).round(1), np.linspace(0, 9000, heights)

    def linearised(V, h):
        pressure = 1.225 * (1 - 2.256e-5 * h) ** 4.256 * V**2 / 2
        mach = V / (340.3 - 0.00405 * h)
        lift = pressure / np.sqrt(1 - 0.6 * mach**2)
        moment = -3.2e-4 * lift * (1 + 0.5 * np.tanh(8 * (mach - 0.8)))
        alpha = [-0.0115 * lift / V, 1, -0.0014 * pressure / V]
        return [alpha, [moment, -0.0135 * lift / V, -5.5e-4 * pressure], [0, 0, -20]]

    return f"""
[grid]
V = {V.tolist()}
h = {h.tolist()}
[plant]
states = ["alpha", "q", "elevator"]
A = {np.round([[linearised(x, y) for y in h] for x in V], 5).tolist()}
B = [0, 0, 20]
[weights]
Q = [10, 10, 0]
R = 10
[controller]
schedule = "auto"
"""
