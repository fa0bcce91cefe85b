"""A snapshot of what is printed for the stored certificates, so that a change of wording is seen.

No promise rests on it. `python -m tests.verifier.test_wording` writes reports.txt afresh.
"""

from pathlib import Path

import pytest

from lpvsym.verifier.check import verify
from lpvsym.verifier.display.claims import QUALIFIERS
from lpvsym.verifier.display.problem import plant_summary
from lpvsym.verifier.display.reasons import REASONS
from lpvsym.verifier.kernel.certificate import Undecided
from lpvsym.verifier.kernel.claims import CLAIMS
from tests.verifier.build import FROZEN

CERTIFICATES = sorted(FROZEN.glob("*.cert.json"))
REPORTS = Path(__file__).with_name("reports.txt")


def page(path):
    verdict = verify(path.read_bytes())
    return f"== {path.name}\n{verdict!r}\n{plant_summary(verdict.problem)}\n\n"


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: path.name)
def test_the_wording_is_as_it_was(path):
    assert page(path) in REPORTS.read_text(encoding="utf-8")


def test_each_refutation_has_its_reason():
    kinds = {kind for row in CLAIMS.values() for kind in row.rules if kind.status == "refuted"}
    assert set(REASONS) == kinds | {Undecided}


def test_each_claim_has_its_qualifiers():
    assert list(QUALIFIERS) == list(CLAIMS)


if __name__ == "__main__":
    REPORTS.write_text("".join(map(page, CERTIFICATES)), encoding="utf-8")
