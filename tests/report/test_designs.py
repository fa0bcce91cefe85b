"""Formulas, schedules and given gains, in the summary and in the report."""

import re
from fractions import Fraction
from itertools import product

import pytest
import sympy
from scipy.interpolate import RegularGridInterpolator

from lpvsym.verifier.display.advice import Remedy, remedies
from lpvsym.verifier.display.claims import statement
from lpvsym.verifier.display.problem import plant_summary
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.plant import Plant, schedule
from tests.report import designs
from tests.report.reading import Page, stored, value
from tests.verifier import build as b
from tests.verifier.earlier.honest import HONEST

pytestmark = pytest.mark.usefixtures("without_figures")


def test_formulas_are_shown_as_they_were_written():
    verdict = designs.car()
    for shown in (plant_summary(verdict.problem), Page.of(verdict).text("plant")):
        assert "2*(Cf+Cr)/(m*v)" in shown and "Cf+1" in shown and "14" not in shown
        assert "no term in" in shown and "rad" in shown
    assert "[0, pi/2]" in plant_summary(designs.pendulum().problem)
    assert Page.of(designs.pendulum()).tables("summary")[1][0][:3] == ["angle", "0", "pi/2"]


def test_a_grid_is_listed_point_by_point():
    rows = Page.of(designs.scheduled()).tables("plant")[0]
    assert [value(x) for _, x in rows] == list(value("0, 0.25, 1, 1.5, 2, 2.25"))
    assert [value(at) for at, _ in rows] == list(product((0, 1, 3), (0, 1)))


def test_the_claims_about_the_believed_plant_say_so():
    verdict = designs.car()
    believed = {claim for claim in verdict.claims if "believed" in statement(verdict, claim)}
    assert believed == {"well_posed", "gains_enclosed", "convergent"}
    for shown in (repr(verdict), Page.of(verdict).text("summary")):
        assert "the believed plant has m = 3" in shown
    assert "believed" not in repr(designs.sampled_car())  # a given gain believes nothing


def slow_gain():
    """The same proof as for "slow-swing", but stated only up to a learning rate."""
    document = HONEST["slow-swing"]
    proof = document["claims"]["rate_stable"] | {"alpha_max": "1", "margin": "1/1000"}
    return b.check(document | {"claims": document["claims"] | {"rate_stable": proof}})


@pytest.mark.parametrize(
    ("verdict", "is_safe"),
    [
        (designs.car, True),
        (lambda: b.check(HONEST["slow-swing"]), True),
        (slow_gain, False),
        (lambda: b.check(HONEST["pieces"]), False),  # frozen loops only
        (designs.scheduled, False),  # a wrong parameter moves the band
    ],
)
def test_what_is_said_of_a_wrong_measurement(verdict, is_safe):
    shown = Page.of(verdict()).text("summary")
    assert ("a wrong value only moves the gain" in shown) == is_safe
    assert ("without error" in shown) != is_safe


def test_the_first_page_has_all_that_the_verdict_depends_on():
    page = Page.of(designs.sampled_car())
    _, parameters, required, _ = page.tables("summary")
    assert parameters == [
        ["v", "10", "35", "m/s", "3", "yes"],
        ["m", "2", "4", "", "0: it is constant", "no"],
    ]
    assert [line[:2] for line in required] == [
        [x, "undecided"] for x in ("phase_margin", "decay_rate")
    ]
    shown = page.text("summary")
    assert "at most 0.01 apart" in shown and "delay of at most 0.02" in shown
    assert "with no adaptation" in shown and "Reviewed by" in shown


def test_a_delay_alone_is_not_taken_for_a_sample_time():
    page = Page.of(designs.sampled_car("delay = 0.02"))
    assert "proves no sample time" in page.text("summary")
    assert "no sample time is covered" in page.text("sampling")


def test_with_sampling_no_other_claim_is_taken_for_the_sampled_loop():
    verdict = designs.sampled_car()
    for claim in ("frozen_stable", "quadratically_stable", "rate_stable"):
        assert statement(verdict, claim).endswith("(in continuous time, without the delay)")
    for claim in ("sampled_stable", "meets_requirements"):
        assert "while the parameters keep to their rates" in statement(verdict, claim)


