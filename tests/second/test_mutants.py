"""A mutant of a certificate is rejected by both checkers, or all that it states is true."""

from collections import Counter
from random import Random

import pytest

from tests.second.batch import judge
from tests.second.checker.verdict import report
from tests.second.corpus import FIXED, SHORT, encoded, first, frozen, load, own, second
from tests.second.mutants import place_of, with_number
from tests.second.truth import falsehoods


def test_each_mutant_is_rejected_or_true():
    random, counts = Random(1), Counter()
    for _ in range(100):
        more, faults = judge(random, random.choice([*FIXED, *SHORT]))
        assert not faults, faults[0]
        counts.update(more)
    accepted = sum(count for (_, outcome), count in counts.items() if outcome == "accepted")
    assert counts.total() > 250
    assert 0.25 < accepted / counts.total() < 0.75


# One number that makes a statement false: (file, place, number, the statement).
# A place may start with the name of a figure.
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
    ("two-inputs", "claims rate_stable numbers alpha_max", "100000", "proved_rate_stable"),
    ("constant-entry", "box lower 0 0", "3.1", "refuted_rate_stable"),
    ("quadrilateral", "problem requirements decay_rate", "2", "proved_meets_requirements"),
    ("two-inputs", "problem requirements input_limit 1", "0.3", "proved_meets_requirements"),
    ("distances", "problem requirements input_limit 0", "5", "refuted_meets_requirements"),
    ("constant-entry", "box lower 0 0", "3.6", "refuted_meets_requirements"),
    ("quadrilateral", "decay bound", "2", "decay_rate"),
    ("quadrilateral", "decay proof numbers overshoot", "0.99", "decay_rate"),
    ("quadrilateral", "radius bound", "3", "distances"),
    ("distances", "distances 2 below distance", "2.55", "distances"),
    ("distances", "distances 0 above distance", "3.5", "distances"),
]
WANTED, REQUIRED = "problem requirements", "meets_requirements"
FORGERIES_OF_FORMAT_2 = [
    ("canard-roll", "claims well_posed at 1", "1", "refuted_well_posed"),
    ("interp1", "box lower 0 0", "0.8", "proved_quadratically_stable"),
    ("irrational-end", "box lower 0 0", "3.1415", "proved_quadratically_stable"),
    ("sin-g-g-at-0", "box lower 0 0", "2.001", "refuted_frozen_stable"),
    ("schedules-trap", "box lower 0 0", "-0.01", "refuted_convergent"),
    ("x-of-degree-2", "problem rates 0", "1.01", "proved_rate_stable"),
    ("zero-exclusion-of-two-inputs", "zero_exclusion distance", "2.9", "distances"),
    ("sampled-with-x-rho", "problem sample_time", "2.01", "proved_sampled_stable"),
    ("held-schedule-by-its-hull", "problem sample_time", "0.21", "proved_sampled_stable"),
    ("diverges-at-a-point", "problem sample_time", "1.99", "refuted_sampled_stable"),
    ("longest-sample-time", "sample_time bound", "2.01", "sample_time_max"),
    ("longest-sample-time", "sample_time witness legs 0 time", "1.99", "sample_time_max"),
    ("disk-margin-by-a-table", "disk_margin bound", "0.67", "disk_margin"),
    ("too-little-phase-margin", "disk_margin witness bound", "0.66", "disk_margin"),
    ("l2-gain-within-rates", "l2_gain bound", "0.99", "l2_gain"),
    ("too-much-l2-gain", "l2_gain witness bound", "1.01", "l2_gain"),
    ("decay-within-rates", f"{WANTED} decay_rate", "1.01", f"proved_{REQUIRED}"),
    ("required-margins", f"{WANTED} disk_margin", "0.67", f"proved_{REQUIRED}"),
    ("required-margins", f"{WANTED} gain_margin", "6.03", f"proved_{REQUIRED}"),
    ("required-margins", f"{WANTED} phase_margin", "36.9", f"proved_{REQUIRED}"),
    ("input-limit-by-multipliers", f"{WANTED} input_limit 0", "2.1", f"proved_{REQUIRED}"),
    ("peak-bound-by-multipliers", f"{WANTED} output_limit 0", "1", f"proved_{REQUIRED}"),
    ("too-slow-when-sampled", f"{WANTED} decay_rate", "0.05", f"refuted_{REQUIRED}"),
    ("too-little-phase-margin", f"{WANTED} phase_margin", "36.8", f"refuted_{REQUIRED}"),
    ("too-much-l2-gain", f"{WANTED} l2_gain", "1.01", f"refuted_{REQUIRED}"),
    ("too-large-an-output", f"{WANTED} output_limit 0", "1.01", f"refuted_{REQUIRED}"),
    ("schedule-passes-its-limit", f"{WANTED} input_limit 0", "1.31", f"refuted_{REQUIRED}"),
]
CASES = [(own(name), *rest) for name, *rest in FORGERIES]
CASES += [(frozen(name), *rest) for name, *rest in FORGERIES_OF_FORMAT_2]


@pytest.mark.parametrize(
    ("path", "place", "number", "statement"), CASES, ids=lambda x: getattr(x, "stem", None)
)
def test_sampling_would_catch_a_checker_that_accepted_a_forgery(path, place, number, statement):
    first_key, *rest = place = place_of(place)
    figures = [x["name"] for x in load(path).get("figures", [])]
    if first_key in figures:
        place = "figures", figures.index(first_key), *rest
    forged = with_number(load(path), place, number)
    assert statement in falsehoods(forged, report(encoded(forged)))
    assert first(forged) is None
    assert second(forged) is None
