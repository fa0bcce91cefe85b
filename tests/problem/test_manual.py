"""The examples of docs/problem-file.md and docs/loops.md."""

import re
import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lpvsym
from lpvsym.problem.tables.layout import NAMED_TABLES, TABLES
from tests.problem.problem_files import matrix_at, plant_at, read

PAGE = (Path(__file__).parents[2] / "docs/problem-file.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL)
FILES = {tomllib.loads(text)["name"]: text for kind, text in BLOCKS if kind == "toml"}
# A point, a matrix, and its value there.
VALUES = {
    "spring": ((4, 1), "A", [[0, 1], [-2, -1 / 3]]),
    "car": ((20, 75000), "A", [[-5, -19.25], [0.45, -5.535]]),
    "crane": ((4,), "E", [[1, 0, 0], [0, 15, 20], [0, 20, 80]]),
    "cruise": ((15,), "A", [[-0.01, 0], [1, 0]]),
    "pitch": ((150, 6000), "A", [[-0.65, 1], [-2.55, -0.7]]),
}


@pytest.mark.parametrize("name", FILES)
def test_each_file_gives_its_plant(tmp_path, name):
    problem = read(tmp_path, FILES[name])
    rho, key, value = VALUES[name]
    assert matrix_at(problem, key, *rho) == pytest.approx(np.array(value))
    assert not problem.warnings


@pytest.mark.parametrize("name", ["car", "crane", "cruise", "pitch"])
def test_the_worked_examples_are_proved(tmp_path, name):
    assert lpvsym.certify(read(tmp_path, FILES[name]), solver="none").verdict == "proved"


def test_the_constructors_give_the_same_plants():
    names = {}
    exec(dict(BLOCKS)["python"], names)
    assert names["arrays"] == names["symbols"]
    for name, at in (("arrays", 2), ("table", 2), ("systems", Fraction(1, 3))):
        assert matrix_at(names[name], "A", at).tolist() == [[0, 1], [-2, -0.1]]


def test_the_whole_loops(tmp_path):
    page = (Path(__file__).parents[2] / "docs/loops.md").read_text(encoding="utf-8")
    blocks, names = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)), {}
    exec(blocks["python"], names)
    assert names["linear"].dt[0] == Fraction(1, 20)
    assert plant_at(names["pendulum"], 1)[0][1, 0] == Fraction("9.81")
    assert plant_at(read(tmp_path, blocks["toml"]), 2)[0][0, 0] == Fraction("-0.01")


def test_every_key_is_in_the_table():
    table = PAGE.split("## Keys")[1].split("\n\n")[2]
    keys = [key for keys in TABLES.values() for key in keys] + [f"[{x}]" for x in NAMED_TABLES]
    assert [key for key in keys if not re.search(f"`{re.escape(key)}[` ]", table)] == []
