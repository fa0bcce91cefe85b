"""What the writer writes, the reader reads back."""

from dataclasses import fields

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from lpvsym.problem import Problem
from lpvsym.problem.writer import to_toml
from lpvsym.verifier.model import problem as verifier
from tests.problem.problem_files import DESIGN, EVERYTHING, GRID, PAPER, VERTICES, changed, read


@pytest.mark.parametrize(
    "text",
    [
        PAPER,
        EVERYTHING,
        DESIGN,
        GRID,
        VERTICES,
        changed(Q=None) + 'C = ["rho", 1]\n[controller]\nschedule = "auto"\nmeasured = []',
        changed(Q='[1, "c"]', A='["[c 0; 0 1]", "c*eye(2)"]') + "[constants]\nc = 0.1",
        changed(Q="[[1, 1], [1, 0.9999999999999999]]", B="[1e-300, 5e-324]", R="1e300"),
        "[plant]\nA = -1\nB = [1, 2]\n[weights]\nQ = 0\nR = 3\n[requirements]\ndecay_rate = 1",
    ],
    ids=[
        "paper",
        "everything",
        "design",
        "grid",
        "vertices",
        "C",
        "terms",
        "extreme",
        "no parameters",
    ],
)
def test_round_trip(tmp_path, text):
    problem = read(tmp_path, text)
    again = read(tmp_path, to_toml(problem))
    assert (again, again.formulas, again.warnings) == (problem, problem.formulas, ())


def test_the_problem_of_a_certificate(tmp_path):
    problem = read(tmp_path, PAPER)
    base = verifier.Problem(*(getattr(problem, field.name) for field in fields(verifier.Problem)))
    assert read(tmp_path, to_toml(base)) == problem


def test_a_large_problem(tmp_path):
    A = np.random.default_rng(0).normal(size=(11, 60, 60))
    A[1:, 5:] = 0
    ranges = {f"p{i}": (0, 1) for i in range(10)}
    problem = Problem.from_arrays(A, A[0, :, :5], 1, 1, parameters=ranges)
    assert read(tmp_path, to_toml(problem)) == problem


NAMES = st.text(min_size=1, max_size=6) | st.text("ab1`-[]%.'\"\\ \n−", min_size=1, max_size=4)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    names=st.lists(NAMES.filter(str.strip), min_size=2, max_size=2, unique=True),
    terms=st.lists(st.fractions(-99, 99, max_denominator=99), min_size=3, max_size=3),
)
def test_any_names_and_coefficients(tmp_path_factory, names, terms):
    assume(not {"K1", "u1"} & set(names))
    problem = Problem.from_arrays(
        [[[term]] for term in terms],
        1,
        1,
        1,
        name=names[0],
        states=names[1:],
        parameters=dict.fromkeys(names, (0, 1)),
    )
    assert read(tmp_path_factory.getbasetemp(), to_toml(problem)) == problem
