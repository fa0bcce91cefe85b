"""docs/certificate.schema.json fits every certificate, and refuses other shapes."""

import json
from random import Random

import pytest
from jsonschema import Draft202012Validator

from tests.second.checker.grammar import Refused, parse
from tests.second.corpus import OWN, ROOT, SMALL, encoded, first, label, load, own
from tests.second.mutants import deform, replaced

SCHEMA = json.loads((ROOT / "docs/certificate.schema.json").read_bytes())
VALIDATOR = Draft202012Validator(SCHEMA)


def test_the_schema_is_one():
    Draft202012Validator.check_schema(SCHEMA)


def test_every_translated_certificate_fits():
    assert [label(path) for path in SMALL if not VALIDATOR.is_valid(load(path))] == []


COVERS = ("claims", "rate_stable", "covers")
MALFORMED = [
    (("format",), "certificate"),
    (("version",), 4),
    (("version",), True),
    (("note",), ""),
    (("fit",), 1),
    (("samples",), None),
    (("box",), {"lower": [["1"]]}),
    (("box", "lower"), []),
    (("box", "lower"), [[]]),
    (("box", "lower"), ["1"]),
    *((("box", "lower", 0, 0), bad) for bad in [1, "+1", "01", ".5", "1.", "1e0", "1/0", "١"]),
    (("problem", "ranges"), [["0", "1"], ["0", "2"]]),
    (("problem", "vertices"), None),
    (("problem", "parameters"), ["a", "a"]),
    (("claims", "stable"), None),
    (("claims", "convergent"), {"rule": "inside"}),
    (("claims", "convergent"), {"rule": "undecided"}),
    (("claims", "convergent"), {"rule": "by_common_x", "X": [["1"]]}),
    (("claims", "rate_stable", "X"), []),
    *((COVERS, {"flow": [tree]}) for tree in ([0, None], [0, None, None, None], [-1, None, None])),
    (COVERS, {"flow": [[0, None, [0, None, {}]]]}),
    (("claims", "frozen_stable", "cover", 0), None),
]


@pytest.mark.parametrize(("place", "value"), MALFORMED)
def test_a_malformed_shape_is_refused(place, value):
    certificate = replaced(load(own("segment")), place, value)
    assert not VALIDATOR.is_valid(certificate)
    assert first(certificate) is None


def test_the_schema_refuses_what_the_grammar_does_and_nothing_that_is_accepted():
    random, refused = Random(0), 0
    for path in OWN * 10:
        (mutant,) = deform(random, load(path))
        fits = VALIDATOR.is_valid(mutant)
        assert fits or first(mutant) is None
        try:
            parse(encoded(mutant))
        except Refused as error:
            # No schema can ask for rows of one length.
            assert not fits or str(error) == "expected a matrix"
            refused += not fits
    assert refused > 50
