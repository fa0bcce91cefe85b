"""No run of a sampled loop contradicts a proved figure: uneven samples, jumps and disturbances."""

import re
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

import lpvsym

DURATION, TOLERANCE = 12.0, 0.02


class Drawn:
    """Two states and a parameter in [-1, 1], with a gain that follows it, sampled and delayed."""

    def __init__(self, seed):
        self.draw = draw = np.random.default_rng(seed)
        a, b, c, d = np.round(draw.uniform(0.3, 1, 4), 2)
        self.A = np.array([[[0, 1], [a, -b]], [[0, 0], [c / 2, d / 4]]])
        self.K = np.array([[[a + 2, 2]], [[c / 2, d / 4]]])
        self.B, self.Bw = np.array([[0], [1.0]]), np.round(draw.normal(size=(2, 1)), 1)
        self.Cz, self.Dz = np.array([[1.0, 0]]), np.array([[0.2 * (seed % 2)]])
        self.period, self.delay = (round(x, 2) for x in draw.uniform(0.02, 0.08, 2))
        self.rate = 1 if seed % 2 else None

    def certify(self, margins=False, **required):
        gain = [[f"{x:.4f} + {y:.4f}*r" for x, y in zip(*self.K[:, 0], strict=True)]]
        fields = {"Bw": self.Bw, "Cz": self.Cz, "gain": gain, "gain_tolerance": TOLERANCE}
        fields |= {"sample_time": self.period, "delay": self.delay, "parameters": {"r": (-1, 1)}}
        fields |= {"Dz": self.Dz, "rates": {"r": self.rate}} if self.rate else {}
        fields |= {"requirements": required} if required else {}
        problem = lpvsym.Problem.from_arrays(list(self.A), self.B, **fields)
        return lpvsym.certify(problem, solver="none", margins=margins, time_limit=600)

    def run(self, x, period, frequency=None, rate=None):
        """The step, x, u, w and z at each event. A frequency gives a square wave as w."""
        draw, delay = self.draw, self.delay * self.draw.choice([1, 1, 0.3])
        steps = period * np.minimum(draw.uniform(0.3, 3, int(2 * DURATION / period)), 1)
        samples = np.concatenate([[0], np.cumsum(steps)])
        events = np.unique([*samples, *(samples + delay), *np.arange(0, DURATION, 0.05)])
        rho, target, u, inputs, rows = 1.0, 1.0, np.zeros(1), {}, []
        for start, end in pairwise(events[events <= DURATION]):
            if start in samples:
                gain = self.K[0] + rho * self.K[1] + TOLERANCE * draw.choice([-1, 1], (1, 2))
                inputs[start + delay] = -gain @ x
            target = -target if draw.random() < 0.05 else target
            reach = 2 if rate is None else rate * (end - start)
            rho, u = rho + np.clip(target - rho, -reach, reach), inputs.pop(start, u)
            w = np.array([0 if frequency is None else np.sign(np.cos(frequency * start))])
            rows.append([end - start, np.linalg.norm(x), *u, *w, *(self.Cz @ x + self.Dz @ u)])
            M = np.zeros((3, 3))
            M[:2] = np.column_stack([self.A[0] + rho * self.A[1], self.B @ u + self.Bw @ w])
            x = expm(M * (end - start))[:2] @ np.append(x, 1)
        return np.array(rows).T


@pytest.mark.parametrize("seed", [1])
def test_no_run_contradicts_a_proved_figure(seed):
    plant = Drawn(seed)
    asked = {"initial_states": [1, 1], "disturbance_limit": 1, "decay_rate": 0.3}
    first = plant.certify(True)
    period, gain = float(first.sample_time_max[0]), float(first.l2_gain[1])
    # These limits are met by no proof, and by no witness: the reason names ones that are proved.
    reach = float(np.abs(plant.K).sum()) + 2 * TOLERANCE
    low = {"input_limit": reach * 1.001, "output_limit": float(first.l2_gain[0]) * 1.001}
    reason = plant.certify(**asked, **low).reasons["meets_requirements"]
    on_u, on_z = map(float, re.findall(r"proved for \w+ is ([\d.]+)", reason))
    assert plant.certify(**asked, input_limit=on_u, output_limit=on_z).verdict == "proved"

    peaks, gains = [], []
    for frequency, start in zip((0, 0.7, 1.5, 3), ([1, 1], [1, -1], [-1, 1], [1, 1]), strict=True):
        _, size, u, _, _ = plant.run(np.array(start, float), plant.period)
        assert np.abs(u).max() <= on_u and size[-1] < 10 * np.exp(-0.3 * DURATION)
        assert plant.run(np.array(start, float), period, rate=plant.rate)[1][-1] < 0.5
        peaks.append(np.abs(plant.run(np.zeros(2), plant.period, frequency)[4]).max())
        step, _, _, w, z = plant.run(np.zeros(2), plant.period, frequency, plant.rate)
        gains.append(np.sqrt(step @ z**2 / (step @ w**2)))
    # The runs come near enough to the figures to tell a wrong one.
    assert on_z / 6 < max(peaks) <= on_z and gain / 3 < max(gains) <= gain
