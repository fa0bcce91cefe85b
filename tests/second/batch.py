"""Judge mutants, and count the outcomes. For a larger batch than the tests run:

python -m tests.second.batch SECONDS SEED [CERTIFICATE ...]
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from random import Random

from tests.second.corpus import SMALL, second
from tests.second.mutants import mutants
from tests.second.truth import falsehoods


def judge(random, path):
    """Assert that the checkers agree on some mutants, and that accepted ones state only truths."""
    counts = Counter()
    for change, mutant, stated in mutants(random, path):
        assert second(mutant) == stated, f"the checkers differ after {change}: {json.dumps(mutant)}"
        if stated:
            false = falsehoods(mutant, stated)
            assert not false, f"{false} accepted after {change}: {json.dumps(mutant)}"
        counts[change, "accepted" if stated else "rejected"] += 1
    return counts


def main(seconds, seed, *names):
    random, counts = Random(int(seed)), Counter()
    while time.process_time() < float(seconds):
        counts += judge(random, random.choice([*map(Path, names)] or SMALL))
    for change in sorted({change for change, _ in counts}):
        accepted, rejected = counts[change, "accepted"], counts[change, "rejected"]
        print(f"{change:8}{accepted:7} accepted{rejected:7} rejected")
    print(f"{counts.total()} mutants: no disagreement, and no false statement found")


if __name__ == "__main__":
    main(*sys.argv[1:])