def test_a_witness_shows_the_gain_and_not_its_offset():
    verdict = designs.unstable_band()
    assert re.search(r"the gain \[0.5\] .* pole 0.5 ", verdict.reasons["frozen_stable"])
    shown = Page.of(verdict).formulas("witnesses")
    assert [value(shown[name]) for name in ("K", "Δ", "A_K")] == list(value("1/2, -1, 1/2"))


def test_a_witness_with_a_cosine():
    verdict = designs.pendulum()
    assert verdict.reasons["frozen_stable"].endswith("[0] is unstable, with pole 1.08")
    shown = Page.of(verdict).text("witnesses")
    assert "1.08060…" in shown and "irrational" in shown


def test_the_printed_schedule_can_be_pasted():
    (pasted,) = re.findall(r"^  gain = \[$.*?^  \]$", repr(designs.scheduled()), re.M | re.S)
    plant = Plant(designs.read(designs.GRID.replace('schedule = "auto"', pasted)), DEFAULT_LIMITS)
    table = RegularGridInterpolator(([0, 1, 3], [0, 1]), [[1, 1.5], [2.5, 3], [4, 5]])
    for rho in product(map(Fraction, ("0", "0.3", "2.5")), map(Fraction, ("0.2", "1"))):
        assert plant.at(rho, schedule)[0][0, 0] == pytest.approx(table([*map(float, rho)])[0])


def test_offsets_are_not_taken_for_gains():
    verdict = designs.scheduled()
    assert "these are not gains" in repr(verdict) and "Gains (" not in repr(verdict)
    assert "offsets, and not gains" in Page.of(verdict).text("box")


def test_the_remedy_that_gives_up_least_comes_first():
    assert remedies(stored("missile-autopilot")) == [Remedy.SCHEDULE, Remedy.RANGE, Remedy.FIT]
    switching = b.check((b.FROZEN / "switching-unstable.cert.json").read_bytes())
    assert remedies(switching)[0] == Remedy.RATES
    assert remedies(designs.pendulum()) == remedies(designs.unstable_band()) == [Remedy.RANGE]
    assert remedies(stored("paper")) == []


def test_a_given_gain_shows_its_sampled_cost():
    """A gain K costs (1 + K^2) / 2(1 + K): that is 1/2 at K = 1, and sqrt(2) - 1 at best."""
    text = "[plant]\nA = [[-1]]\nB = [1]\n[weights]\nQ = 1\nR = 1\n[controller]\ngain = [1]"
    shown = Page.of(designs.checked(text, **designs.stable())).text("box")
    assert re.search(r"not proved: .* at most 1\.21 times", shown)


def test_a_cleared_denominator_is_said_and_shown():
    page = Page.of(designs.car())
    c_0, c_1 = (value(page.formulas("region")[name]) for name in ("c_0", "c_1"))
    v, m, K = sympy.symbols("v m K_1")
    assert sympy.cancel(c_1 / c_0 - (K - 14 / (m * v)) / m) == 0
    assert c_0.subs({v: 10, m: 2}) > 0 and "which is positive" in page.text("region")


def test_routh_polynomials_in_the_offsets():
    page = Page.of(designs.pendulum())
    calls = dict(page.tables("region")[0])
    (cosine,) = (sympy.Symbol(name) for name, call in calls.items() if call == "cos(angle)")
    (table,) = (sympy.Symbol(name) for name, call in calls.items() if call.startswith("interp1"))
    c_1 = value(page.formulas("region")["c_1"].replace("Δ", "D"))
    assert c_1 == sympy.Symbol("D_1") + table - 2 * cosine


@pytest.mark.parametrize("label", ["region", "distances", "lyapunov"])
def test_a_section_that_leaves_the_timing_out_says_so(label):
    assert "without its sampling and delay" in Page.of(designs.sampled_car()).text(label)
    assert "sampling" not in Page.of(designs.car()).text(label)
