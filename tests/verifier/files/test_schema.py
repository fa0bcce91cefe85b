"""docs/certificate.schema.json has the records of format 3. tests/second tries the earlier ones."""

import json
from dataclasses import MISSING, fields, is_dataclass

import pytest
from jsonschema import Draft202012Validator

from lpvsym.verifier.model import certificate, problem
from tests.verifier.build import FROZEN
from tests.verifier.rules.tables import HONEST

SCHEMA = json.loads((FROZEN.parents[2] / "docs" / "certificate.schema.json").read_bytes())
VALIDATOR = Draft202012Validator(SCHEMA)
ABSTRACT = {"Split", "Evidence", "Proof", "Refutation", "Frozen"}
RECORDS = {name: x for name, x in (vars(problem) | vars(certificate)).items() if is_dataclass(x)}


@pytest.mark.parametrize("name", sorted(RECORDS.keys() - ABSTRACT))
def test_each_record_has_its_fields(name):
    found, own = SCHEMA["$defs"][name], fields(RECORDS[name])
    needed = {x.name for x in own if x.default is x.default_factory is MISSING}
    framing = {"format", "version", "rule"}
    assert found["properties"].keys() - framing == {x.name for x in own}
    assert set(found.get("required", ())) - framing == needed


def test_each_sound_certificate_fits():
    assert [name for name, document in HONEST.items() if not VALIDATOR.is_valid(document)] == []


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"version": 4},
        {"decay": None},
        {"figures": [{"name": "speed"}]},
        {"figures": [{"name": "radius", "bound": 1}]},
        {"figures": [{"name": "radius", "witness": {"rule": "inside"}}]},
        {"claims": {"frozen_stable": {"rule": "dissipation"}}},
        {"claims": {"frozen_stable": {"rule": "diverges", "legs": []}}},
        {"claims": {"switching_stable": {"rule": "dissipation", "X": [["1"]]}}},
    ],
    ids=str,
)
def test_another_shape_does_not(change):
    assert not VALIDATOR.is_valid(HONEST["a hold"] | change)
