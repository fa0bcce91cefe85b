"""Stored certificates are promised for ever: those in tests/data/format* are never made again.

Each folder's expected.json holds what they must report, hashes included. Their wording is no part
of that promise: see test_wording.py.
"""

import json
from dataclasses import fields, is_dataclass
from typing import get_args

import pytest

from lpvsym.verifier.check import verify
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.certificate import Certificate, Split
from lpvsym.verifier.model.file import read_certificate
from lpvsym.verifier.rules import CLAIMS, FIGURES
from lpvsym.verifier.upgrade.document import CERTIFY_AGAIN, upgraded
from tests.verifier.build import FROZEN

FOLDERS = sorted(FROZEN.parent.glob("format*"))
EXPECTED = {
    folder / f"{name}.cert.json": report
    for folder in FOLDERS
    for name, report in json.loads((folder / "expected.json").read_bytes()).items()
}


def corrected(name, report):
    """Format 2 gave a sampled loop the decay and the disk margin of the continuous one.

    Those are dropped, and a required margin that rested on them is undecided.
    """
    if name in ("lane-keeping-fixed.cert.json", "lane-keeping-auto.cert.json"):
        report = report | {"decay_rate": None, "overshoot": None}
    if name == "lane-keeping-auto.cert.json":
        claims = report["claims"] | {"meets_requirements": "undecided"}
        margin = [None, report["disk_margin"][1]]
        report = report | {"verdict": "undecided", "claims": claims, "disk_margin": margin}
    return report


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_frozen_certificate_reports_what_it_did(path):
    found, expected = verify(path.read_bytes()).to_json(), EXPECTED[path]
    if path.parent.name == "format2":
        expected = corrected(path.name, expected)
    assert {key: found[key] for key in expected} == expected
    if path.name == "lane-keeping-auto.cert.json":
        assert CERTIFY_AGAIN in found["reasons"]["meets_requirements"]
    assert path.parent.name == f"format{json.loads(path.read_bytes())['version']}"


def _possible(kind, seen):
    """Every field of the records that a value of this type can hold."""
    if is_dataclass(kind) and kind is not Split and kind not in seen:
        seen.add(kind)
        for field in fields(kind):
            yield field
            yield from _possible(field.type, seen)
    for inner in get_args(kind):
        yield from _possible(inner, seen)


def _filled(value):
    """The fields that hold something, in a record and in all below it."""
    if isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _filled(item)
    elif is_dataclass(value):
        for field in fields(value):
            if (item := getattr(value, field.name)) not in (None, (), {}, field.default):
                yield field
                yield from _filled(item)


def all_kinds():
    """Each field, each rule of each claim, and each end of each figure."""
    yield from _possible(Certificate, set())
    yield from ((name, kind) for name, claim in CLAIMS.items() for kind in claim.rules)
    yield from ((name, end) for name, x in FIGURES.items() for end in ("proof", *x.witnesses))


def kinds_in(certificate):
    yield from _filled(certificate)
    yield from ((name, type(x)) for name, x in vars(certificate.claims).items())
    yield from ((x.name, type(x.witness)) for x in certificate.figures)
    yield from ((x.name, "proof") for x in certificate.figures if x.proof)


def test_every_frozen_file_has_its_report():
    assert {path for folder in FOLDERS for path in folder.glob("*.cert.json")} == set(EXPECTED)


def test_every_rule_figure_and_field_of_format_3_is_frozen():
    paths = FROZEN.with_name("format3").glob("*.cert.json")
    read = (read_certificate(path.read_bytes(), DEFAULT_LIMITS, upgraded) for path in paths)
    assert set(all_kinds()) - {kind for x in read for kind in kinds_in(x)} == set()
