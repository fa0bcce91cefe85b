"""The certificates that the tests start from, and the two checkers behind one interface.

The files in data/ are small certificates that no search wrote. They reach what a search seldom
does: several root cells, a pinned parameter, crossed entries, multipliers and idle splits.
"""

import json
from functools import cache
from pathlib import Path

from lpvsym.verifier.check import verify
from lpvsym.verifier.errors import Rejected
from tests.second.checker.grammar import Refused
from tests.second.checker.verdict import FACTS, check

ROOT = Path(__file__).parents[2]
OWN = sorted((ROOT / "tests/second/data").glob("*.json"))
FROZEN = sorted((ROOT / "tests/data").glob("format[12]/*.cert.json"))
SHIPPED = sorted((ROOT / "certificates").rglob("*.cert.json"))


def own(name):
    return ROOT / f"tests/second/data/{name}.cert.json"


def frozen(name):
    return ROOT / f"tests/data/format2/{name}.cert.json"


def label(path):
    return f"{path.parent.name}/{path.name.partition('.')[0]}"


def load(path):
    return json.loads(path.read_bytes())


def is_small(path):
    certificate = load(path)
    n, m = (len(certificate["problem"][names]) for names in ("states", "inputs"))
    return m * n <= 4 and len(json.dumps(certificate)) < 40_000


DISTINCT = list({path.read_bytes(): path for path in OWN + FROZEN + SHIPPED}.values())
SMALL = [path for path in DISTINCT if is_small(path)]
# These files never change, so a seed always gives the same mutants.
FIXED = [path for path in OWN + FROZEN if is_small(path) and path.stat().st_size < 12_000]


def encoded(certificate):
    return certificate if isinstance(certificate, bytes) else json.dumps(certificate).encode()


def first(certificate):
    """What lpvsym's verifier states, or None if it rejects the certificate."""
    try:
        stated = verify(encoded(certificate)).to_json()
    except Rejected:
        return None
    reasons = stated.pop("reasons")
    assert set(reasons) == {name for name, status in stated["claims"].items() if status != "proved"}
    return stated


def second(certificate):
    try:
        return check(encoded(certificate))
    except Refused:
        return None


def without(certificate, name):
    claims = {key: value for key, value in certificate.get("claims", {}).items() if key != name}
    return {key: value for key, value in certificate.items() if key != name} | {"claims": claims}


@cache
def extracts(path):
    """For each claim and fact, the certificate cut down to it and what it needs.

    In a whole certificate the tightest rule rejects most changes, and hides the other rules.
    """
    whole = load(path)
    present = [name for name, evidence in reversed(whole.get("claims", {}).items()) if evidence]
    present += [name for name in reversed(FACTS) if whole.get(name)]
    found = {}
    for kept in present:
        certificate = whole
        # well_posed comes last, since the enclosure and the samples need it.
        for name in sorted(present, key=lambda name: name == "well_posed"):
            if name != kept and first(without(certificate, name)):
                certificate = without(certificate, name)
        found[kept] = certificate
    return found
