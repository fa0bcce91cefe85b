"""The exported schedules: the bound on their rounding, and what is refused because of it."""

import ctypes
import random
import re
import shutil
import subprocess
import tomllib
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from lpvsym import InputError
from lpvsym.control.export.compiler import FormulaCompiler
from lpvsym.control.export.gain import AppliedGain
from lpvsym.control.export.precision import DOUBLE, SINGLE
from lpvsym.control.export.statements import Assignment, Writer
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.limits.caps import Limits
from lpvsym.verifier.model.plant import Plant
from lpvsym.verifier.model.problem import Box
from tests.control import certified, scheduled
from tests.control.certified import Controller
from tests.control.compiled import Compiled, self_test

pytestmark = [
    pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc"),
    pytest.mark.filterwarnings("ignore:no guarantee"),
]
FORMS = (
    *("({}+{})", "({}-{})", "({}*{})", "({}/(1.5+{}^2))", "({})^3", "sin(7*{})", "cos({}*pi)"),
    *("tan(tanh({}))", "exp(sin({}))", "log(1.01+cos({}))", "sqrt(0.1+{}^2)", "((1000+{})-1000)"),
)
LEAVES = ("v", "k", "0.3", "(v-2.1)", "(sin(v-2)/(v-2))", "interp1([1,1.7,1.701,3],[9,0.1,5,-1],v)")
ONE_FORMULA = (("0.1", "0"), ("0", "v/7"))


def drawn(generator, depth):
    if not depth:
        return generator.choice(LEAVES)
    return generator.choice(FORMS).format(*(f"({drawn(generator, depth - 1)})" for _ in "ab"))


def interp1(x, y, at):
    k = sum(point <= at for point in x[1:-1])
    return y[k] + (y[k + 1] - y[k]) * (at - x[k]) / (x[k + 1] - x[k])


def precisely(text):
    """The formula as a function of k and v in mpmath, with Python as its parser."""
    code = re.sub(r"\b\d+(\.\d+)?", r"mpf('\g<0>')", text).replace("^", "**")
    return eval(f"lambda k, v: {code}", vars(mpmath) | {"interp1": interp1})


def compiled_gain(formulas, law, precision, folder):
    ranges = [tuple(map(precision.nearest, ends)) for ends in formulas.ranges]
    writer = Writer(formulas.program, ranges, precision)
    body = writer.function(
        [Assignment(f"K[{k}]", x) for k, x in enumerate(law.gains)], ["rho"]
    ).body
    (folder / "gain.c").write_text(
        f"#include <math.h>\ntypedef {precision.c_type} real;\n"
        "static real clip(real x, real a, real b) { return x > b ? b : x > a ? x : a; }\n"
        f"{writer.preamble()}void gain(const real *rho, real *K) {{\n{body}}}\n"
    )
    subprocess.run(
        ["gcc", "-shared", "-fPIC", "gain.c", "-o", "g.so", "-lm"], cwd=folder, check=True
    )
    return ctypes.CDLL(str(folder / "g.so")).gain


def errors_and_bounds(texts, precision, folder, points):
    problem = scheduled.problem(replace(scheduled.FORMULAS, gain=(texts,)), measured=None)
    formulas, zero = FormulaCompiler(Plant(problem, Limits())), Matrix.zeros(1, len(texts))
    law = AppliedGain.of(formulas, Box(zero, zero), adapts=False)
    gain, references = compiled_gain(formulas, law, precision, folder), [*map(precisely, texts)]
    K, worst = np.empty(len(texts), precision.dtype), np.zeros(len(texts))
    with mpmath.workdps(40):
        for point in points:
            true = [mpmath.mpf(x) for x in point]
            gain(np.array([*map(float, true)], precision.dtype).ctypes, K.ctypes)
            errors = [abs(f(*true) - x) for f, x in zip(references, K.tolist(), strict=True)]
            worst = np.maximum(worst, np.array(errors, dtype=float))
    return worst, law.rounding(precision).error


@pytest.mark.parametrize("precision", [SINGLE, DOUBLE], ids=["single", "double"])
def test_the_bound_holds_for_drawn_formulas_and_is_not_idle(precision, tmp_path, monkeypatch):
    monkeypatch.setattr("lpvsym.control.export.subdivision._MOST_STEPS", 15_000)
    generator = random.Random(precision.size)
    texts = (*LEAVES, *(drawn(generator, 2) for _ in range(8)))
    spans = [(1, 3)] * 60 + [(1.6999, 1.7011)] * 30
    points = [(str(generator.uniform(1, 2)), str(generator.uniform(*span))) for span in spans]
    errors, bounds = errors_and_bounds(texts, precision, tmp_path, [("1", "3"), *points])
    assert (errors <= bounds).all() and np.isfinite(bounds).all()
    assert np.median(errors / bounds) > 0.03


