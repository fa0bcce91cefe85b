"""The report on a loop with equations, limits, a clock or an observer."""

import pytest
import sympy

from lpvsym.reporting.assembly import build
from lpvsym.reporting.selection import chosen_parts
from tests.display import loops
from tests.report.programs import typeset_in_two_columns
from tests.report.reading import Page, as_latex, value
from tests.verifier.build import check
from tests.verifier.rules import documents as d

pytestmark = pytest.mark.usefixtures("without_figures")


def labels(verdict, names):
    return [x.label for x in build(verdict, "x", parts=chosen_parts(names, False)).sections]


def test_the_review_comes_first_and_each_part_stands_alone():
    review, appendix = (labels(loops.returning(), x) for x in ("review", "appendix"))
    assert review == ["summary", "loop", "envelope", "attraction"]
    assert appendix[:3] == ["verdict", "plant", "nonlinear"]
    assert labels(loops.returning(), None) == review + appendix[1:]


def test_equations_stand_beside_their_matrices():
    problem = d.design("x v", r=(1, 2), equations="x'=v r*v'=3*sin(x)-v+u", gain="4 1")
    page, r = Page.of(check(d.certificate(problem))), sympy.Symbol("r")
    assert "r*v' = 3*sin(x) - v + u" in page.text("plant")
    shown = page.formulas("plant")
    assert (value(shown["A"]), value(shown["B"])) == ([[0, 1], [3 / r, -1 / r]], [[0], [1 / r]])
    assert "sinc" in page.formulas("nonlinear")["F"] and "quasi-LPV" in page.text("nonlinear")


def test_a_controller_with_a_state_and_its_whole_loop():
    """x' = -x + u and u = -2x - i with i' = x give s^2 + 3s + 1."""
    page = Page.of(loops.integrating())
    assert "i' = x" in page.text("box")
    shown = page.formulas("box")
    assert [value(shown[name]) for name in ("B_c", "C_c", "D_c")] == [1, -1, -2]
    assert [value(page.formulas("region")[name]) for name in ("c_1", "c_2")] == [3, 1]


def test_a_discrete_loop_has_only_the_inequality_of_its_jump():
    page = Page.of(loops.discrete())
    assert page.displays("lyapunov")[0].replace(" ", "") == "V**(+)-V<0"
    assert "c0 and every" in page.text("region")


def test_the_observer_is_printed():
    page = Page.of(loops.observing())
    assert "observer" in page.text("summary") and value(page.formulas("box")["L"]) == 1


def test_the_region_lists_the_kernels_own_conditions():
    page = Page.of(loops.returning())
    names = [line[0] for line in page.tables("margins")[0]]
    assert names == ["low limit 1 in flow", "high limit 1 in flow", "flow", "initial states"]
    assert "2 times the initial states" in page.text("attraction")
    assert "not proved" in Page.of(loops.too_far()).text("attraction")


def test_the_classical_margins_follow_from_the_proved_disk():
    """A disk margin of 1 lets the gain triple, or the phase turn by 2 arctan(1/2)."""
    (row,) = Page.of(loops.half_met()).tables("envelope")[0]
    assert row[:3] == ["1", "±9.54 dB", "±53.1°"]


def test_the_legs_of_a_run_are_listed():
    (legs,) = Page.of(loops.switching()).tables("witnesses")
    assert legs == [["1", "0.785", "1"], ["2", "0.785", "4"]]


def test_names_in_equations_stay_text(tmp_path):
    x, u = r"\input{x}_%", "<b>$&"
    problem = d.design(x, u, equations=f"`{x}`'=sat(`{u}`,-1,1)+`{x}`^2*exp(`{x}`)", gain=1)
    verdict = check(d.certificate(problem))
    page = Page.of(verdict)
    assert x in page.text("nonlinear") and u in page.text("nonlinear")
    assert not page.section("nonlinear").findall(".//b")
    (tmp_path / "odd.tex").write_text(as_latex(verdict, fragment=True), "ascii")
    assert x in " ".join(typeset_in_two_columns(tmp_path, "odd"))
