"""Made-up problems of the size that engineers bring, each beside a peer in floating point.

    python -m benchmarks.real_size

The first table is that of benchmarks.schedules, and the second that of benchmarks.rates.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import rates, schedules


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


def unstable_box():
    """Two masses and a lag, on a range so wide that every box about K* has an unstable gain."""
    return """
[parameters]
k = [0.2, 5]
m = [0.3, 3]
[plant]
A = "[0 1 0 0 0; -k -0.05 k 0 1; 0 0 0 1 0; k/m 0 -k/m -0.05/m 0; 0 0 0 0 -5]"
B = [0, 0, 0, 0, 5]
[weights]
Q = [0, 0, 100, 0, 0]
R = 0.1
"""


def steered(lag):
    """A vehicle that drives forward and back, so a gain flips its sign within 0.01 m/s of rest."""
    A = "[-0.001 v 0; 0 -0.001 v/2.5; 0 0 -5]" if lag else "[-0.001 v; 0 0]"
    return f"""
[parameters]
v = [-2, 5]
[plant]
A = "{A}"
B = {[0, 0, 5] if lag else [0, 1]}
[weights]
Q = 1
R = 1
"""


def main(folder):
    def written(name, text):
        (folder / f"{name}.toml").write_text(text)
        return folder / f"{name}.toml"

    problems = [written(f"table-{k}x{k}", gain_table(k)) for k in (18, 35, 50)]
    problems += [written("envelope-28x3", flight_envelope())]
    problems += [written("unstable-box", unstable_box())]
    schedules.compare(problems, folder, runs=1)
    vehicles = [written(f"steered-{2 + lag}", steered(lag)) for lag in (False, True)]
    return rates.table(vehicles, auto=True, time_limit=60)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        raise SystemExit(main(Path(scratch)))
