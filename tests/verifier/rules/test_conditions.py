"""Each rule accepts a sound proof, and each condition stops a forgery that no other does.

HONEST names sound certificates, many with no room to spare. A row of the other tables is what is
wrong, the cause of the rejection, and the certificate. In FALSE each states something untrue. In
UNPROVED the statement may be true, or mean nothing, but the rule does not show it. In both, nothing
else stands in the way. In BROKEN other conditions fail too, or the checks cannot go on.
"""

import ast
import json
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from traceback import walk_tb

import pytest

import lpvsym.verifier
from lpvsym.verifier.core.linalg import determinant, inverse, is_positive_definite
from lpvsym.verifier.core.matrix import ONE, Matrix, between
from lpvsym.verifier.core.polynomial import MASK, Polynomial, key_of, variable
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.limits.counter import pay
from lpvsym.verifier.model.design import Source
from lpvsym.verifier.model.plant import Local, _over
from lpvsym.verifier.model.regions.cells import box_cell
from lpvsym.verifier.rules import Conditions, Obligation, Product, error_gain, stability_goal
from lpvsym.verifier.rules.channels.held_gain import _speed
from lpvsym.verifier.rules.ledger import SAMPLE_OF_WORK, discharge_all
from tests.verifier.build import check
from tests.verifier.earlier import test_documents as earlier
from tests.verifier.rules.tables import BROKEN, HONEST, ONE_FAULT
from tests.verifier.waiving import cases, failed_conditions

SOURCE = Path(lpvsym.verifier.__file__).parent
FORGERIES = ONE_FAULT + BROKEN + earlier.ONE_FAULT + earlier.BROKEN
REFUTING = {"diverges", "unstable", "by_unstable", "one_fails", "trap"}


@pytest.mark.parametrize("name", HONEST)
def test_a_sound_certificate_is_accepted(name):
    verdict = check(HONEST[name])
    assert verdict.obligations
    for claim, evidence in HONEST[name]["claims"].items():
        assert verdict.claims[claim] == ("refuted" if evidence["rule"] in REFUTING else "proved")


def rejection(attempt):
    """Its message, and the lines through which it passed."""
    with pytest.raises(Rejected) as caught:
        attempt()
    error, lines = caught.value, set()
    while error is not None:
        lines |= {(x.f_code.co_filename, line) for x, line in walk_tb(error.__traceback__)}
        error = error.__context__
    return str(caught.value), lines


@cache
def rejection_of(text):
    return rejection(partial(check, json.loads(text)))


@cases(FORGERIES)
def test_a_forgery_is_rejected(cause, document):
    assert cause in rejection_of(json.dumps(document))[0]


@cases(ONE_FAULT + earlier.ONE_FAULT)
def test_without_that_one_condition_it_would_pass(cause, document):
    assert len(failed_conditions(document)) == 1


def conditions():
    """The place of each `require` and `Rejected` of the kernel. test_reader.py has the reader's."""
    paths = (path for part in ("core", "model", "rules") for path in (SOURCE / part).rglob("*.py"))
    for path in sorted(x for x in paths if x.name not in ("codec.py", "file.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if getattr(getattr(node, "func", None), "id", None) in ("require", "Rejected"):
                yield str(path), node.lineno, ast.unparse(node.args[-1])


def guards():
    """A cause and a call for each condition that no file can reach within the default limits."""
    t, blur = Matrix([[variable(0)]]), between(Fraction(-1), Fraction(1))
    cell, loop = box_cell([(Fraction(0), Fraction(1))]), check(HONEST["a gain that reads dt"]).loop
    problem, sample = loop.plant.problem, loop.jumps[0].result
    c = Conditions(problem, stability_goal(problem, "frozen_stable"), {})
    slow = [Obligation("", "", partial(pay, SAMPLE_OF_WORK))]
    late = check(HONEST["the change since the sample"]).loop.timing
    rates, plain = Matrix([[0], [1]]), Product(loop.states, (), Fraction(1), sample)
    return [
        ("must be constant", lambda: is_positive_definite(t)),
        ("nonsingular", lambda: inverse(blur)),
        ("must be constant", lambda: inverse(t)),
        ("", lambda: ONE + Matrix.zeros(1, 2)),
        ("", lambda: ONE @ Matrix.zeros(2, 1)),
        ("a degree is above", lambda: key_of([MASK + 1])),
        ("a degree is above", lambda: Polynomial({MASK: 1}) * variable(0)),
        ("clear of zero", lambda: _over(blur, [ONE])),
        ("clear of zero", lambda: Local(loop.plant, cell).unit(-ONE)),
        ("the scale is not shown", lambda: _speed(ONE, -ONE, ONE, cell, rates)),
        ("the scale is not shown", lambda: _speed(ONE, -ONE, -ONE, cell, rates)),
        ("the rate is too high", lambda: error_gain(late, Fraction(-1))),
        ("another problem", lambda: check(HONEST["a hold"], problem=problem)),
        ("rational", lambda: determinant(blur)),
        ("has no Q", lambda: Local(loop.plant, cell).Q),
        ("not checked", lambda: discharge_all(slow * 2, DEFAULT_LIMITS, lambda _: lambda *_: [])),
        ("has no limit", lambda: c.size_of(Source("w", 0))),
        ("dt has no value", lambda: c.require_negative("", loop, [plain])),
        ("has no L", lambda: loop.plant.design.entries("L")),
    ]


def test_each_guard_refuses():
    for cause, attempt in guards():
        assert cause in rejection(attempt)[0]


def test_every_condition_has_a_forgery():
    found = [rejection_of(json.dumps(document)) for _, _, document in FORGERIES]
    found += [rejection(attempt) for _, attempt in guards()]
    met = set().union(*(lines for _, lines in found))
    left = [(path, line, cause) for path, line, cause in conditions() if (path, line) not in met]
    assert not left, "\n".join(map(str, left))
