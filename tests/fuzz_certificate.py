"""A seeded mutation fuzzer for the verifier: python -m tests.fuzz_certificate --seconds 60.

It fails on any exception but Rejected, on output that is not printable, and on an input that takes
more than three seconds of processor time. The work limit is set to one second's worth, so the last
also finds work that is not counted.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter

from lpvsym.verifier.check import verify
from lpvsym.verifier.display.problem import plant_summary
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import Limits, OverLimit
from lpvsym.verifier.model.formulas.formula import FUNCTIONS
from tests.verifier.build import FROZEN
from tests.verifier.earlier import edges, formulas, outlines, reviewed
from tests.verifier.earlier.forged import BROKEN, FALSE
from tests.verifier.earlier.honest import HONEST
from tests.verifier.rules import tables

SLOW, LIMITS = 3, Limits(work=10_000_000, listing=5_000_000, polytope=5_000_000, expansion=200_000)
SEEDS = [path.read_text(encoding="utf-8") for path in sorted(FROZEN.glob("*.cert.json"))]
SEEDS += [json.dumps(document) for document in HONEST.values()]
SEEDS += [json.dumps(row[2]) for row in (FALSE + BROKEN)[::5]]
SOUND = formulas.HONEST, reviewed.HONEST, outlines.HONEST, edges.ACCEPTED
FORGED = formulas.FALSE + reviewed.FORGED + outlines.FALSE + edges.REFUSED
SEEDS += [json.dumps(document) for table in 3 * SOUND for document in table.values()]
SEEDS += [json.dumps(row[2]) for row in FORGED[::3]]
SEEDS += [json.dumps(document) for document in 3 * [*tables.HONEST.values()]]
SEEDS += [json.dumps(row[2]) for row in tables.ONE_FAULT + tables.BROKEN[::2]]
# Each takes the place of a formula, which goes between the braces.
FORMULAS = [f"{name}({{}})" for name in FUNCTIONS] + ["1/({})", "({})^-2", "({})^64", "({})^0"]
FORMULAS += ["-{}", "{}*rho1", "{}+rho2", "{}-pi", "{}*1e999", "{}/1e999", "sin({0})/({0})"]
FORMULAS += ["interp1([-1,{},9],[0,1,0],rho1)", "interp1([-9,9],[{},0],rho1)", "{})", "`{}`"]
FORMULAS += ["{}*x", "{}+r", "{}*u", "{}+w", "{}*x'", "{}*dt", "sat({},-1,1)", "next({})"]
# Fields that a seed may lack.
ADDED = {
    "cuts": [[["0.25", "0.5"]], [[]], [["0"], ["0"]]],
    "halvings": [1, 8],
    "schedule": [{"gain": [["rho1"]], "scale": [["exp(rho1)"]]}],
    "measured": [[], ["rho1"]],
    "scheduled": [True],
    "sample_time": ["0.1"],
    "delay": ["0", "0.1"],
    "least_delay": ["0.1", "1"],
    "dt": [["1", "1"], ["0.1", "0.2"]],
    "discrete": [True],
    "sensors": [["x"], ["u"]],
    "rates": [["0.1"], ["0", "9"]],
    "outline": [{"frame": [["-1"], ["3"]], "tree": [0, None, {"normal": [["-1"]]}]}],
    "formulas": [{}, {"E": [["2+rho1"]]}, {"gain": [["2"]]}, {"ranges": [["0", "pi/9"]]}],
}
RATIONALS = ["0", "-0", "1", "-1", "2", "0.5", "-1/3", "1.0001", "99", "1" + "0" * 40, "9" * 999]
RATIONALS += ["-" + "9" * 990, "1/" + "7" * 990, "0." + "0" * 990 + "1", f"1/{2**3000}"]
INTEGERS = [0, 1, 2, 3, 7, 63, 64, 65, 1024, 999_999_999]
OTHERS = [
    None,
    True,
    False,
    "",
    "x\n\x1b\ud800",
    "1/0",
    "٣",
    -1,
    0.5,
    [],
    [[]],
    {},
    [None],
    [["1"]],
]
SIGNS = [*(bytes([x]) for x in b'[]{}",:\\-./0e\n\0\xff'), b"null", b"NaN", b"\\u", b"\xef\xbb\xbf"]


def places(node):
    """Each (container, key) in a document."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def extend(document, rng):
    """Wrap a formula in another, or add a field that the first format did not have."""
    document["version"], problem = max(document["version"], 2), document["problem"]
    written = list(places([problem.get("formulas"), document.get("schedule")]))
    if texts := [(x, key) for x, key in written if isinstance(x[key], str) and rng.random() < 0.6]:
        container, key = rng.choice(texts)
        left, equals, formula = container[key].rpartition("=")
        container[key] = left + equals + rng.choice(FORMULAS).format(formula)
    else:
        name = rng.choice(list(ADDED))
        holder = document if name in ("cuts", "halvings", "schedule", "outline") else problem
        holder[name] = json.loads(json.dumps(rng.choice(ADDED[name])))


