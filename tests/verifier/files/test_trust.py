"""What a verdict rests on: only checking makes one, and the kernel stands on its own."""

import ast
import copy
import dataclasses
import pickle
from importlib.util import resolve_name
from pathlib import Path

import pytest

import lpvsym
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.verdict import Verdict
from tests.verifier import build as b
from tests.verifier.earlier.honest import HONEST
from tests.verifier.rules.documents import scalar, stable

PACKAGE = Path(lpvsym.__file__).parent
KERNEL = tuple(f"lpvsym.verifier.{x}" for x in ("core", "model", "rules", "limits", "errors"))
DOOR = "lpvsym.verifier.rules"


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        yield name, ast.parse(path.read_bytes())


def imports():
    """Each importing module, with the module that it names and what it takes from there."""
    for name, tree in modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from ((name, alias.name, "") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name(
                    "." * node.level + (node.module or ""), name.rpartition(".")[0]
                )
                yield from ((name, source, alias.name) for alias in node.names)


IMPORTS = [row for row in imports() if row[1].startswith("lpvsym")]


def test_the_kernel_imports_neither_the_upgrade_nor_the_display():
    inside = [(name, f"{source}.{x}") for name, source, x in IMPORTS if name.startswith(KERNEL)]
    assert len(inside) > 100
    assert [row for row in inside if not row[1].startswith(KERNEL)] == []


def test_the_arithmetic_knows_nothing_of_plants_or_rules():
    below = tuple(f"lpvsym.verifier.{x}" for x in ("core", "limits", "errors"))
    assert [x for x in IMPORTS if x[0].startswith(below) and not x[1].startswith(below)] == []


def test_other_code_reaches_the_rules_through_the_door():
    outside = [row for row in IMPORTS if not row[0].startswith("lpvsym.verifier.")]
    taken = {(name, x) for name, source, x in outside if source == DOOR}
    assert taken and [row for row in taken if row[1] not in lpvsym.verifier.rules.__all__] == []
    assert [row for row in outside if row[1].startswith(f"{DOOR}.")] == []


def test_only_verify_makes_a_verdict():
    def makes_one(node):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        return called.partition(".")[0] in ("Verdict", "Findings", "Checked")

    makers = [name for name, tree in modules() if any(map(makes_one, ast.walk(tree)))]
    assert makers == ["lpvsym.verifier.check"]


def test_to_make_a_verdict_is_to_check():
    forged = b.to_bytes(stable(scalar(2, 1)))
    with pytest.raises(Rejected, match="the inequality fails"):
        Verdict(forged, None, DEFAULT_LIMITS, lambda work: map, None)


def test_an_upgrade_is_not_trusted():
    def upgrade(document, limits):
        forged = stable(scalar(2, 1))
        return {key: x for key, x in forged.items() if key not in ("format", "version")}

    with pytest.raises(Rejected, match="the inequality fails"):
        Verdict(b.to_bytes(HONEST["all-proved"]), None, DEFAULT_LIMITS, lambda work: map, upgrade)


def test_a_verdict_cannot_be_changed():
    verdict, other = b.check(HONEST["too-slow"]), b.check(HONEST["all-proved"]).certificate
    for name in "certificate", "data", "verdict":
        with pytest.raises(AttributeError):
            setattr(verdict, name, other)
    with pytest.raises(TypeError):
        dataclasses.replace(verdict, certificate=other)
    with pytest.raises(dataclasses.FrozenInstanceError):
        verdict.certificate.claims.meets_requirements = None
    verdict.claims["meets_requirements"] = "proved"
    assert verdict.verdict == "refuted"


def test_a_verdict_can_be_copied_and_sent_to_another_process():
    verdict = b.check(HONEST["too-slow"])
    assert copy.copy(verdict) == pickle.loads(pickle.dumps(verdict)) == verdict
