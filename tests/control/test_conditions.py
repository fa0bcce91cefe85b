"""The header, the summary and the report state the same conditions, and the C step checks them."""

import shutil
import subprocess
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from scipy.optimize import linprog

import lpvsym
from lpvsym.control.controller.design import FloatDesign
from lpvsym.control.export import hull
from lpvsym.control.export.c99 import as_c
from lpvsym.control.export.precision import DOUBLE, SINGLE
from lpvsym.control.export.text import identifier
from lpvsym.verifier.display.conditions import conditions
from tests.control import certified, scheduled
from tests.control.compiled import FLAGS, Compiled
from tests.report.reading import Page

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
HELD, RHO_OUTSIDE, DT_OUTSIDE, U_NOT_FINITE = 1, 2, 4, 8

# At (1, 1), which is inside both ranges, the loop has the pole +1.
TRIANGLE = """
[parameters]
names = ["a", "b"]
vertices = [[0, 0], [1, 0], [0, 1]]
[plant]
A = [["2*a+2*b"]]
B = [[1]]
[controller]
gain = [[3]]
gain_tolerance = 0.01
sample_time = 0.01
"""
# Sampled with the period T, this loop has the pole 1 - 2T. It is stable up to T = 1, but decays
# at the rate 1.9 only up to T = 0.65.
INTEGRATOR = "[plant]\nA = [[0]]\nB = [1]\n[controller]\ngain = [2]\ngain_tolerance = 0.001\n"
DECAY = "[requirements]\ndecay_rate = 1.9\n"
# The pole is 1 - bKT with K near 1, so the loop diverges at T = 3.
ADAPTING = """
[parameters]
b = [1, 2]
[plant]
A = [[0]]
B = [["b"]]
[weights]
Q = 1
R = 1
[controller]
lower = [0.9]
upper = [1.1]
"""


@cache
def verdict_of(text, margins=False):
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "design.toml").write_text(text)
        return lpvsym.certify(path, solver="none", margins=margins)


def header(verdict):
    """Its words, on one line."""
    text, *_ = as_c(FloatDesign.of(verdict)).files.values()
    return " ".join(text.replace("\n *", " ").split())


def written(verdict, folder, **options):
    """The source's path."""
    (h, declarations), (c, source), _ = as_c(FloatDesign.of(verdict), **options).files.items()
    (folder / h).write_text(declarations)
    (folder / c).write_text(source)
    return folder / c


def flags_of(verdict, folder, **options):
    written(verdict, folder, **options)
    c = Compiled(folder, (verdict.problem.m, verdict.problem.n))
    return lambda x, rho, dt: c.step(x, rho, dt)[1]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: verdict_of(TRIANGLE), "convex hull of the vertices (0, 0), (1, 0) and (0, 1)."),
        (scheduled.adapting, "k stays in [1, 2] and v stays in [1, 3]"),
        (certified.slow, "|d rho/dt| <= 0.1."),
        (lambda: scheduled.own_gain(1e-5), "within 0.00001 of the given one"),
    ],
)
def test_all_three_state_every_condition(make, expected, monkeypatch):
    monkeypatch.setattr("lpvsym.reporting.sections.figures.plates", lambda *_, **__: [])
    verdict = make()
    sentences = [sentence for condition in conditions(verdict) for sentence in condition.sentences]
    for shown in (header(verdict), repr(verdict), Page.of(verdict).text("summary")):
        assert expected in shown and all(sentence in shown for sentence in sentences)


def test_no_sample_time_is_offered_at_which_a_requirement_is_not_proved():
    assert "SAMPLE_TIME_MAX" in (alone := header(verdict_of(INTEGRATOR, margins=True)))
    assert "Stability alone, and no other claim or figure" in alone

    verdict = verdict_of(INTEGRATOR + DECAY, margins=True)
    assert verdict.verdict == "proved" and verdict.proved_sample_time > 0.65
    assert "SAMPLE_TIME_MAX" not in header(verdict) and "apart" not in header(verdict)
    assert "says nothing of the requirements" in repr(verdict)

    met = header(verdict_of(f"{INTEGRATOR}sample_time = 0.01\n{DECAY}", margins=True))
    assert "SAMPLE_TIME_MAX 0.01 " in met and "Stability alone" not in met

    unmet = verdict_of(f"{INTEGRATOR}sample_time = 0.7\n{DECAY}")
    assert unmet.claims["sampled_stable"] == "proved" and "SAMPLE_TIME_MAX" not in header(unmet)


@pytest.mark.parametrize(
    ("timing", "claim"),
    [
        ("", "quadratically_stable"),
        ("sample_time = 0.1", "sampled_stable"),
        ("sample_time = 3", ""),
    ],
)
def test_a_wrong_measurement_is_excused_only_by_a_proof_for_the_stated_loop(timing, claim):
    verdict = verdict_of(ADAPTING + timing)
    assert verdict.claims["quadratically_stable"] == "proved"
    for shown in (header(verdict), repr(verdict)):
        assert (f"{claim} holds even if rho is measured wrongly" in shown) == bool(claim)


def test_figures_that_leave_out_the_timing_say_so():
    lines = repr(verdict_of(TRIANGLE)).splitlines()
    titles = [line for line in lines if line.startswith(("Distance", "X (exact"))]
    assert len(titles) == 2 and all("in continuous time" in title for title in titles)


