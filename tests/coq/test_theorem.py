"""Which designs get a theorem, and what it says. None of this needs Coq."""

from dataclasses import fields, replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.linalg import eigh

from lpvsym import InputError, Problem
from lpvsym.coq.folder import as_coq
from lpvsym.coq.theorem import theorem_of
from lpvsym.verifier.model import problem as records
from lpvsym.verifier.model.plant import open_loop
from tests.control import certified
from tests.control.certified import array
from tests.coq.stored import export, verdict
from tests.display import loops
from tests.verifier.rules import documents as d


def scalar(tmp_path, plant="", controller="gain = [[3]]"):
    """x' = rho x + u for rho in [0, 1], with a gain of the user's own."""
    path = tmp_path / "scalar.toml"
    path.write_text(
        f'[parameters]\nrho = [0, 1]\n[plant]\nA = [["rho"]]\nB = [[1]]\n{plant}\n'
        f"[controller]\ngain_tolerance = [[0.5]]\n{controller}\n"
    )
    box = records.Box(certified.exact([[-0.5]]), certified.exact([[0.5]]))
    return certified.by_common_x(Problem.from_file(path), [[1]], box=box)


@pytest.mark.parametrize(
    ("name", "causes"),
    [
        (
            "format2/lane-keeping-auto",
            ["and A is not", "has a schedule", "has a sample_time", "has a delay"],
        ),
        ("two-mass-spring", ["one X for the whole range and box, and quadratically_stable is ref"]),
        ("cart-pole-angle-only", ["quadratically_stable is skipped"]),
        ("format2/interp1", ["a plant that is affine in its parameters"]),
        ("format2/storage-by-multipliers", ["has a schedule"]),
    ],
)
def test_a_refusal_names_all_that_is_missing(name, causes):
    with pytest.raises(InputError) as refusal:
        as_coq(verdict(name))
    assert all(x in said for x, said in zip(causes, refusal.value.messages, strict=True))


@pytest.mark.parametrize(
    ("plant", "controller", "cause"),
    [
        ("E = [[2]]", "gain = [[3]]", "no mass matrix"),
        ("", 'gain = [["3 + rho"]]', "gain follows the parameters"),
        ("", 'gain = [["pi"]]', "gain is not rational"),
        ("", "gain = [[3]]\nsample_time = 0.01", "has a sample_time"),
        ("", "gain = [[3]]\ndelay = 0.01", "has a delay"),
    ],
)
def test_a_common_x_is_refused_for_any_other_loop(plant, controller, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        as_coq(scalar(tmp_path, plant, controller))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (loops.returning, "limits or nonlinear terms"),
        (loops.pendulum, "has equations"),
        (loops.integrating, "matrices or equations of its own"),
        (loops.observing, "has an observer"),
        (loops.discrete, "has a dt"),
        (lambda: loops.digital(3), "has a dt"),
        (lambda: loops.stable(d.scalar(trim={"x": 1})), "has a trim"),
        (lambda: loops.stable(d.scalar(gain=None, Dc=-1)), "matrices or equations of its own"),
    ],
)
def test_every_other_kind_of_loop_is_refused(make, cause):
    with pytest.raises(InputError) as refusal:
        as_coq(make())
    assert any(cause in message for message in refusal.value.messages)


def test_the_class_takes_account_of_every_field_of_a_problem():
    """A field that changes the loop must be stated in Design.v, or refused in theorem.py."""
    stated = "parameters states inputs ranges vertices A B box gain gain_tolerance"
    refused = (
        "E sample_time delay least_delay dt discrete equations actuators trim saturation "
        "controller_equations controller_states references Ac Bc Cc Dc L process_noise "
        "measurement_noise"
    )
    no_part_of_the_loop = (
        "name Q C R X rates requirements formulas constants definitions units measured scheduled "
        "disturbances outputs Bw Cz Dz Dzw N sensors Cy Dy Dyw"
    )
    present = {x.name for record in (records.Problem, records.Formulas) for x in fields(record)}
    assert present == set(f"{stated} {refused} {no_part_of_the_loop}".split())


def test_the_figures_are_those_of_the_certificate():
    theorem = theorem_of(found := verdict("paper"))
    assert (theorem.rate, theorem.overshoot) == (found.decay_rate, found.overshoot)
    assert theorem.box == found.box


def test_a_fixed_gain_is_the_middle_of_the_box(tmp_path):
    """The slowest loop is x' = (1 - 2.5) x, and the inequality is strict."""
    theorem = theorem_of(scalar(tmp_path))
    assert theorem.box.lower.entries() + theorem.box.upper.entries() == [2.5, 3.5]
    assert (theorem.rate, theorem.overshoot) == (Fraction("1.49"), 1)


@pytest.mark.parametrize("make", [certified.paper, certified.varying_b])
def test_derived_figures_are_within_a_percent_of_the_best_for_that_x(make):
    theorem = theorem_of(found := make())
    plant, box, X = found.plant, theorem.box, array(theorem.X)
    gains = product(*zip(array(box.lower).flat, array(box.upper).flat, strict=True))
    rates = []
    for rho, K in product(plant.polytope.corners(), gains):
        A, B = map(array, plant.at(rho, open_loop))
        form = X @ (A - B @ np.reshape(K, box.lower.shape))
        rates.append(-eigh(form + form.T, X, eigvals_only=True).max() / 2)
    assert 0.99 <= theorem.rate / min(rates) <= 1
    assert 1 <= theorem.overshoot / np.linalg.cond(X) ** 0.5 <= 1.02


def test_the_file_shows_the_problem_and_its_hash():
    found = verdict("paper-box")
    text = " ".join(as_coq(found)["Design.v"].split())
    assert f"problem_sha256 {found.problem_sha256}" in text
    assert 'region := Ranges [ [0.5; 2] (* "rho" *)];' in text
    assert '(* constant *) [ [ 0; 1]; [-0.2; 1]]; (* times "rho" *) [ [-1; 0]; [ 0; 0]]];' in text


def test_a_name_neither_ends_its_comment_nor_its_line():
    problem = replace(certified.case("paper-box"), name='a*) "b"\n(*c*d')
    text = as_coq(certified.by_common_x(problem, certified.PAPER_X))["Design.v"]
    assert r'The design "a\x2a) \x22b\x22\n(\x2ac*d".' in text


def test_the_command_refuses_another_class_and_writes_nothing(tmp_path, capsys):
    assert export("two-mass-spring", tmp_path / "out") == 2
    said = capsys.readouterr().err
    assert "two-mass-spring.cert.json: the theorem in Coq needs one X" in said
    assert "--unproved" not in said
    assert not (tmp_path / "out").exists()


def test_a_verdict_that_is_not_proved_needs_a_flag_and_stands_in_the_file(tmp_path):
    assert export("format1/given-x", tmp_path) == 2
    assert export("format1/given-x", tmp_path, "--unproved") == 0
    assert 'verdict is "undecided"' in (tmp_path / "Design.v").read_text()
