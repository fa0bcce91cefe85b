"""The verifier and the second checker read the same files in the same way."""

import ast
import json
import re
import sys

import pytest

from tests.second.checker.grammar import FIELDS
from tests.second.checker.rules import RULES
from tests.second.checker.verdict import report
from tests.second.corpus import DISTINCT, FROZEN, OWN, ROOT, SMALL, first, label, load, second
from tests.second.truth import falsehoods

PAGE = (ROOT / "docs/certificate.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1].encode()


@pytest.mark.parametrize("path", DISTINCT, ids=label)
def test_both_checkers_state_the_same(path):
    stated = first(path.read_bytes())
    assert stated is not None
    assert second(path.read_bytes()) == stated


@pytest.mark.parametrize("path", SMALL, ids=label)
def test_sampling_finds_nothing_false(path):
    assert falsehoods(load(path), report(path.read_bytes())) == []


def documented_rules():
    headings = PAGE.replace("### Further requirements", "### meets_requirements")
    return {
        (claim, rule): status
        for claim, section in re.findall(
            r"^### (\w+)\n(.*?)(?=^##)", headings, re.DOTALL | re.MULTILINE
        )
        for rule, status in re.findall(r"^\| `(\w+)`²? \| (proved|refuted) ", section, re.MULTILINE)
    }


def test_every_documented_rule_is_met():
    documented = documented_rules()
    claims = [load(path).get("claims", {}) for path in OWN + FROZEN]
    met = {(claim, e["rule"]) for each in claims for claim, e in each.items() if e}
    assert documented == {key: status for key, (status, *_) in RULES.items()}
    assert set(documented) == {(claim, rule) for claim in FIELDS for rule in FIELDS[claim]}
    assert set(documented) <= met


def test_the_second_checker_imports_nothing_of_lpvsym():
    imported = set()
    for path in (ROOT / "tests/second/checker").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add("." * node.level + (node.module or ""))
    others = {
        name.split(".")[0] for name in imported if not name.startswith("tests.second.checker")
    }
    assert others - sys.stdlib_module_names == {"flint", "numpy"}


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
