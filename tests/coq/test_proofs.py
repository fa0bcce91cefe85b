"""Coq proves each design of the class, and fails on each forgery."""

import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from lpvsym import Problem
from lpvsym.coq.folder import design_file
from lpvsym.coq.theorem import theorem_of
from lpvsym.verifier.model.problem import Box
from tests.control import certified
from tests.control.certified import exact
from tests.coq.stored import export, verdict

pytestmark = pytest.mark.skipif(
    not (shutil.which("coqc") and shutil.which("make")), reason="needs Coq and make"
)

# Those of the standard library's real numbers, and the excluded middle.
AXIOMS = {
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
    "Classical_Prop.classic",
}


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def assert_proved(result):
    assert (result.returncode, result.stderr) == (0, "")
    listed = result.stdout.split("Axioms:\n")[1].split("Coq has proved")[0]
    assert set(re.findall(r"^\S+", listed, re.MULTILINE)) == AXIOMS


def assert_not_proved(result):
    """The checker ran and gave false, so the cause is no slip of syntax."""
    assert result.returncode != 0
    assert re.search(r'"true = true".*expected.*Checker\.check', result.stderr, re.DOTALL)
    assert "Coq has proved" not in result.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder in which `make` has proved the paper's example."""
    path = tmp_path_factory.mktemp("coq")
    assert export("paper", path) == 0
    result = run(path, "make")
    assert_proved(result)
    assert "Coq has proved" in result.stdout
    return path


def attempt(folder, found, **changes):
    text = design_file(replace(theorem_of(found), **changes), found)
    (folder / "Design.v").write_text(text, "utf-8")
    return run(folder, "make", "design")


@pytest.mark.parametrize(
    "name",
    [
        *("paper-box", "cart-pole", "dc-motor-position", "induction-motor", "l1011-lateral"),
        "pvtol",
        "format1/given-x",  # no parameter, and no decay rate
        "format2/point-cloud",  # vertices, and multipliers
        "format2/swapped-order",  # a gain of the user's own
    ],
)
def test_a_stored_certificate_is_proved(folder, name):
    assert_proved(attempt(folder, verdict(name)))


@pytest.mark.parametrize("make", [certified.varying_b, lambda: certified.ring(12, 3)])
def test_derived_figures_are_proved(folder, make):
    assert_proved(attempt(folder, make()))


def test_an_overshoot_with_nothing_to_spare_is_proved(folder):
    """X has the eigenvalues 1 and 4, so X - I and 4I - X are both singular."""
    zero = [[0, 0]]
    problem = Problem.from_arrays([["-1/3", 0], [0, "-1/3"]], [[1], [0]], gain=zero)
    found = certified.by_common_x(
        problem, [[2.08, 1.44], [1.44, 2.92]], box=Box(exact(zero), exact(zero))
    )
    assert theorem_of(found).overshoot == 2
    assert_proved(attempt(folder, found))


def test_badly_scaled_states_are_proved(folder):
    """The paper's loop, with its second state in units that are 10^20 times as large."""
    problem = Problem.from_arrays(
        [["-rho", "1e20"], ["-0.2e-20", 1]],
        [[1], ["0.5e-20"]],
        parameters={"rho": (0.5, 2)},
        gain=[[-0.5, "5e20"]],
    )
    box = Box(exact([[0, 0]]), exact([[0, 0]]))
    found = certified.by_common_x(problem, [[2, "-5e20"], ["-5e20", "21e40"]], box=box)
    assert_proved(attempt(folder, found))


def test_names_stay_text(folder):
    problem = replace(
        certified.case("paper-box"),
        name='*) Axiom wrong : False. (* "',
        states=("θ̇ (*)", '""*)"'),
        inputs=("$u\n\\",),
        parameters=("(*\u202e",),
        formulas=None,
    )
    assert_proved(attempt(folder, certified.by_common_x(problem, certified.PAPER_X)))
    assert 'The design "\\x2a) Axiom' in (folder / "Design.v").read_text("utf-8")


def widened(box, factor):
    return Box(box.mid - box.half * factor, box.mid + box.half * factor)


FORGERIES = {
    "another X": lambda x: {"X": x.X.identity(x.problem.n) * x.floor},
    "a wider box": lambda x: {"box": widened(x.box, 2)},
    "a higher rate": lambda x: {"rate": x.rate * Fraction("1.2")},
}


@pytest.mark.parametrize("forge", FORGERIES.values(), ids=FORGERIES)
@pytest.mark.parametrize("name", ["paper", "format2/point-cloud"], ids=["corners", "multipliers"])
def test_a_forgery_fails(folder, name, forge):
    found = verdict(name)
    assert_not_proved(attempt(folder, found, **forge(theorem_of(found))))


def test_a_box_that_is_wider_in_its_last_digit_fails(folder):
    """By its eigenvalues, X then gives the rate 0.026225, and the certificate states 0.02626."""
    box = verdict("format1/paper").box
    wider = replace(box, lower=box.lower - exact([[0, 0.001]]))
    assert_not_proved(attempt(folder, verdict("format1/paper"), box=wider))


def test_a_lower_overshoot_fails(folder):
    assert_not_proved(attempt(folder, verdict("paper"), overshoot=Fraction(4)))


def test_a_wider_range_fails(folder):
    problem = replace(verdict("paper").problem, ranges=((Fraction(0), Fraction(2)),))
    assert_not_proved(attempt(folder, verdict("paper"), problem=problem))


def test_an_empty_box_fails_although_all_its_solutions_decay(folder):
    result = attempt(folder, verdict("paper"), box=widened(verdict("paper").box, -1))
    assert result.returncode != 0
    assert 'Unable to unify "true" with "false"' in result.stderr


def test_the_definitions_admit_a_switched_solution_and_a_growing_one(folder):
    shutil.copy(Path(__file__).with_name("Examples.v"), folder)
    result = run(folder, "coqc", "-Q", ".", "Lpvsym", "Examples.v")
    assert (result.returncode, result.stderr) == (0, "")
