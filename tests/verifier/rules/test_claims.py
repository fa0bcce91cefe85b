"""The table of claims agrees with the records, and its rules lean on one another in order."""

from dataclasses import fields
from types import NoneType
from typing import get_args

import pytest

from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.model.certificate import Claims, Undecided
from lpvsym.verifier.rules.claims import CLAIMS, FACTS, ORDER, _order
from tests.verifier.build import check, hidden_mode
from tests.verifier.earlier import formulas, honest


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


@pytest.mark.parametrize(
    ("document", "step"),
    [
        (honest.HONEST["slow-gain"], "root cell 1: the gain is slow enough"),
        (formulas.HONEST["a varying R"], "root cell 1: the weights"),
        (formulas.HONEST["a tabulated X"], "flow, cell 2.1"),
    ],
)
def test_obligations_count_from_1(document, step):
    assert step in "\n".join(check(document).obligations)


def test_a_failure_in_a_formula_names_its_entry():
    problem = formulas.written("0 0; 1/rho1 0", base=formulas.TWO_STATES)
    with pytest.raises(Rejected, match="A: row 2, column 1: a denominator") as caught:
        check(formulas.certificate(problem, well_posed=hidden_mode(0, "1 0", [0])))
    assert caught.value.places[-2:] == ("A", "row 2, column 1")