def test_single_precision_names_a_tolerance_that_then_covers_it(tmp_path):
    some = scheduled.own_gain(((0.01, 0.01), (0.01, 0)), ONE_FORMULA)
    with pytest.warns(UserWarning, match="does not cover the rounding") as caught:
        certified.export(some, tmp_path, precision="single")
    advice = str(caught.pop().message)
    one = tomllib.loads(re.search(r"gain_tolerance = \S+", advice)[0])["gain_tolerance"]
    each = tomllib.loads("each = " + re.search(r"\[\[.*\]\]", advice)[0])["each"]
    for tolerance in (one, tuple(map(tuple, each))):
        certified.export(scheduled.own_gain(tolerance, ONE_FORMULA), tmp_path, precision="single")
        assert "does not cover" not in (tmp_path / "cart_controller.h").read_text()
    with pytest.raises(InputError, match="rounding can move K2_2"):
        certified.export(
            scheduled.own_gain(each[1][1] / 2, ONE_FORMULA), tmp_path, precision="single"
        )


@pytest.mark.parametrize(
    ("gain", "precision"), [(ONE_FORMULA, "double"), ((("0.25", "0"), ("0", "1")), "single")]
)
def test_a_gain_with_no_tolerance_is_covered_by_its_first_proof(gain, precision, tmp_path):
    header, *_ = certified.export(scheduled.own_gain(gain=gain), tmp_path, precision=precision)
    assert "still proves" in " ".join(header.read_text().replace("\n *", "").split())
    assert self_test(tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("entry", "tolerance", "precision", "message"),
    [
        ("(v/7+1e9)-1e9", 0, "double", "and its gain_tolerance is 0"),
        ("(v/7+1e4)-1e4", 0, "single", "and its gain_tolerance is 0"),
        ("v/7", 1e-20, "double", "and its gain_tolerance is 1e-20"),
        ("v*1e20*1e20/1e30/1e11", 0.01, "single", "cannot be bounded for K2_2"),
        ("v*1e40/1e41", 0.01, "single", "beyond single precision"),
    ],
)
def test_a_formula_that_rounds_too_badly_is_refused(entry, tolerance, precision, message, tmp_path):
    verdict = scheduled.own_gain(tolerance, (("0", "0"), ("0", entry)))
    with pytest.raises(InputError, match=message):
        certified.export(verdict, tmp_path, precision=precision)


@pytest.mark.parametrize(
    ("make", "static"),
    [(scheduled.fixed_box, False), (scheduled.adapting, False), (scheduled.adapting, True)],
)
def test_c_takes_the_measured_parameter_and_finds_its_gain(make, static, tmp_path):
    certified.export(make(), tmp_path, static=static, alpha=None if static else 1)
    c = Compiled(tmp_path, (2, 2))
    for v in (1, 2.6):
        for _ in range(8):
            u, held = c.step([1, 2], [v], 1e9)
        K = scheduled.schedule(v)[0] if static else scheduled.lqr(v)
        assert not held and u == pytest.approx(-K @ [1, 2]) and pytest.approx(K) == c.K
    after, held = c.step([1, 2], [np.nan], 1)
    assert held and after == pytest.approx(u)


def test_in_single_precision_the_offset_keeps_the_gain_certified(tmp_path):
    """Against the walls, where the schedule's rounding would otherwise take the gain outside."""
    certified.export(scheduled.adapting(), tmp_path, precision="single")
    c, half = Compiled(tmp_path, (2, 2), K0=scheduled.lqr(2) + 0.01), Fraction(str(scheduled.HALF))
    assert pytest.approx(Controller(scheduled.adapting()).K + 0.01, abs=1e-6) == c.K
    for k, v in enumerate(np.random.default_rng(0).uniform(1, 3, 200)):
        c.state[:] = (1e9, -np.inf, np.nan)[k % 3]
        c.step([0, 0], [v], 0)
        K_s, w = scheduled.schedule(v)
        assert 0.9999 * half < np.abs((c.K - K_s) / w).min() <= np.abs((c.K - K_s) / w).max() < half
