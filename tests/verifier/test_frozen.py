"""Format 1 is promised for ever: the files in tests/data/format1 are never made again.

expected.json holds what each must report, its hash included. Their wording is no part of that
promise: see test_wording.py.
"""

import json
from dataclasses import fields

import pytest

from lpvsym import Problem
from lpvsym.run import bare
from lpvsym.verifier.check import verify
from lpvsym.verifier.kernel.certificate import Certificate
from lpvsym.verifier.kernel.claims import CLAIMS, FACTS
from lpvsym.verifier.kernel.codec import write_certificate
from tests.verifier.build import FROZEN

EXPECTED = json.loads((FROZEN / "expected.json").read_bytes())
HASHES = json.loads(FROZEN.with_name("problem_sha256.json").read_bytes())


def load(name):
    return (FROZEN / f"{name}.cert.json").read_bytes()


@pytest.mark.parametrize("name", EXPECTED)
def test_a_frozen_certificate_reports_what_it_did(name):
    found = verify(load(name)).to_json()
    assert {key: found[key] for key in EXPECTED[name]} == EXPECTED[name]


def test_every_rule_and_fact_is_frozen():
    assert {path.name for path in FROZEN.glob("*.cert.json")} == {
        f"{x}.cert.json" for x in EXPECTED
    }
    documents = [json.loads(load(name)) for name in EXPECTED]
    used = {(claim, x["rule"]) for document in documents for claim, x in document["claims"].items()}
    rules = {
        (claim, kind.rule) for claim, row in CLAIMS.items() for kind in row.rules if kind.since == 1
    }
    assert rules - used == {(x, "by_unstable") for x in ("meets_requirements", "sampled_stable")}
    facts = [x.name for x in fields(Certificate) if x.name in (*FACTS, "fit") and not x.metadata]
    assert all(any(document.get(fact) for document in documents) for fact in facts)


@pytest.mark.parametrize("name", HASHES)
def test_a_problem_file_keeps_the_hash_that_the_first_release_gave_it(name):
    problem = Problem.from_file(FROZEN.parents[2] / name)
    data = write_certificate(Certificate(bare(problem), box=problem.box))
    assert verify(data, problem).problem_sha256 == HASHES[name]
