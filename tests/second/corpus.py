"""The certificates that the tests start from, and the two checkers behind one interface.

The files in data/ are small certificates that no search wrote. They reach what a search seldom
does: several root cells, a pinned parameter, crossed entries, multipliers and idle splits.
The second checker reads format 3 alone, so lpvsym translates each stored file for it.
"""

import json
from functools import cache
from pathlib import Path

from lpvsym.verifier.check import verify
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.model.file import write_certificate
from tests.second.checker.grammar import Refused
from tests.second.checker.verdict import FACTS, check
from tests.verifier.rules.tables import HONEST

ROOT = Path(__file__).parents[2]
OWN = sorted((ROOT / "tests/second/data").glob("*.json"))
FROZEN = sorted((ROOT / "tests/data").glob("format[12]/*.cert.json"))
SHIPPED = sorted((ROOT / "certificates").rglob("*.cert.json"))


def own(name):
    return ROOT / f"tests/second/data/{name}.cert.json"


def frozen(name):
    return ROOT / f"tests/data/format2/{name}.cert.json"


def label(path):
    if isinstance(path, str):
        return path
    return f"{path.parent.name}/{path.name.partition('.')[0]}"


@cache
def load(source):
    """A stored file in format 3, or one of the sound certificates of the verifier's tests."""
    if isinstance(source, str):
        return json.loads(json.dumps(HONEST[source]))
    return json.loads(write_certificate(verify(source.read_bytes()).certificate))


def measure(path):
    """The number of gains, and the length of the file."""
    stored = json.loads(path.read_bytes())
    return len(stored["problem"]["states"]) * len(stored["problem"]["inputs"]), len(
        json.dumps(stored)
    )


def no_larger(paths, gains, length):
    return [path for path in paths if measure(path)[0] <= gains and measure(path)[1] < length]


DISTINCT = list({path.read_bytes(): path for path in OWN + FROZEN + SHIPPED}.values())
SMALL = no_larger(DISTINCT, 4, 12_000)
# These files never change, so a seed always gives the same mutants.
FIXED = no_larger(OWN + FROZEN, 4, 2_500)
SHORT = [name for name, document in HONEST.items() if len(json.dumps(document)) < 1_000]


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
    del stated["headline"]
    return stated | {
        "requirements": {(x["key"], x["of"]): x["status"] for x in stated["requirements"]}
    }


def second(certificate):
    try:
        return check(encoded(certificate))
    except Refused:
        return None


def without(certificate, name):
    """`name` is that of a claim, a fact or a figure."""
    figures = [x for x in certificate.get("figures", []) if x["name"] != name]
    claims = {key: value for key, value in certificate.get("claims", {}).items() if key != name}
    return {key: value for key, value in certificate.items() if key != name} | {
        "claims": claims,
        "figures": figures,
    }


@cache
def extracts(path):
    """For each claim and fact, the certificate cut down to it and what it needs.

    In a whole certificate the tightest rule rejects most changes, and hides the other rules.
    """
    whole = load(path)
    present = [name for name, evidence in reversed(whole.get("claims", {}).items()) if evidence]
    present += [name for name in reversed(FACTS) if whole.get(name) and name != "figures"]
    present += dict.fromkeys(x["name"] for x in whole.get("figures", []))
    found = {}
    for kept in present:
        certificate = whole
        # well_posed comes last, since the enclosure and the samples need it.
        for name in sorted(present, key=lambda name: name == "well_posed"):
            if name != kept and first(without(certificate, name)):
                certificate = without(certificate, name)
        found[kept] = certificate
    return found
