"""The guides run as they are written, and print the lines that they show.

A block of TOML whose first line names a file is added to that file.
"""

import io
import re
import shlex
import shutil
from contextlib import chdir, redirect_stdout
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.verifier import check
from tests.control import car
from tests.control.compiled import Compiled

ROOT = Path(__file__).parents[1]
NUMBER = r"-?\d+\.\d+"
PATIENCE = 900  # seconds, with the effort of the default time limit, so that no clock decides


def is_shown_as(line, shown):
    """Spacing is free, "..." is any text, and a decimal may be off by 5%."""
    pattern = re.escape(" ".join(shown.split())).replace(r"\.\.\.", ".*")
    pattern = re.sub(r"(\\-)?\d+\\\.\d+", r"(-?[0-9.]+)", pattern)
    match = re.fullmatch(pattern, " ".join(line.split()))
    wanted = list(map(float, re.findall(NUMBER, shown)))
    return match and list(map(float, match.groups())) == pytest.approx(wanted, rel=0.05)


def check_command(command, shown):
    program, *words = shlex.split(command)
    assert program == "lpvsym"
    words += ["--time-limit", str(PATIENCE), "--jobs", "1"] * (words[0] in ("certify", "range"))
    with redirect_stdout(io.StringIO()) as output, patch("lpvsym.run.DEFAULT_TIME_LIMIT", PATIENCE):
        assert main(words) == any(line.startswith("REFUTED") for line in shown[:1]), command
    lines = iter(output.getvalue().splitlines())
    for expected in shown:
        assert any(is_shown_as(line, expected) for line in lines), (expected, output.getvalue())


def follow(page, folder):
    blocks = re.findall(r"```(toml|console)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    assert any(kind == "console" for kind, _ in blocks)
    with chdir(folder):
        for kind, block in blocks:
            if kind == "console":
                for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
                    command, *shown = step.splitlines()
                    check_command(command, shown)
            elif name := re.match(r"# (\S+\.toml)\n", block):
                with open(name[1], "a", encoding="utf-8") as file:
                    file.write(block)


def is_stored(path):
    return lpvsym.Problem.from_file(path) == lpvsym.Problem.from_file(
        ROOT / "certificates" / path.name
    )


@pytest.mark.parametrize(
    "page", ["README.md", "docs/manual.md", "docs/observer.md", "docs/schedules.md"]
)
def test_a_short_example(page, tmp_path):
    shutil.copytree(ROOT / "certificates", tmp_path / "certificates")
    follow(page, tmp_path)


def test_the_tutorial(tmp_path):
    follow("docs/tutorial.md", tmp_path)
    assert is_stored(tmp_path / "wheel-leg.toml")
    run = np.genfromtxt(tmp_path / "run/trajectory.csv", delimiter=",", names=True)
    assert run["leg"][-1] == 0.35 and abs(run["pitch"][-1]) < run["pitch"][0] / 100


def check_that_it_keeps_the_lane(folder):
    """On the guide's own drive; and each extreme car from a corner of the initial states."""
    code = Compiled(folder / "controller", (1, 4))
    assert code.real is np.float32

    def offsets(*drive):
        code.init(None)
        return car.drive(lambda y, v: code.step(y, [v], car.PERIOD)[0][0], *drive)

    bend = ([0, 1, 7], [15, 15, 30]), ([0, 3, 4, 8, 9], [0, 0, 1.5, 1.5, 0])
    time, found = offsets(car.Car(90000, 120000, 2100), *bend, (0.3, 0), 20)
    run = np.genfromtxt(folder / "run/trajectory.csv", delimiter=",", names=True)
    assert found == pytest.approx(np.interp(time, run["time"], run["offset"]), abs=0.005)

    speeds, straight = ([0, 12.4, 24.8], [40, 3, 40]), ([0], [0])
    for values in product((90000, 140000), (120000, 180000), (1600, 2100)):
        found = offsets(car.Car(*values), speeds, straight, (0.3, 0.01), 25)[1]
        assert np.abs(found).max() < 0.6 and np.abs(found[-100:]).max() < 0.002, values


def test_the_lane_keeping_guide_and_its_c(tmp_path, monkeypatch):
    verdicts, construct = {}, check.Verdict

    def checked_once(data, *options):
        """Each command verifies the same bytes, which takes seconds."""
        return verdicts.get(data) or verdicts.setdefault(data, construct(data, *options))

    monkeypatch.setattr(check, "Verdict", checked_once)
    follow("docs/lane-keeping.md", tmp_path)
    assert is_stored(tmp_path / "car.toml")
    assert "“bend.toml”" in (tmp_path / "review.html").read_text("utf-8")
    code = "".join(path.read_text() for path in (tmp_path / "controller").glob("*.[ch]"))
    assert "double" not in code
    if not shutil.which("gcc"):
        pytest.skip("the guide runs, but gcc is not installed to compile its C")
    check_that_it_keeps_the_lane(tmp_path)
