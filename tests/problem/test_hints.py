"""A hint must not lead to another problem."""

import pytest

from lpvsym.problem.spelling import nearest


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("wieghts", "weights"),
        ("roh", "rho"),
        ("rh0", "rho"),
        ("rate", "rates"),
        ("Decay-Rate", "decay_rate"),
        ("decayrate", "decay_rate"),
        ("input_limits", "input_limit"),
        ("cf", "Cf"),
    ],
)
def test_a_slip_is_recognised(typed, meant):
    assert nearest(typed, [meant, "other"]) == meant


@pytest.mark.parametrize(
    ("typed", "similar"),
    [
        ("Bw", "B"),
        ("Cr", "Cf"),
        ("disturbance", "duration"),
        ("output_limit", "input_limit"),
        ("gain_margin", "margin"),
        ("h2_gain", "l2_gain"),
        ("E_vertices", "A_vertices"),
        ("alpha_min", "alpha_max"),
        ("mass2", "mass1"),
        ("mass", "mass1"),
    ],
)
def test_a_word_that_is_only_similar_is_not_offered(typed, similar):
    assert nearest(typed, [similar]) is None


def test_nothing_is_offered_when_two_words_are_as_near():
    assert nearest("cast", ["cost", "cart"]) is None
