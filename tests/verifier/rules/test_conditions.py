"""Each rule accepts a sound proof, and each condition stops a forgery that no other does."""

import ast
import re
import sys
from dataclasses import fields
from fractions import Fraction
from functools import partial
from pathlib import Path
from traceback import walk_tb
from types import NoneType
from typing import get_args

import pytest
from lpvsym.verifier.gone import ESTIMATES, Budget

import lpvsym.verifier
from lpvsym.verifier.core.linalg import inverse, is_positive_definite
from lpvsym.verifier.core.matrix import ONE, Matrix, between
from lpvsym.verifier.core.polynomial import MASK, Polynomial, key_of, variable
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.certificate import Claims, Term, Undecided
from lpvsym.verifier.model.plant import _over
from lpvsym.verifier.model.problem import Box
from lpvsym.verifier.model.regions.cells import box_cell
from lpvsym.verifier.rules.channels.held_gain import _speed
from lpvsym.verifier.rules.claims import CLAIMS, FACTS, ORDER, _order
from lpvsym.verifier.rules.lqr.learning_rate import gain_drift
from lpvsym.verifier.rules.lyapunov.weights import followed
from lpvsym.verifier.rules.verdict import derive
from lpvsym.verifier.rules.witnesses.instability import check_unstable
from tests.verifier.build import certificate, check, hidden_mode, plant
from tests.verifier.earlier import edges, forged, formulas, honest, outlines, reviewed

HONEST = honest.HONEST | formulas.HONEST | outlines.HONEST
FALSE = forged.FALSE + formulas.FALSE + outlines.FALSE
UNPROVED = forged.UNPROVED + formulas.UNPROVED + outlines.UNPROVED
BROKEN = forged.BROKEN + formulas.BROKEN + outlines.BROKEN

SOURCE = Path(lpvsym.verifier.__file__).parent / "kernel"
REFUTING = {
    "hidden_mode",
    "algebraic_mode",
    "outside",
    "unstable",
    "no_common_x",
    "by_unstable",
    "trap",
}
REFUTING |= {"indefinite", "no_decrease", "too_slow", "too_large"}


def cases(rows):
    params = [pytest.param(cause, document, id=why) for why, cause, document in rows]
    return pytest.mark.parametrize(("cause", "document"), params)


@pytest.mark.parametrize("name", HONEST)
def test_a_sound_certificate_is_accepted(name):
    claims = check(HONEST[name]).claims
    for claim, evidence in HONEST[name]["claims"].items():
        expected = "refuted" if evidence["rule"] in REFUTING else "proved"
        assert claims[claim] == ("undecided" if evidence["rule"] == "undecided" else expected)


@pytest.mark.parametrize("name", edges.ACCEPTED)
def test_a_certificate_at_the_edge_is_accepted(name):
    claims = check(edges.ACCEPTED[name]).claims
    assert {claims[x] for x in edges.ACCEPTED[name]["claims"]} <= {"proved", "refuted"}


@cases(FALSE + UNPROVED + BROKEN + edges.REFUSED)
def test_a_forgery_is_rejected(cause, document):
    with pytest.raises(Rejected, match=re.escape(cause)):
        check(document)


@cases(FALSE + UNPROVED)
def test_without_that_one_condition_it_would_pass(cause, document, monkeypatch):
    failed = set()

    def note(condition, cause):
        if not condition:
            failed.add(cause.partition(" at rho")[0])

    for name, module in list(sys.modules.items()):
        if name.startswith("lpvsym.verifier.") and hasattr(module, "require"):
            monkeypatch.setattr(module, "require", note)
    check(document)
    assert len(failed) == 1


@pytest.mark.parametrize(
    ("document", "steps"),
    [
        (HONEST["slow-gain"], ["root cell 1: the gain is slow enough"]),
        (HONEST["a varying R"], ["root cell 1: the weights"]),
        (HONEST["requirements"], ["ellipsoid 1 holds the starts"]),
        (reviewed.HONEST["a peak bound"], ["output 1 keeps", "ellipsoid of output 1 is"]),
    ],
)
def test_obligations_count_from_1(document, steps):
    names = "\n".join(check(document).obligations)
    assert all(step in names for step in steps)


def test_a_failure_in_a_formula_names_its_entry():
    problem = formulas.written("0 0; 1/rho1 0", base=formulas.TWO_STATES)
    with pytest.raises(Rejected, match="A: row 2, column 1: a denominator") as caught:
        check(formulas.certificate(problem, well_posed=hidden_mode(0, "1 0", [0])))
    assert caught.value.places[-2:] == ("A", "row 2, column 1")


