"""The checkers agree on exact ties, and on conditions that random changes seldom reach."""

import pytest

from tests.second.checker.grammar import Refused
from tests.second.checker.verdict import check
from tests.second.corpus import encoded, extracts, first, own
from tests.second.mutants import place_of, replaced
from tests.verifier.rules.documents import proved, scalar

STORAGE, ELLIPSOID = "claims convergent cover 0 2", "figures 0 proof X"
FAILS, NONE_FAILS = "the inequality fails", "no requirement fails"
NOTHING = dict.fromkeys(["decay_rate", "input_limit", "initial_states"])

# (file, the claim or fact that is kept): [(edits, the second checker's complaint or None)]
CASES = {
    ("unseen", "well_posed"): [
        ({"problem A 0 1 1": "0", "claims well_posed modes 0 0": "0"}, None),
        ({"problem A 0 1 1": "-0.01", "claims well_posed modes 0 0": "-0.01"}, "modes are stable"),
    ],
    ("constant-entry", "gains_enclosed"): [
        ({"samples 0 bounds upper 0 0": "1.2"}, None),
        ({"samples 0 bounds upper 0 0": "1.2001"}, "inside"),
    ],
    ("constant-entry", "frozen_stable"): [({"claims frozen_stable K 0 0": "3"}, None)],
    ("constant-stiffness", "frozen_stable"): [
        ({"samples 0 bounds lower 0 0": "-1", "samples 1 bounds lower 0 0": "-1"}, None),
        (
            {
                "box lower 0 0": "-1",
                "claims frozen_stable K 0 0": "-0.5",
                "claims frozen_stable index": 2,
            },
            "not unstable in every box",
        ),
    ],
    ("constant-entry", "given_lyapunov"): [
        ({"claims given_lyapunov x": [["1"], ["1"]]}, None),
        ({"claims given_lyapunov x": [["0"], ["0"]]}, "x is zero"),
    ],
    ("constant-entry", "meets_requirements"): [
        ({"figures 0 witness rate": "0.25"}, None),
        ({"figures 0 witness rate": "0.5"}, NONE_FAILS),
        ({"problem requirements": NOTHING}, "no requirement"),
    ],
    ("distances", "meets_requirements"): [
        ({"problem requirements input_limit 0": "2.875"}, NONE_FAILS),
    ],
    ("distances", "distances"): [
        ({"distances 2 above distance": "2.5"}, None),
        ({"distances 2 below reach": "1.5"}, None),
        ({"distances 2 below reach": "2.5", "distances 2 below distance": "2.5"}, "not separate"),
    ],
    ("distances", "convergent"): [
        ({"box lower 0 0": "-2", "claims convergent K 0 0": "-2"}, "not stabilising"),
    ],
    ("two-inputs", "convergent"): [
        ({f"{STORAGE} sandwich": None}, "go together"),
        ({f"{STORAGE} bounds": None}, "go together"),
        ({f"{STORAGE} proof X 0 1": "0.001"}, "not symmetric"),
        ({f"{STORAGE} proof X 0 0": "30"}, FAILS),
        ({f"{STORAGE} proof multipliers": {"positive real": [["5", "0.01"]] * 4}}, FAILS),
        (
            {
                "claims quadratically_stable": {
                    "rule": "dissipation",
                    "X": [["1", "0"], ["0", "1"]],
                },
                "claims convergent": {"rule": "by_common_x"},
            },
            "more than one input",
        ),
    ],
    ("two-inputs", "meets_requirements"): [
        ({"figures": []}, "not met"),
        ({ELLIPSOID: [["16/17", "0"], ["0", "16/17"]]}, "initial states"),
        ({ELLIPSOID: [["0.94", "0"], ["0", "0.94"]]}, None),
    ],
    ("quadrilateral", "meets_requirements"): [({"problem requirements decay_rate": "0.6"}, None)],
    ("quadrilateral", "radius"): [({"figures 0 bound": "0"}, None)],
}


@pytest.mark.parametrize(
    ("name", "kept", "edits", "complaint"),
    [(*key, *case) for key, cases in CASES.items() for case in cases],
)
def test_one_condition(name, kept, edits, complaint):
    certificate = extracts(own(name))[kept]
    for place, value in edits.items():
        certificate = replaced(certificate, place_of(place), value)
    if complaint is None:
        assert first(certificate) == check(encoded(certificate))
    else:
        assert first(certificate) is None
        with pytest.raises(Refused, match=complaint):
            check(encoded(certificate))


def test_a_cost_that_can_be_negative_does_not_hide_an_unstable_loop():
    """x' = 4x + u under u = -3x grows, and its running cost x^2 + 4xu + u^2 is -2x^2."""
    problem = scalar(4, 3, N=2) | {"Q": [["1"]], "R": [["1"]]}
    with pytest.raises(Refused, match="flow: the inequality fails"):
        check(encoded(proved(problem, "cost_ratio", 1.1, 0.5, {"L": 2})))
