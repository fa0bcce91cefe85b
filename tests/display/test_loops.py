"""What is said of each kind of loop: nothing reads as more than what is proved."""

import math
from fractions import Fraction
from pathlib import Path

import pytest

import lpvsym
from lpvsym.verifier.display.claims import headline, statement
from lpvsym.verifier.display.conditions import conditions
from lpvsym.verifier.display.nonlinear import spaced
from lpvsym.verifier.display.problem import plant_summary
from lpvsym.verifier.display.requirements import rows
from tests.display import loops
from tests.verifier.build import check
from tests.verifier.rules import documents as d

DATA = Path(__file__).parents[1] / "data"


def said(verdict, topic):
    return next(x.text for x in conditions(verdict) if x.topic == topic)


def of(problem, *figures, **parts):
    return check(d.certificate(problem, *figures, **parts))


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (loops.returning, "proved, from the stated initial states"),
        (loops.pendulum, "proved, near the trim"),
        (loops.integrating, "proved"),
    ],
)
def test_the_headline_says_where_the_verdict_holds(make, expected):
    verdict = make()
    assert headline(verdict) == verdict.to_json()["headline"] == expected
    assert repr(verdict).splitlines()[0] == "PROVED: 'test'" + expected.removeprefix("proved")


@pytest.mark.parametrize(
    ("changes", "is_local"),
    [
        ({"equations": "x'=r*x/2+sin(r)*u"}, False),
        ({"equations": "x'=x*u+u"}, True),
        ({"equations": "x'=x^3+u"}, True),
        ({"equations": "(1+x^2)*x'=u"}, True),
        ({"equations": "x'=sat(u,-1,1)"}, True),
        ({"equations": "x'=u y=sin(x)", "sensors": "x y"}, True),
        ({"equations": "x'=u z=x*x", "outputs": "z"}, True),
        ({"equations": "x'=u+x*w", "disturbances": "w"}, True),
        ({"equations": "x'=u", "gain": None, "controller_equations": "u=-tanh(x)"}, True),
        ({"equations": "x'=u", "saturation": [(-1, 1)]}, True),
    ],
)
def test_any_limit_or_nonlinear_term_makes_every_claim_local(changes, is_local):
    verdict = of(d.design(r=(1, 2), **{"gain": 1} | changes))
    assert ("near the trim" in headline(verdict)) == is_local
    assert ("no result is global" in said(verdict, "Model")) == is_local
    assert all(("linearisation" in statement(verdict, x)) == is_local for x in verdict.claims)


def test_figures_of_the_linearisation_are_marked_and_the_region_is_not():
    required = d.requiring(gain_margin=6, initial_states=(-1, 1))
    figures = (
        d.figure("disk_margin", 1, d.proof(1, {"D": 1})),
        d.figure("decay", "0.5", d.proof(numbers={"overshoot": 1, "floor": 1})),
    )
    verdict = loops.stable(d.scalar(0, 1, saturation=[(-1, 1)], required=required), *figures)
    assert [x.asked.endswith("linearised") for x in rows(verdict)] == [True, False]
    titles = [x for x in repr(verdict).splitlines() if x.startswith(("X ", "Decay", "Least"))]
    assert len(titles) == 3 and all("linearised at the trim" in title for title in titles)


def test_each_requirement_has_its_own_status_and_figure():
    """A disk margin of 1 lets the gain triple."""
    margin, decay, damping = loops.half_met().to_json()["requirements"]
    assert (margin["key"], margin["status"], margin["required"]) == ("gain_margin", "proved", "6")
    assert 0 <= 20 * math.log10(3) - Fraction(margin["proved"]) < 1e-4
    assert (decay["status"], decay["proved"], decay["no_better_than"]) == ("refuted", "0.9", "1.5")
    assert (damping["status"], damping["proved"]) == ("undecided", None)
    shown = [(x.proved, x.shown) for x in rows(loops.half_met())]
    assert shown == [("at least 9.542 dB", ""), ("at least 0.9", "1.5"), ("nothing", "")]


def test_a_box_that_is_not_proved_has_the_multiple_that_is():
    (row,) = rows(verdict := loops.too_far())
    assert (row.status, row.proved) == ("undecided", "for 0.4 times the initial states")
    assert verdict.to_json()["scale"] == "0.4" and loops.pendulum().scale is None


def test_a_long_limit_is_cut_and_a_peak_of_zero_is_no_witness():
    limit = "0.08726646259971647884"
    required = d.requiring(initial_states=(0, 0), input_limit=[limit])
    at_rest = d.witness("too_large", 0, x=0)
    found = d.figure("input_peak", limit, d.proof(999), at_rest, of="u")
    _, row = rows(of(d.scalar(required=required), found))
    assert (row.limit, row.proved) == ("|u| <= 0.0872664...", "a peak of at most 0.0872664...")
    assert not row.shown


