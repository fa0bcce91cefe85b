"""A snapshot of what is printed for the stored certificates, so that a change of wording is seen.

No promise rests on it. `python -m tests.display.test_wording` writes reports.txt afresh.
"""

import json
from pathlib import Path

import pytest

from lpvsym.verifier.check import verify
from lpvsym.verifier.display.claims import QUALIFIERS
from lpvsym.verifier.display.problem import plant_summary
from lpvsym.verifier.display.reasons import EXPLANATIONS
from lpvsym.verifier.display.shortfalls import SHORTFALLS
from lpvsym.verifier.display.text import printable
from lpvsym.verifier.rules import CLAIMS, FIGURES
from tests.verifier.build import FROZEN

CERTIFICATES = sorted(FROZEN.glob("*.cert.json"))
REPORTS = Path(__file__).with_name("reports.txt")


def page(path):
    verdict = verify(path.read_bytes())
    return f"== {path.name}\n{verdict!r}\n{plant_summary(verdict.problem)}\n\n"


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: path.name)
def test_the_wording_is_as_it_was(path):
    assert page(path) in REPORTS.read_text(encoding="utf-8")


@pytest.mark.parametrize(("shift", "twice", "mode"), [("1.5", "1", "0.5"), ("2", "0", "0")])
def test_an_algebraic_mode_is_named_at_its_root_however_wide_the_interval(shift, twice, mode):
    """B = (rho^2 - 2, 1) misses x1 at rho = sqrt(2), where its pole is 2 - shift."""
    formulas = {"A": [[f"rho^2-{shift}", "0"], ["0", "-1"]], "B": [["rho^2-2"], ["1"]]}
    problem = {"name": "root", "parameters": ["rho"], "states": ["x1", "x2"], "inputs": ["u1"]}
    problem |= {"ranges": [["-1", "1.5"]], "A": [], "B": [], "formulas": formulas}
    problem |= {"Q": [["1", "0"], ["0", "1"]], "R": [["1"]]}
    problem |= dict.fromkeys(("vertices", "box", "X", "rates", "requirements"))
    witness = {"rule": "algebraic_mode", "start": ["-1"], "end": ["1.5"], "unseen": False}
    witness |= {"interval": ["-1", "1"], "g": ["-1.9375", "0.625", "1.5625"], "c": ["2"]}
    witness |= {"W": [[["1", "0"]]], "modes": [[[twice]]]}
    document = {"format": "lpvsym-certificate", "version": 2, "problem": problem}
    verdict = verify(json.dumps(document | {"claims": {"well_posed": witness}}).encode())
    assert f"near rho = 1.4142 the mode {mode} (x1)" in verdict.reasons["well_posed"]


def test_a_space_from_a_word_processor_is_a_space():
    assert printable("N\xa0m\u2009s\u2028") == "N m s\\u2028"


def test_a_long_schedule_is_left_to_its_file(monkeypatch):
    verdict = verify((FROZEN.with_name("format2") / "schedules-trap.cert.json").read_bytes())
    assert "gain = [" in repr(verdict) and "schedule.csv" not in repr(verdict)
    monkeypatch.setattr("lpvsym.verifier.display.functions._LONGEST_SCHEDULE", 0)
    assert "gain = [" not in repr(verdict) and "schedule.csv" in repr(verdict)


def test_each_refutation_has_its_reason():
    kinds = {kind for row in CLAIMS.values() for kind in row.rules if kind.status == "refuted"}
    assert set(EXPLANATIONS) == kinds
    assert set(SHORTFALLS) == {kind for row in FIGURES.values() for kind in row.witnesses}


def test_each_claim_has_its_qualifiers():
    assert list(QUALIFIERS) == list(CLAIMS)


if __name__ == "__main__":
    REPORTS.write_text("".join(map(page, CERTIFICATES)), encoding="utf-8")
