"""The examples of docs/problem-file.md."""

import re
from fractions import Fraction
from pathlib import Path

from tests.problem.problem_files import read

PAGE = (Path(__file__).parents[2] / "docs/problem-file.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))


def test_the_file(tmp_path):
    problem = read(tmp_path, BLOCKS["toml"])
    A, B = problem.plant((Fraction(4), Fraction(1)))
    assert (A.fractions(), B.entries()) == ([[0, 1], [-2, Fraction(-1, 3)]], [0, 0.5])
    assert problem.rates == (Fraction(1, 10), 0) and not problem.warnings


def test_the_three_constructors_give_the_same_plants():
    names = {}
    exec(BLOCKS["python"], names)
    arrays, systems = names["arrays"], names["systems"]
    assert arrays == names["symbols"]
    assert [*map(arrays.plant, arrays.corners())] == [*map(systems.plant, systems.corners())]
