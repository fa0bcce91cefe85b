"""The guide to the cart and pole runs as it is written, and its C balances a pole of its own."""

import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest

from tests.control.compiled import FLAGS, Compiled
from tests.test_tutorial import ROOT, follow

PAGE = (ROOT / "docs/cart-pole.md").read_text("utf-8")


def rates(state, force, m):
    """By Newton's laws, solved for the accelerations by hand."""
    _, v, theta, omega = state
    sin, cos = np.sin(theta), np.cos(theta)
    a = (force + m * sin * (0.5 * omega**2 - 9.81 * cos)) / (1 + m * sin**2)
    return np.array([v, a, omega, (9.81 * sin - a * cos) / 0.5])


def balanced(code, state, m):
    """The state at each sample of six seconds, with one step of Runge and Kutta in each period."""
    states, h = [np.array(state, dtype=float)], 0.01
    for _ in range(600):
        (force,), flags = code.step(x := states[-1], [], h)
        assert not flags and abs(force) <= 10
        a = rates(x, force, m)
        b = rates(x + h / 2 * a, force, m)
        c = rates(x + h / 2 * b, force, m)
        states.append(x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c, force, m)))
    return np.array(states)


def test_the_equations_are_those_that_sympy_derives(capsys):
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], {})
    first, second = capsys.readouterr().out.splitlines()
    assert f"\n{first} = force\n" in PAGE and f"\n{second[len('l*m*(') : -1]} = 0\n" in PAGE


def test_the_guide_and_its_c(tmp_path):
    follow("docs/cart-pole.md", tmp_path)
    if not shutil.which("gcc"):
        pytest.skip("the guide runs, but gcc is not installed to compile its C")
    (tmp_path / "main.c").write_text(re.search(r"(?s)```c\n(.*?)```", PAGE)[1])
    subprocess.run(["gcc", *FLAGS, "-Icode", "-c", "main.c"], cwd=tmp_path, check=True)
    code = Compiled(tmp_path / "code", (1, 4))
    assert code.real is np.float32

    run = np.genfromtxt(tmp_path / "run/trajectory.csv", delimiter=",", names=True)
    found = balanced(code, [0.5, 0, 0.2, 0], 0.3)
    assert found[:, 0] == pytest.approx(
        np.interp(np.arange(601) / 100, run["time"], run["x"]), abs=1e-5
    )
    for side, m in product((1, -1), (0.1, 0.3)):
        sizes = np.abs(balanced(code, [side * 0.5, 0, 0.2, 0], m))
        assert sizes[:, 0].max() < 1 and sizes[-1].max() < 0.01
    assert np.abs(balanced(code, [0, 0, 0.8, 0], 0.3)[:, 2]).max() > np.pi / 2
