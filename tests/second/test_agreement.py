"""The verifier and the second checker read the same files in the same way."""

import ast
import json
import re
import sys

import pytest

from tests.second.checker.figures import FIGURES
from tests.second.checker.grammar import FIELDS, Declined
from tests.second.checker.rules import RULES
from tests.second.checker.verdict import report
from tests.second.corpus import (
    DISTINCT,
    HONEST,
    OWN,
    ROOT,
    SMALL,
    encoded,
    first,
    label,
    load,
    no_larger,
    second,
)
from tests.second.truth import falsehoods
from tests.verifier.rules.tables import BROKEN, ONE_FAULT

PAGE = (ROOT / "docs/certificate.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1].encode()


DIGITAL_DAMPING = ["a polygon", "a negative pole", "the map of a period"]
DIGITAL_DAMPING += ["the maps of a range of periods", "the maps of a range of delays"]
# The larger files are left out for their time. tests/second/batch.py takes any file.
COVERED = no_larger(DISTINCT, 8, 12_000) + [name for name in HONEST if name not in DIGITAL_DAMPING]


@pytest.mark.parametrize("source", COVERED, ids=label)
def test_both_checkers_state_the_same(source):
    stated = first(load(source))
    assert stated is not None
    assert second(load(source)) == stated


@pytest.mark.parametrize("name", DIGITAL_DAMPING)
def test_what_is_not_covered_is_declined_by_name(name):
    with pytest.raises(Declined, match="the damping of a digital loop"):
        second(load(name))


def test_an_earlier_format_is_declined():
    with pytest.raises(Declined, match="an earlier format"):
        second(OWN[0].read_bytes())


def test_no_forgery_of_the_verifiers_tests_is_accepted():
    accepted, declined = [], 0
    for name, _, document in ONE_FAULT + BROKEN:
        try:
            accepted += [name] * (second(document) is not None)
        except Declined:
            declined += 1
    assert accepted == []
    assert declined < len(ONE_FAULT + BROKEN) / 20


@pytest.mark.parametrize("path", SMALL, ids=label)
def test_sampling_finds_nothing_false(path):
    assert falsehoods(load(path), report(encoded(load(path)))) == []


def test_each_rule_of_the_grammar_has_its_conditions_and_is_documented():
    documented = re.findall(r"^\| `(\w+)` \| (proved|refuted) ", PAGE, re.MULTILINE)
    assert set(documented) == {(rule, status) for (_, rule), (status, *_) in RULES.items()}
    assert set(RULES) == {(claim, rule) for claim in FIELDS for rule in FIELDS[claim]}
    assert set(FIGURES) == set(re.findall(r"^\| `(\w+)` \| (?:greater|less) ", PAGE, re.MULTILINE))


def test_each_rule_and_figure_is_met():
    documents = [*map(load, COVERED)]
    met = {e["rule"] for x in documents for e in x.get("claims", {}).values() if e}
    assert met >= {rule for _, rule in RULES}
    figures = [figure for x in documents for figure in x.get("figures", [])]
    assert {x["name"] for x in figures if x.get("proof")} == set(FIGURES)
    witnesses = {(x["name"], x["witness"]["rule"]) for x in figures if x.get("witness")}
    assert witnesses == {(name, rule) for name, row in FIGURES.items() for rule in row[3]}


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


LOWER, VERSION, NAME = b'[["2"]]', b'"version": 3', b'"scalar"'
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
    (VERSION, b'"version": 3.0', False),
    (VERSION, b'"version": true', False),
    (VERSION, b'"version": 4', False),
    (VERSION, VERSION + b', "\\u0076ersion": 3', False),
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
    (b"]]}}}", b"]]}}}{}", False),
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
    assert list(first(bare)["claims"].values()) == ["undecided"] + ["skipped"] * 5
