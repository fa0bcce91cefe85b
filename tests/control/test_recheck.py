"""The proofs, checked again with the rounding of the exported code."""

import random
import shutil
from fractions import Fraction

import numpy as np
import pytest

from lpvsym.control.controller.design import FloatDesign
from lpvsym.control.export.c99 import as_c
from lpvsym.control.export.coefficients import CoefficientErrors
from lpvsym.control.export.compiler import FormulaCompiler
from lpvsym.control.export.law import Law
from lpvsym.control.export.precision import SINGLE
from tests.control import loops
from tests.control.certified import export
from tests.control.compiled import Compiled

pytestmark = [
    pytest.mark.filterwarnings("ignore:no guarantee"),
    pytest.mark.filterwarnings("ignore:no equation depends"),
    pytest.mark.filterwarnings("ignore:this code does not check"),
]

LOOP = """
[parameters]
v = [1, 2]
[plant]
inputs = ["u"]
sensors = ["y"]
equations = '''
x' = u - x
y = {sensor}
'''
[controller]
dt = {dt}
references = ["r"]
equations = '''
{law}
'''
{more}
"""
PI = """
wanted = (v/3 + 0.1)*(r - y) + sum/v
u = sat(wanted, -0.35, 0.35*v)
next(sum) = sum + dt*(r - y + 0.7*(u - wanted))
"""


def loop(law, sensor="x", dt=0.1, more=""):
    return LOOP.format(law=law, sensor=sensor, dt=dt, more=more)


def said(text, precision="single"):
    code = as_c(FloatDesign.of(loops.searched(text)), precision=precision)
    return code.notes[-1], [x for x in code.warnings if "rounding" in x]


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_the_compiled_step_is_within_the_errors_of_its_coefficients(tmp_path):
    verdict = loops.searched(loop(PI, dt=[0.09, 0.1]))
    compiler = FormulaCompiler(verdict.plant)
    law = Law.of(compiler, FloatDesign.of(verdict).equations)
    bounds = CoefficientErrors(compiler, law, (), SINGLE).bounds[law.updates[0]]
    export(verdict, tmp_path, precision="single")
    c, generator, shares = Compiled(tmp_path, (1, 1)), random.Random(0), []
    for _ in range(300):
        y, r, state = (generator.gauss(0, 1) * 10 ** generator.uniform(-6, 1) for _ in range(3))
        v, dt, state = generator.uniform(1, 2), generator.uniform(0.09, 0.1), np.float32(state)
        c.init([state])
        c.set_references([r])
        ((u,), _), found = c.step([y], [v], dt), Fraction(float(c.state[3]))
        y, r, state, v, dt, u = map(Fraction, (y, r, float(state), v, dt, u))
        wanted = (v / 3 + Fraction("0.1")) * (r - y) + state / v
        error = found - state - dt * (r - y + Fraction("0.7") * (u - wanted))
        signals = {"y": y, "r": r, "xc": state, "sat": u}
        shares.append(abs(error) / sum(e * abs(signals[x.name]) for x, e in bounds.items()))
    assert 0.1 < max(shares) <= 1


@pytest.mark.parametrize(("limit", "is_covered"), [(0.71, True), (0.7, False)])
def test_a_limit_that_is_computed_may_be_passed_by_its_rounding(limit, is_covered):
    more = f"[requirements]\ninitial_states = [0.1]\ninput_limit = {limit}\ndamping = 0.1"
    note, warnings = said(loop("u = sat(-v*y, -0.35, 0.35*v)", more=more))
    assert ("switching_stable, initial_states and input_limit." in note) == is_covered
    assert any("input_limit has no room" in x for x in warnings) != is_covered
    assert "still proves switching_stable" in note and "damping" not in note


def test_a_constant_limit_is_not_passed_by_its_rounding():
    more = "[requirements]\ninitial_states = [9]\ninput_limit = 0.1"  # the nearest float is above
    assert "initial_states and input_limit." in said(loop("u = sat(-y, -0.1, 0.1)", more=more))[0]


@pytest.mark.parametrize(
    "law",
    [
        "u = -y\nnext(sum) = 0.99999*sum + (v*1000 - 1000*v)*sum",
        "u = sat(-y, -1e-50, 1)",  # that limit is 0 in single precision
        "u = 10000000*y - 10000000.1*y",
    ],
)
def test_a_proof_with_no_room_is_not_said_to_cover_the_code(law):
    note, (warning,) = said(loop(law))
    assert "No proof covers" in note and "switching_stable has no room" in warning
    note, warnings = said(loop(law), "double")
    assert "still proves switching_stable." in note and not warnings


@pytest.mark.parametrize(
    ("law", "sensor", "cause"),
    [
        ("u = -y - y^3", "x", "a constant or a nonlinear term"),
        ("u = -sin(y)", "x", "a constant or a nonlinear term"),
        ("u = -y/(1 + y)", "x", "a constant or a nonlinear term"),
        ("u = 1 - y", "x + 1", "a constant or a nonlinear term"),
        ("u = 0.3*y - 0.1*3*y", "x + 1", "signals are not 0 at the trim"),
        ("u = sat(0*y, -1, 1)", "x", "the argument of a limit is constant"),
        ("u = 0*sat(0*y + 0.1, -v, v) - y", "x", "signals are not 0 at the trim"),
    ],
)
def test_an_error_that_is_not_relative_is_not_covered(law, sensor, cause):
    note = as_c(FloatDesign.of(loops.searched(loop(law, sensor)))).notes[-1]
    assert "not covered" in note and cause in note
