"""Drawn loops with one sensor and a digital controller with a state, against SciPy."""

import numpy as np
import pytest
from scipy.signal import cont2discrete

import lpvsym

PERIOD = 0.1


class DrawnPid:
    """A mass on a spring of stiffness k in [1, 2], under a PID that reads the position."""

    def __init__(self, seed):
        draw = np.random.default_rng(seed)
        self.damping, p, i, d = draw.uniform([0.2, 1, 0.5, 0.5], [1, 4, 8, 2]).round(1)
        self.A, self.B = np.diag([1.0, 0]), np.array([[PERIOD], [1]])
        self.C, self.D = np.array([[-i, 10 * d]]), np.array([[-p - 10 * d]]).round(1)

    def __str__(self):
        plant = [f'A = [[0, 1], ["-k", -{self.damping}]]', "B = [0, 1]", "C = [[1, 0]]"]
        law = [f"{key} = {getattr(self, key).tolist()}" for key in "ABCD"]
        head = ["[parameters]", "k = [1, 2]", "[rates]", "k = 0", "[plant]"]
        return "\n".join([*head, *plant, "[controller]", f"dt = {PERIOD}", *law])

    def spectral_radius(self, k):
        plant = np.array([[0, 1], [-k, -self.damping]]), np.array([[0], [1]]), np.eye(1, 2), 0
        A, B, C, *_ = cont2discrete(plant, PERIOD)
        loop = np.block([[A + B @ self.D @ C, B @ self.C], [self.B @ C, self.A]])
        return np.abs(np.linalg.eigvals(loop)).max()


@pytest.mark.parametrize("seed", range(8))
def test_a_drawn_pid_gets_the_verdict_of_its_frozen_loops(seed, tmp_path):
    loop, path = DrawnPid(seed), tmp_path / "pid.toml"
    path.write_text(str(loop), "utf-8")
    is_stable = max(map(loop.spectral_radius, np.linspace(1, 2, 21))) < 1
    verdict = lpvsym.certify(lpvsym.Problem.from_file(path), solver="none")
    assert verdict.verdict == ("proved" if is_stable else "refuted")
