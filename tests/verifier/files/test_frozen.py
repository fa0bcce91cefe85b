"""Stored certificates are promised for ever: those in tests/data/format* are never made again.

Each folder's expected.json holds what they must report, hashes included. Their wording is no part
of that promise: see test_wording.py.
"""

import json
from dataclasses import fields, is_dataclass
from typing import get_args

import pytest

from lpvsym import Problem
from lpvsym.run import bare
from lpvsym.verifier.check import verify
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.certificate import Certificate, Split
from lpvsym.verifier.model.file import read_certificate, write_certificate
from lpvsym.verifier.rules.claims import CLAIMS
from tests.verifier.build import FROZEN

FOLDERS = sorted(FROZEN.parent.glob("format*"))
EXPECTED = {
    folder / f"{name}.cert.json": report
    for folder in FOLDERS
    for name, report in json.loads((folder / "expected.json").read_bytes()).items()
}
HASHES = json.loads(FROZEN.with_name("problem_sha256.json").read_bytes())


def possible(kind, seen):
    """Every field of the records that a value of this type can hold."""
    if is_dataclass(kind) and kind is not Split and kind not in seen:
        seen.add(kind)
        for field in fields(kind):
            yield kind.__name__, field.name
            yield from possible(field.type, seen)
    for inner in get_args(kind):
        yield from possible(inner, seen)


def filled(value):
    """The fields that hold something, in a record and in all below it."""
    if isinstance(value, tuple):
        for item in value:
            yield from filled(item)
    elif is_dataclass(value):
        for field in fields(value):
            if (item := getattr(value, field.name)) not in (None, (), field.default):
                yield type(value).__name__, field.name
                yield from filled(item)


@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_frozen_certificate_reports_what_it_did(path):
    found = verify(path.read_bytes()).to_json()
    assert {key: found[key] for key in EXPECTED[path]} == EXPECTED[path]
    assert path.parent.name == f"format{json.loads(path.read_bytes())['version']}"


def test_every_rule_and_field_is_frozen():
    assert {path for folder in FOLDERS for path in folder.glob("*.cert.json")} == set(EXPECTED)
    files = [path.read_bytes() for path in EXPECTED]
    used = {(claim, x["rule"]) for data in files for claim, x in json.loads(data)["claims"].items()}
    assert {(claim, kind.rule) for claim, row in CLAIMS.items() for kind in row.rules} <= used
    held = {field for data in files for field in filled(read_certificate(data, DEFAULT_LIMITS))}
    assert set(possible(Certificate, set())) - held == set()


@pytest.mark.parametrize("name", HASHES)
def test_a_problem_file_keeps_the_hash_that_the_first_release_gave_it(name):
    problem = Problem.from_file(FROZEN.parents[2] / name)
    data = write_certificate(Certificate(bare(problem), box=problem.box))
    assert verify(data, problem).problem_sha256 == HASHES[name]