def test_an_interval_of_gains_must_be_unstable_throughout():
    problem = check(certificate(plant(0, -1))).problem  # f_1 = -K
    check_unstable(problem, (), Box(Matrix([[0]]), Matrix([[2]])), 1)
    with pytest.raises(Rejected, match="is not shown"):
        check_unstable(problem, (), Box(Matrix([[-1]], 2), Matrix([[3]], 2)), 1)


def test_the_drift_of_an_x_that_follows_the_last_gain():
    verdict = check(certificate(plant("0 0; 0 0", "1; 2", ranges=[(0, 1)]), ("0 1", "2 3")))
    problem, box = verdict.problem, verdict.box
    X = [Term((0, 0, 0), Matrix.identity(2)), Term((0, 0, 2), Matrix.diagonal([1, 0]))]
    assert followed(problem, box, X) == Matrix([[0, 1]])
    # X = diag(1 + K2^2, 1), with K1 <= 2 and K2 <= 3. So tr X <= 11, |X| <= 10, |K| <= 5,
    # |Q + K'K| <= 16, |B| <= 3, |dX/dK2| <= 6, and M <= 1/2.
    (cell,) = verdict.plant.roots
    assert (
        gain_drift(verdict.plant, box, X, Fraction(1), cell) == 2 * (5 + 3 * 16 * 10) * 11 * 6 // 2
    )


def conditions():
    """The place of each `require` and `Rejected` of the kernel. test_reader.py has the reader's."""
    for path in sorted(set(SOURCE.rglob("*.py")) - {SOURCE / "codec.py", SOURCE / "errors.py"}):
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text)):
            if getattr(getattr(node, "func", None), "id", None) in ("require", "Rejected"):
                yield str(path), node.lineno, ast.unparse(node.args[-1])


def guards():
    """A call that breaks each condition that no file can reach within the default limits."""
    t, blur = Matrix([[variable(0)]]), between(Fraction(-1), Fraction(1))
    problem, cell = check(HONEST["pieces"]).problem, box_cell([(Fraction(0), Fraction(1))])
    return [
        lambda: is_positive_definite(t),
        lambda: inverse(blur),
        lambda: ONE + Matrix.zeros(1, 2),
        lambda: ONE @ Matrix.zeros(2, 1),
        lambda: key_of([MASK + 1]),
        lambda: Polynomial({MASK: 1}) * variable(0),
        lambda: _over(blur, [ONE]),
        lambda: _speed(ONE, ONE, t, cell, Matrix([[0], [1]])),
        lambda: check(HONEST["storage"], problem=problem),
        lambda: check(HONEST["storage"], mapper=lambda work: lambda check, obligations: []),
    ]


def test_each_guard_refuses():
    for attempt in guards():
        with pytest.raises(Rejected):
            attempt()


def test_every_condition_has_a_forgery():
    met, rows = set(), FALSE + UNPROVED + BROKEN + reviewed.FORGED + reviewed.MALFORMED
    for attempt in [partial(check, document) for _, _, document in rows] + guards():
        with pytest.raises(Rejected) as caught:
            attempt()
        error = caught.value
        while error is not None:
            met |= {(x.f_code.co_filename, line) for x, line in walk_tb(error.__traceback__)}
            error = error.__context__
    left = [(path, line, cause) for path, line, cause in conditions() if (path, line) not in met]
    assert not left, "\n".join(map(str, left))


def test_each_claim_has_a_field_for_its_rules_and_no_others():
    allowed = {field.name: set(get_args(field.type)) for field in fields(Claims)}
    assert list(allowed) == list(CLAIMS)
    assert allowed == {name: {*row.rules, Undecided, NoneType} for name, row in CLAIMS.items()}


def test_each_rule_comes_after_its_premises():
    rows = [((name, "proved"), rule) for name, rule in FACTS.items()]
    rows += [((x, kind.status), rule) for x in CLAIMS for kind, rule in CLAIMS[x].rules.items()]
    for node, rule in rows:
        before = ORDER[: ORDER.index(node)]
        assert all((x, "proved") in before for x in rule.proved + rule.facts)
        assert all((x, "refuted") in before for x in rule.refuted)
    assert _order() == ORDER


def test_every_check_has_an_estimate():
    owed = set()
    for document in [*HONEST.values(), *reviewed.HONEST.values()]:
        ledger = derive(check(document).certificate, Budget(DEFAULT_LIMITS))
        owed |= {obligation.check.func for obligation in ledger.obligations}
    assert owed == set(ESTIMATES)