def test_the_summary_shows_how_a_list_of_matrices_was_read():
    listed = ADAPTING.replace("A = [[0]]", 'A = ["[0.5]", "[-4]"]')
    assert "\n  A = [0.5] + b [-4]\n" in repr(verdict_of(listed))


@needs_gcc
@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_step_flags_what_is_not_proved(precision, tmp_path):
    flags = flags_of(verdict_of(TRIANGLE), tmp_path, precision=precision)
    for a in np.linspace(0, 1, 31):
        assert flags([1], [a, 1 - a], 0.01) == flags([1], [a, 0], 0.001) == 0
    for rho in ([1, 1], [0.5, 0.5001], [-1e-9, 0], [1e30, -1e30]):
        assert flags([1], rho, 0.01) == RHO_OUTSIDE
    for dt in (0.010001, -0.01, np.inf, np.nan):
        assert flags([1], [0, 0], dt) == DT_OUTSIDE
    largest = np.finfo(np.float32 if precision == "single" else float).max
    for x in (np.nan, -np.inf, largest):
        assert flags([x], [0, 0], 0.01) == U_NOT_FINITE
    assert flags([1], [np.nan, 0], 0.01) == HELD


@needs_gcc
def test_a_step_that_adapts_flags_the_same(tmp_path):
    flags = flags_of(verdict_of(ADAPTING + "sample_time = 0.1"), tmp_path)
    assert flags([1], [1], 0.1) == flags([1], [2], 0.1) == 0
    assert flags([np.nan], [2.001], 0.11) == RHO_OUTSIDE + DT_OUTSIDE + U_NOT_FINITE
    assert flags([1], [0.999], 0) == RHO_OUTSIDE + HELD


@needs_gcc
def test_only_the_measured_parameters_are_checked(tmp_path):
    flags = flags_of(scheduled.adapting(), tmp_path)
    assert [flags([1, 1], [v], 1) for v in (0.9, 2.5, 3.1)] == [RHO_OUTSIDE, 0, RHO_OUTSIDE]


@needs_gcc
def test_no_step_of_a_loop_that_diverges_passes(tmp_path):
    assert flags_of(verdict_of(ADAPTING + "sample_time = 3"), tmp_path)([1], [1], 3) == DT_OUTSIDE


@needs_gcc
@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("-funsafe-math-optimizations", "without -funsafe-math-optimizations"),
        ("-freciprocal-math", "without -funsafe-math-optimizations"),
        ("-fsingle-precision-constant", "without_fsingle_precision_constant"),
    ],
)
def test_flags_that_change_the_arithmetic_are_refused(flag, message, tmp_path):
    command = ["gcc", *FLAGS, "-fsyntax-only", written(certified.paper(), tmp_path)]
    subprocess.run(command, check=True)
    result = subprocess.run([*command, flag], capture_output=True, text=True)
    assert result.returncode and message in result.stderr


def test_designs_with_long_or_foreign_names_get_their_own_identifiers():
    names = ["крен", "тангаж", "roll α", "roll β", "a" * 32 + "1", "a" * 32 + "2", "?", "!"]
    assert len({identifier(name)[:31] for name in names}) == len(names)
    assert identifier("Rückführung – 2") == "ruckfuhrung_2"


HULLS = {
    "cloud": np.random.default_rng(0).integers(-9, 9, (30, 4)) * [1, 1000, 1, 1] + [0, 0, 500, 0],
    "cube": np.array(list(product((0, 1), repeat=3))),
    "flat": np.array([[0, 0, 3], [3, 0, 0], [0, 3, 0], [1, 1, 1]]),
    "line": np.array([[0, 1, 5], [2, 7, 5], [1, 4, 5]]),
    "point": np.array([[1, 2]]),
}


@pytest.mark.parametrize("precision", [SINGLE, DOUBLE], ids=lambda x: x.name)
@pytest.mark.parametrize("name", HULLS)
def test_the_faces_agree_with_a_linear_program(name, precision):
    vertices, generator = HULLS[name], np.random.default_rng(0)
    rows = hull.faces([tuple(map(Fraction, vertex)) for vertex in vertices.tolist()], precision)
    rows, equations = rows.astype(precision.dtype), np.vstack([vertices.T, np.ones(len(vertices))])

    def passes(rho):
        return (rows[:, :-1] @ rho.astype(precision.dtype) <= rows[:, -1]).all()

    assert all(map(passes, vertices))
    mean, spread = vertices.mean(axis=0), np.ptp(vertices, axis=0) + 1
    for k in range(30):
        rho = mean + 2 * (generator.dirichlet(np.full(len(vertices), 0.1)) @ vertices - mean)
        rho += k % 2 * 0.1 * spread * generator.normal(size=len(rho))
        found = linprog(np.zeros(len(vertices)), A_eq=equations, b_eq=[*rho, 1])
        assert passes(rho) == found.success


def test_a_hull_with_too_many_faces_is_refused(monkeypatch):
    monkeypatch.setattr(hull, "_MOST_FACES", 2)
    with pytest.raises(lpvsym.InputError, match="has 3 faces"):
        header(verdict_of(TRIANGLE))
