"""Periodic runs that diverge. Each one that is found is integrated here, to see that it grows."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lpvsym.numerics.rounding import floats
from lpvsym.runtime.effort import GaveUp
from lpvsym.search.claims.meets_requirements.witnesses import run_against, witnesses_against
from lpvsym.search.claims.switching_stable import switching_stable
from lpvsym.search.witnesses.runs import diverging_run, frozen_run
from tests.search.drafts import draft_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def spring(most, more=""):
    """Zelentsovsky, IEEE TAC 39, 1994: it is stable under every switching up to p = 6.985."""
    return draft_of(
        f'[parameters]\np = [0, {most}]\n[plant]\nA = "[0 1; -p 0]"\nB = [0, 1]\n'
        f"[controller]\ngain = [2, 1]\n{more}"
    )


def growth(run, A, B, gain, sampled=False, ramps=False):
    """The rate at which a run grows, for a plant with one input and no delay."""
    n = len(B)
    M, legs = np.eye(n + 1), run.legs
    for leg, following in pairwise([*legs, legs[0]]):
        K, time = np.array(gain) + floats(leg.K)[0], float(leg.time)
        start, end = (np.array(x.at, dtype=float) for x in (leg, following if ramps else leg))

        def rate(t, M, K=K, start=start, slope=(end - start) / (time * leg.count)):
            x, (held,) = np.split(M.reshape(n + 1, -1), [n])
            moved = np.array(A(*start + slope * t)) @ x + np.outer(B, held if sampled else -K @ x)
            return np.vstack([moved, 0 * held]).ravel()

        for span in pairwise(time * np.arange(leg.count + 1)):
            M = solve_ivp(rate, span, M.ravel(), rtol=1e-9, atol=1e-12).y[:, -1].reshape(n + 1, -1)
            M[n] = -K @ M[:n]
    return np.log(abs(np.linalg.eigvals(M)).max()) / float(sum(x.time * x.count for x in legs))


def spring_growth(run, **options):
    return growth(run, lambda p: [[0, 1], [-p, 0]], [0, 1], [2, 1], **options)


@pytest.mark.parametrize("most", [7.05, 7.5])
def test_a_spring_that_switches_too_far_diverges(most):
    run = switching_stable(spring(most))
    assert len(run.legs) == 2 and spring_growth(run) > 0


def test_a_spring_that_is_stable_without_a_common_x_is_undecided():
    with pytest.raises(GaveUp, match=r"no run that diverges was found.*\[rates\]"):
        switching_stable(spring(6.9))


def test_the_gain_alone_may_switch():
    text = '[plant]\nA = "[0 1; 0 0]"\nB = [0, 1]\n[controller]\ngain = [6, 1]\n'
    run = switching_stable(draft_of(text + "gain_tolerance = [4, 0]"))
    assert growth(run, lambda: [[0, 1], [0, 0]], [0, 1], [6, 1]) > 0


def test_a_slow_pole_does_not_hide_the_run():
    draft = draft_of(
        '[parameters]\np = [0, 7.2]\n[plant]\nA = "[0 1 0; -p 0 50; 0 0 -0.0001]"\n'
        "B = [0, 1, 0]\n[controller]\ngain = [2, 1, 0]"
    )
    run = switching_stable(draft)
    assert growth(run, lambda p: [[0, 1, 0], [-p, 0, 50], [0, 0, -1e-4]], [0, 1, 0], [2, 1, 0]) > 0


@pytest.mark.parametrize(
    ("more", "claim"),
    [
        ("[rates]\np = 40", "rate_stable"),
        ("dt = 0.05\n[rates]\np = 40", "rate_stable"),
        ("sample_time = 0.05\n[rates]\np = 40", "sampled_stable"),
    ],
)
def test_a_run_with_ramps_keeps_to_the_rates(more, claim):
    run = diverging_run(spring(12, more), claim)
    for leg, following in pairwise([*run.legs, run.legs[0]]):
        assert abs(following.at[0] - leg.at[0]) <= 40 * leg.time * leg.count
    assert spring_growth(run, sampled="0.05" in more, ramps=True) > 0


def test_a_digital_loop_switches_at_its_samples():
    run = switching_stable(spring(7.5, "dt = 0.05"))
    assert {leg.time for leg in run.legs} == {Fraction(1, 20)}
    assert spring_growth(run, sampled=True) > 0


def test_uneven_samples_diverge_where_no_even_ones_do():
    """From the survey by Hetel et al., Automatica 76, 2017: the
    periods 0.18 and 0.54 are each stable, and diverge in turn.
    """
    draft = draft_of(
        '[plant]\nA = "[1 3; 2 1]"\nB = [1, 0.6]\n[controller]\ngain = [1, 6]\ndt = [0.18, 0.54]'
    )
    assert frozen_run(draft, "frozen_stable") is None
    run = switching_stable(draft)
    assert growth(run, lambda: [[1, 3], [2, 1]], [1, 0.6], [1, 6], sampled=True) > 0


def test_a_delay_of_many_periods_diverges():
    """x' = -2x + 181u under the gain 0.1375 diverges from a delay of 0.067 on."""
    text = "[plant]\nA = [[-2]]\nB = [[181]]\n[controller]\ngain = [0.1375]\nsample_time = 0.004\n"
    assert frozen_run(draft_of(text + "delay = 0.08"), "sampled_stable").delay > 0.064
    assert frozen_run(draft_of(text + "delay = 0.06"), "sampled_stable") is None


def test_switching_slows_the_decay_that_each_frozen_loop_has():
    draft = witnesses_against(spring(5, "[requirements]\ndecay_rate = 0.4"))
    assert draft.status("meets_requirements") == "skipped"
    draft = run_against(draft)
    assert draft.accepts("meets_requirements", draft.claims.meets_requirements)
    assert draft.status("meets_requirements") == "refuted"
    run = draft.certificate.figure("decay_rate").witness
    assert -spring_growth(run) <= run.rate < 0.4


def test_a_discrete_plant_diverges_within_its_rate():
    """Between p = 0 and p = 0.95, two steps multiply a state by 1.2 * 1.14."""
    draft = draft_of(
        '[parameters]\np = [0, 1]\n[plant]\ndt = 1\nA = "[0 1.2*p; 1.2*(1-p) 0]"\nB = [0, 1]\n'
        "[controller]\ngain = [0, 0]\n[rates]\np = 0.95"
    )
    legs, M = diverging_run(draft, "rate_stable").legs, np.eye(2)
    for leg, following in pairwise([*legs, legs[0]]):
        assert abs(following.at[0] - leg.at[0]) <= Fraction("0.95") * leg.count
        for p in np.linspace(float(leg.at[0]), float(following.at[0]), leg.count + 1)[1:]:
            M = 1.2 * np.array([[0, p], [1 - p, 0]]) @ M
    assert abs(np.linalg.eigvals(M)).max() > 1
