"""Certify many seeded plants, and compare all that is stated with SciPy on samples.

python -m benchmarks.random_plants COUNT [FIRST_SEED]
"""

import sys
import time
import warnings
from collections import Counter

import lpvsym
from tests.search.draws import contradictions, drawn_plant


def main(count, first=0):
    verdicts, claims, contradicted = Counter(), Counter(), 0
    for seed in range(first, first + count):
        problem, started = drawn_plant(seed), time.process_time()
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            verdict = lpvsym.certify(problem, solver="none")
        seconds, false = time.process_time() - started, contradictions(verdict)
        verdicts[verdict.verdict] += 1
        claims.update(verdict.claims.values())
        contradicted += bool(false)
        remarks = [f"CONTRADICTED {name}" for name in false] + [str(x.message) for x in notes]
        remarks += [
            f"{k}: {v}" for k, v in verdict.reasons.items() if verdict.claims[k] == "undecided"
        ]
        if remarks or seconds > 10:
            size = f"n={problem.n} m={problem.m} p={problem.p}"
            print(
                f"seed {seed} ({size}, {seconds:.1f} s) {verdict.verdict}",
                *remarks,
                sep="\n  ",
                flush=True,
            )
    print(f"verdicts {dict(verdicts)}\nclaims {dict(claims)}\ncontradicted {contradicted}")
    return 1 if contradicted else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
