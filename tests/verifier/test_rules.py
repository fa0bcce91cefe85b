"""Each rule accepts a sound proof, and each condition stops a forgery that no other does."""

import ast
import re
import sys
from fractions import Fraction
from pathlib import Path
from traceback import walk_tb

import pytest

import lpvsym.verifier
from lpvsym.verifier.kernel.algebra.matrix import Matrix
from lpvsym.verifier.kernel.certificate import Term
from lpvsym.verifier.kernel.errors import Rejected
from lpvsym.verifier.kernel.inequality import followed
from lpvsym.verifier.kernel.problem import Box
from lpvsym.verifier.kernel.rules.instability import check_unstable
from lpvsym.verifier.kernel.rules.rates import gain_drift
from tests.verifier import forged, formulas, honest, reviewed
from tests.verifier.build import certificate, check, plant

HONEST = honest.HONEST | formulas.HONEST
FALSE, UNPROVED = forged.FALSE + formulas.FALSE, forged.UNPROVED + formulas.UNPROVED
BROKEN = forged.BROKEN + formulas.BROKEN
GUARDS = []

SOURCE = Path(lpvsym.verifier.__file__).parent / "kernel"
REFUTING = {"hidden_mode", "outside", "unstable", "no_common_x", "by_unstable", "trap"}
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


@cases(FALSE + UNPROVED + BROKEN)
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


def test_every_condition_has_a_forgery():
    met = set()
    for _, _, document in FALSE + UNPROVED + BROKEN + reviewed.FORGED + reviewed.MALFORMED:
        with pytest.raises(Rejected) as caught:
            check(document)
        error = caught.value
        while error is not None:
            met |= {(x.f_code.co_filename, line) for x, line in walk_tb(error.__traceback__)}
            error = error.__context__
    left = [(Path(path).name, cause) for path, line, cause in conditions() if (path, line) not in met]
    assert [x for x in left if not any(x[0] == name and text in x[1] for name, text in GUARDS)] == []
