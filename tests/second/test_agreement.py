"""The verifier and the second checker read the same files in the same way."""

import ast
import json
import re

import pytest

from tests.second.checker.grammar import FIELDS
from tests.second.checker.rules import RULES
from tests.second.corpus import OWN, ROOT, SMALL, first, label, load, second
from tests.second.truth import falsehoods

PAGE = (ROOT / "docs/certificate.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1].encode()


@pytest.mark.parametrize("path", SMALL, ids=label)
def test_both_checkers_state_the_same_and_it_is_true(path):
    stated = first(path.read_bytes())
    assert stated is not None
    assert second(path.read_bytes()) == stated
    assert falsehoods(load(path), stated) == []


def test_every_documented_rule_is_met():
    documented = {
        (claim, rule): status
        for claim, section in re.findall(
            r"^### (\w+)\n(.*?)(?=^##)", PAGE.partition("## Sampling,")[0], re.DOTALL | re.MULTILINE
        )
        for rule, status in re.findall(r"^\| `(\w+)` \| (proved|refuted) ", section, re.MULTILINE)
    }
    met = {(claim, e["rule"]) for path in OWN for claim, e in load(path)["claims"].items() if e}
    assert documented == {key: status for key, (status, *_) in RULES.items()}
    assert set(documented) == {(claim, rule) for claim in FIELDS for rule in FIELDS[claim]}
    assert set(documented) <= met


@pytest.mark.parametrize(
    "name", ["grammar", "algebra", "plant", "riccati", "facts", "rates", "rules", "checker"]
)
def test_the_second_checker_imports_nothing_of_lpvsym(name):
    tree = ast.parse((ROOT / f"tests/second/{name}.py").read_text(encoding="utf-8"))
    imports = [
        ast.unparse(node) for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert imports
    assert not [line for line in imports if "lpvsym" in line or "corpus" in line]


def test_the_example_in_the_docs():
    assert first(EXAMPLE) == second(EXAMPLE)
    assert first(EXAMPLE)["verdict"] == "undecided"


LOWER, VERSION, NAME = b'[["2"]]', b'"version": 1', b'"scalar"'
SPELLINGS = [
    (LOWER, b'[["2.000"]]', True),
    (LOWER, b'[["6/3"]]', True),
    (LOWER, b'[["\\u0032"]]', True),
    (LOWER, b'[["2\\n"]]', False),
    (LOWER, b'[[" 2"]]', False),
    (LOWER, b'[["2_0/10"]]', False),
    (LOWER, b'[["4/02"]]', False),
    (LOWER, b'[["4.0/2"]]', False),
    (LOWER, '[["٢"]]'.encode(), False),
    (LOWER, b"[[2]]", False),
    (VERSION, b'"version": 1.0', False),
    (VERSION, b'"version": true', False),
    (VERSION, b'"version": 2', True),
    (VERSION, b'"version": 3', False),
    (VERSION, VERSION + b', "\\u0076ersion": 1', False),
    (VERSION, VERSION + b', "enclosure": null, "samples": [], "distances": []', True),
    (VERSION, VERSION + b', "samples": null', False),
    (VERSION, VERSION + b', "fit": null', False),
    (b'"claims": {', b'"claims": {"rate_stable": null, ', True),
    (b'"claims": {', b'"claims": {"stable": null, ', False),
    (b'"claims": {', b'"claims": {"rate_stable": {"rule": "undecided", "reason": ""}, ', False),
    (b'["x"]', b'["u"]', True),
    (NAME, b'"\\ud800 \\u0000 \\u007f \\/"', True),
    (NAME, '"é😀"'.encode(), True),
    (NAME, b'"\t"', False),
    (b'{"format"', b' \r\n\t{"format"', True),
    (b"null}}}", b"null}}}{}", False),
]


@pytest.mark.parametrize(("old", "new", "accepted"), SPELLINGS)
def test_both_checkers_read_the_grammar_alike(old, new, accepted):
    assert EXAMPLE.count(old) == 1
    data = EXAMPLE.replace(old, new)
    assert first(data) == second(data)
    assert (first(data) is not None) == accepted


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32-be", "surrogates"])
def test_only_plain_utf8_is_read(encoding):
    if encoding == "surrogates":
        data = EXAMPLE.replace(NAME, b'"\xed\xa0\x80"')
    else:
        data = EXAMPLE.decode().encode(encoding)
    assert second(data) is None
    assert first(data) is None


def test_a_certificate_with_nothing_but_a_problem():
    bare = {key: json.loads(EXAMPLE)[key] for key in ("format", "version", "problem")}
    assert first(bare) == second(bare)
    assert list(first(bare)["claims"].values()) == ["undecided"] + ["skipped"] * 4
