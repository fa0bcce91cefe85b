"""A mutant of a certificate is rejected by both checkers, or all that it states is true."""

from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from tests.second.batch import judge
from tests.second.checker.verdict import report
from tests.second.corpus import FIXED, encoded, first, load, own, second
from tests.second.mutants import place_of, with_number
from tests.second.truth import falsehoods


def test_each_mutant_is_rejected_or_true():
    counts = Counter()

    @seed(1)
    @settings(
        max_examples=300,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(st.randoms(use_true_random=True))
    def run(random):
        more, faults = judge(random, random.choice(FIXED))
        assert not faults, faults[0]
        counts.update(more)

    run()
    accepted = sum(count for (_, outcome), count in counts.items() if outcome == "accepted")
    assert counts.total() > 700
    assert 0.25 < accepted / counts.total() < 0.75


# One number that makes a statement false: (file, place, number, the statement).
FORGERIES = [
    ("constant-entry", "problem A 0 1 1", "1", "proved_well_posed"),
    ("unseen", "problem Q 1 1", "1", "refuted_well_posed"),
    ("quadrilateral", "box upper 0 0", "0.8", "proved_gains_enclosed"),
    ("constant-entry", "box lower 0 0", "0.9", "refuted_gains_enclosed"),
    ("quadrilateral", "enclosure bounds upper 0 0", "0.8", "gain_min"),
    ("quadrilateral", "samples 1 bounds upper 0 0", "0.6", "gain_min"),
    ("segment", "box lower 0 0", "-0.1", "proved_frozen_stable"),
    ("constant-entry", "box lower 0 0", "3.1", "refuted_frozen_stable"),
    ("constant-entry", "problem Q 0 0", "10", "every_box_frozen_stable"),
    ("constant-entry", "problem Q 0 0", "10", "every_box_quadratically_stable"),
    ("quadrilateral", "claims quadratically_stable X 0 0", "100", "proved_quadratically_stable"),
    ("quadrilateral", "problem X 0 0", "100", "proved_given_lyapunov"),
    ("moving-stiffness", "problem ranges 0 1", "1.1", "refuted_quadratically_stable"),
    ("constant-entry", "box lower 0 0", "3.1", "refuted_given_lyapunov"),
    ("two-inputs", "box lower 1 1", "0.5", "proved_convergent"),
    ("distances", "box lower 0 0", "-0.5", "refuted_convergent"),
    ("moving-stiffness", "problem rates 0", "1", "proved_rate_stable"),
    ("two-inputs", "claims rate_stable alpha_max", "100000", "proved_rate_stable"),
    ("constant-entry", "box lower 0 0", "3.1", "refuted_rate_stable"),
    ("quadrilateral", "problem requirements decay_rate", "2", "proved_meets_requirements"),
    ("two-inputs", "problem requirements input_limit 1", "0.3", "proved_meets_requirements"),
    ("distances", "problem requirements input_limit 0", "5", "refuted_meets_requirements"),
    ("constant-entry", "box lower 0 0", "3.6", "refuted_meets_requirements"),
    ("quadrilateral", "decay rate", "2", "decay_rate"),
    ("quadrilateral", "decay overshoot", "0.99", "decay_rate"),
    ("quadrilateral", "radius distance", "3", "distances"),
    ("distances", "distances 2 below distance", "2.55", "distances"),
    ("distances", "distances 0 above distance", "3.5", "distances"),
]


@pytest.mark.parametrize(("name", "place", "number", "statement"), FORGERIES)
def test_sampling_would_catch_a_checker_that_accepted_a_forgery(name, place, number, statement):
    forged = with_number(load(own(name)), place_of(place), number)
    assert statement in falsehoods(forged, report(encoded(forged)))
    assert first(forged) is None
    assert second(forged) is None