def mutate(document, rng):
    container, key = rng.choice(list(places(document)))
    old, choice = container[key], rng.random()
    if choice < 0.55 and isinstance(old, str):
        container[key] = rng.choice(RATIONALS)
    elif choice < 0.55 and isinstance(old, int):
        container[key] = not old if isinstance(old, bool) else rng.choice(INTEGERS)
    elif choice < 0.25 and isinstance(old, list):
        container[key] = rng.choice([old[1:], old[::-1], old + old[:1], old * 30, old[:1] * 200])
    elif choice < 0.4:
        for _ in range(rng.choice([1, 1, 3, 7])):
            container[key] = [rng.randrange(3), container[key], container[key]]
    elif choice < 0.85:
        donor = places(json.loads(rng.choice(SEEDS)))
        container[key] = rng.choice([x[name] for x, name in donor if name == key] or [old])
    elif choice < 0.95:
        container[key] = json.loads(json.dumps(rng.choice(OTHERS)))
    else:
        del container[key]


def sample(rng):
    document = json.loads(rng.choice(SEEDS))
    wraps = rng.choice([0, 0, 1, 3])
    for _ in range(wraps):
        extend(document, rng)
    for _ in range(rng.choice([0, 0, 1] if wraps else [1, 1, 1, 2, 3, 5])):
        if len(json.dumps(document)) < 200_000:
            mutate(document, rng)
    data = json.dumps(document).encode()
    while rng.random() < 0.15:
        at = rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.choice(SIGNS), data[at : at + 5] * rng.choice([2, 3000])])
        data = data[:at] + new + data[at + rng.randrange(4) :]
    return data


def outcome(data):
    try:
        verdict = verify(data, limits=LIMITS)
    except Rejected as error:
        assert str(error).isprintable(), ascii(error)
        return "over a limit" if isinstance(error, OverLimit) else "rejected"
    json.dumps(verdict.to_json())
    assert (repr(verdict) + plant_summary(verdict.problem)).replace("\n", "").isprintable()
    return "accepted"


def too_slow(*_):
    raise RuntimeError(f"slower than {SLOW} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of processor time")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, counts = random.Random(arguments.seed), Counter(failed=0)
    signal.signal(signal.SIGPROF, too_slow)
    while time.process_time() < arguments.seconds:
        data = sample(rng)
        signal.setitimer(signal.ITIMER_PROF, SLOW)
        try:
            counts[outcome(data)] += 1
        except Exception as error:
            counts["failed"] += 1
            with tempfile.NamedTemporaryFile(suffix=".cert.json", delete=False) as kept:
                kept.write(data)
            print(f"{kept.name}: {error!r:.300}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"seed {arguments.seed}, {time.process_time():.0f} s of processor time: {dict(counts)}")
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
