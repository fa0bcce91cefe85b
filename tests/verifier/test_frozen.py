"""Format 1 is promised for ever: the files in tests/data/format1 are never made again.

expected.json holds what each must report, its hash included. The wording of the reports is no
part of the format, and nor are the estimates of work: reports.txt keeps both so that a change is
seen, and `python -m tests.verifier.test_frozen` writes it afresh.
"""

import json
from pathlib import Path

import pytest

from lpvsym.verifier.budget.limits import DEFAULT_LIMITS
from lpvsym.verifier.check import FACTS, RULES, derive, verify
from lpvsym.verifier.display.summary import plant_summary
from tests.verifier.build import FROZEN

EXPECTED = json.loads((FROZEN / "expected.json").read_bytes())
REPORTS = Path(__file__).with_name("reports.txt")


def load(name):
    return (FROZEN / f"{name}.cert.json").read_bytes()


def report(verdict):
    ledger = derive(verdict.certificate, DEFAULT_LIMITS)
    effort = f"work {ledger.work}, listing {ledger.listing}"
    return "\n".join([repr(verdict), plant_summary(verdict.problem), *verdict.obligations, effort])


@pytest.mark.parametrize("name", EXPECTED)
def test_a_frozen_certificate_reports_what_it_did(name):
    verdict = verify(load(name))
    found = verdict.to_json()
    assert {key: found[key] for key in EXPECTED[name]} == EXPECTED[name]
    assert f"== {name}\n{report(verdict)}\n" in REPORTS.read_text(encoding="utf-8")


def test_every_rule_and_fact_is_frozen():
    assert {path.name for path in FROZEN.glob("*.cert.json")} == {
        f"{x}.cert.json" for x in EXPECTED
    }
    documents = [json.loads(load(name)) for name in EXPECTED]
    used = {(claim, x["rule"]) for document in documents for claim, x in document["claims"].items()}
    assert used >= {(claim, kind.rule) for claim, rules in RULES.items() for kind in rules}
    assert all(any(document.get(fact) for document in documents) for fact in [*FACTS, "fit"])


if __name__ == "__main__":
    pages = (f"== {name}\n{report(verify(load(name)))}\n" for name in EXPECTED)
    REPORTS.write_text("".join(pages), encoding="utf-8")