def test_a_figure_near_the_required_value_is_seen_on_its_own_side():
    problem = d.scalar(0, 1, required=d.requiring(decay_rate="1.00002"))
    slow = d.rule("too_slow", at=(), K=0, rate="1.00001")
    (row,) = rows(of(problem, d.figure("decay_rate", witness=slow)))
    assert (row.status, row.proved, row.shown) == ("refuted", "nothing", "1.00001")


def test_margins_that_left_the_timing_out_ask_to_certify_again():
    stored = DATA / "format2/lane-keeping-auto.cert.json"
    old = lpvsym.verify(stored)
    assert old.problem.is_sampled
    assert old.reasons["meets_requirements"].startswith("the margins in this certificate leave")
    assert old.reasons["meets_requirements"].endswith("certify the problem again")


@pytest.mark.parametrize(
    ("make", "is_hinted"),
    [
        (lambda: loops.integrating(""), True),
        (lambda: loops.digital(-1), True),  # the pole 2, and 0 with the other sign
        (lambda: loops.digital(3), False),  # the pole -2, and 4
        (lambda: loops.digital(-3), False),  # the other sign is stable only in continuous time
    ],
)
def test_a_wrong_sign_is_named_only_if_the_other_is_stable(make, is_hinted):
    assert ("the negated controller is stable" in make().reasons["frozen_stable"]) == is_hinted


def test_no_hint_is_sought_for_a_long_queue():
    """x' = u with the gain -1 diverges, and so does its negation with this delay."""
    problem = d.scalar(0, -1, dt=("0.1", "0.1"), least_delay=3, delay=3)
    verdict = of(problem, frozen_stable=d.run(d.leg("0.1"), delay=3))
    assert verdict.reasons["frozen_stable"].endswith("at the period 0.1 and the delay 3")


def test_a_run_is_spelt_out():
    reason = loops.switching().reasons["switching_stable"]
    assert (
        "when the parameters switch" in reason
        and "at r = 1; then a time of 0.785 at r = 4" in reason
    )
    assert loops.digital(3).reasons["frozen_stable"].endswith("diverges at the period 1 s")


def test_the_conditions_name_the_sensors_the_limits_and_the_timing_with_units():
    problem = lpvsym.Problem.from_file(DATA.parents[1] / "certificates/aircraft.toml")
    verdict = loops.unproved(problem)
    assert "reads alpha in rad, q in rad/s and elevator in rad" in said(verdict, "Measurement")
    assert "elevator' = sat(22*(command - elevator), -1, 1)" in said(verdict, "Limits")
    assert "-0.35, 0.35)" in said(verdict, "Limits")
    assert "exactly 0.0125" in said(verdict, "Timing") and "shorter" in said(verdict, "Timing")
    assert "|d V/dt| <= 10 m/s per" in said(verdict, "Rates")
    assert "alpha in [-0.02, 0.02] rad" in said(verdict, "Requirements")
    assert "next(integral) = integral + dt*(q - q_wanted)" in plant_summary(problem)


def test_a_delay_with_a_least_value_is_not_taken_to_cover_shorter_ones():
    verdict = of(d.scalar(sample_time="0.1", least_delay="0.05", delay="0.2"))
    assert "delay of at least 0.05 and at most 0.2" in said(verdict, "Timing")


def test_a_trim_that_follows_a_parameter_needs_it_constant():
    problem = d.design(r=(1, 2), equations="x'=r-x+u", gain=1, trim={"x": "r"}, rates=[0])
    verdict = check(d.stable(problem))
    assert "every claim needs r to be constant" in said(verdict, "Trim")
    assert "for the stated rates" in headline(verdict)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gain_tolerance": "0.1"}, "is covered while it keeps the gain in its tolerance"),
        ({"gain_tolerance": "0.1", "trim": {"x": 1}}, "is not covered"),
        ({}, "Only what its C header then names is covered"),
    ],
)
def test_rounding_is_covered_only_about_a_trim_of_zero(changes, words):
    verdict = of(d.scalar(**changes), gains=("-0.1", "0.1") if changes else None)
    assert words in said(verdict, "Rounding")


def test_the_delay_margin_is_what_is_proved_beyond_the_stated_delay():
    """x' = -x(t - d) is stable up to d = pi/2. With X = S = 1, the proof holds below d = 1."""
    verdict = of(d.scalar(delay="0.2"), d.figure("delay", "0.5", d.proof(1, {"S": 1})))
    assert "delay margin is at least 0.3 beyond the stated delay" in repr(verdict)
    assert verdict.to_json()["delay_max"] == ["0.5", None]


def test_a_digital_loop_that_diverges_may_still_bear_a_shorter_delay():
    """The gain 1.5 has the pole -0.5 with no delay, and z^2 - z + 1.5 with one period."""
    late, problem = d.run(d.leg(1), delay=1), d.scalar(0, "1.5", dt=(1, 1), delay=1)
    verdict = of(problem, d.figure("delay", witness=late), frozen_stable=late)
    assert verdict.delay_max == (None, 1)


def test_spaces_change_no_name_and_no_number():
    assert spaced("`a-b,c`'=-x+1e-3*x1e-2") == "`a-b,c`' = -x + 1e-3*x1e - 2"
