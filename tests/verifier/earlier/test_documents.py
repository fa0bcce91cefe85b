"""Documents of formats 1 and 2, which reach the same conditions through the upgrade.

rules/test_conditions.py tries their forgeries, with those of format 3.
"""

import pytest

from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.upgrade.document import CERTIFY_AGAIN
from tests.verifier.build import check, decay
from tests.verifier.earlier import edges, forged, formulas, honest, outlines, reviewed

HONEST = honest.HONEST | formulas.HONEST | outlines.HONEST | reviewed.HONEST | edges.ACCEPTED
ONE_FAULT = forged.FALSE + formulas.FALSE + outlines.FALSE + reviewed.FORGED
ONE_FAULT += forged.UNPROVED + formulas.UNPROVED + outlines.UNPROVED
BROKEN = forged.BROKEN + formulas.BROKEN + outlines.BROKEN + reviewed.MALFORMED + edges.REFUSED

REFUTING = {"hidden_mode", "algebraic_mode", "outside", "unstable", "no_common_x", "by_unstable"}
REFUTING |= {"trap", "indefinite", "no_decrease", "too_slow", "too_large", "diverges"}
REFUTING |= {"small_margin", "large_gain", "large_output"}


@pytest.mark.parametrize("name", HONEST)
def test_a_sound_certificate_is_accepted(name):
    claims = check(HONEST[name]).claims
    for claim, evidence in HONEST[name]["claims"].items():
        expected = "refuted" if evidence["rule"] in REFUTING else "proved"
        assert claims[claim] == ("undecided" if evidence["rule"] == "undecided" else expected)


def test_the_brackets_are_in_the_json():
    def shown(name, key):
        return check(HONEST[name]).to_json()[key]

    assert shown("the longest sample time", "sample_time_max") == ["1.57", "2.1"]
    assert shown("a disk margin", "disk_margin") == ["0.6", "0.6667"]
    assert shown("an L2 gain within rates", "l2_gain") == [None, "1.1"]
    assert shown("sampled", "disk_margin") is None


@pytest.mark.parametrize("timing", [{"h": 0.9}, {"delay": 0.4}], ids=str)
def test_a_margin_or_a_decay_that_left_out_the_timing_is_dropped(timing):
    """The continuous loop has the disk margin 2/3 and the decay rate 1. These loops have less."""
    facts = {"disk_margin": reviewed.disk(0.6, reviewed.response(0.67)), "decay": decay(0.9)}
    required = reviewed.requiring(disk_margin=0.6)
    verdict = check(reviewed.meeting(required, None, reviewed.UNSTABLE_PLANT | timing, **facts))
    found = verdict.to_json()
    assert (found["disk_margin"], found["decay_rate"]) == ([None, "0.67"], None)
    assert verdict.claims["meets_requirements"] == "undecided"
    assert verdict.certificate.claims.meets_requirements.reason == CERTIFY_AGAIN


def test_a_record_that_its_format_never_had_is_rejected():
    with pytest.raises(Rejected, match="there is no such rule"):
        check(reviewed.meeting(reviewed.requiring(1), {"rule": "all_met"}))
