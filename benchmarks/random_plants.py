"""Certify many seeded plants, and compare all that is stated with SciPy on samples.

python -m benchmarks.random_plants COUNT [FIRST_SEED] [--forms]

The plants are affine; with --forms they have formulas, tables, a mass matrix and the like.
"""

import sys
import time
import warnings
from collections import Counter
from functools import partial

import lpvsym
from tests.search import drawn_forms, draws


def drawn(seed, forms):
    """The problem, and the function that lists what is false in a verdict on it."""
    if not forms:
        return draws.drawn_plant(seed), draws.contradictions
    plant = drawn_forms.drawn_form(seed)
    return plant.problem, partial(drawn_forms.contradictions, plant)


def main(count, first=0, forms=False):
    verdicts, claims, contradicted = Counter(), Counter(), 0
    for seed in range(first, first + count):
        (problem, contradictions), started = drawn(seed, forms), time.process_time()
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            verdict = lpvsym.certify(problem, solver="none")
        seconds, false = time.process_time() - started, contradictions(verdict)
        verdicts[verdict.verdict] += 1
        claims.update(verdict.claims.values())
        contradicted += bool(false)
        remarks = [f"CONTRADICTED {name}" for name in false] + [
            str(x.message) for x in notes if "depends on" not in str(x.message)
        ]
        remarks += [
            f"{k}: {v}" for k, v in verdict.reasons.items() if verdict.claims[k] == "undecided"
        ]
        if remarks or seconds > 10:
            size = f"n={problem.n} m={problem.m} p={problem.p}"
            print(
                f"{problem.name} ({size}, {seconds:.1f} s) {verdict.verdict}",
                *remarks,
                sep="\n  ",
                flush=True,
            )
    print(f"verdicts {dict(verdicts)}\nclaims {dict(claims)}\ncontradicted {contradicted}")
    return 1 if contradicted else 0


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--forms"]
    sys.exit(main(*numbers, forms="--forms" in sys.argv))
