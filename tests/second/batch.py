"""Judge mutants, and count the outcomes. For a larger batch than the tests run:

python -m tests.second.batch SECONDS SEED [CERTIFICATE ...]

It prints each mutant that is at fault. "Where checkers may differ" in docs/certificate.md says
when one checker alone may accept a mutant whose statements are true.
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from random import Random

from tests.second.checker.grammar import Declined
from tests.second.corpus import HONEST, SMALL, label, second
from tests.second.mutants import mutants
from tests.second.truth import falsehoods


def fault(mutant, stated):
    if (other := second(mutant)) != stated:
        if stated and other:
            return "the reports differ"
        return f"only the {'verifier' if stated else 'second checker'} accepts"
    false = stated and falsehoods(mutant, stated)
    return false and f"sampling contradicts {', '.join(false)}"


def judge(random, path):
    """The counts of some mutants, and a line for each that splits the checkers or is false."""
    counts, faults = Counter(), []
    for change, mutant, stated in mutants(random, path):
        try:
            found = fault(mutant, stated)
        except (Declined, NotImplementedError):
            found = None
        except Exception as error:
            found = repr(error)
        if found:
            faults.append(f"{label(path)} after {change}: {found}: {json.dumps(mutant)}")
        counts[change, "accepted" if stated else "rejected"] += 1
    return counts, faults


def main(seconds, seed, *names):
    random, counts, failed = Random(int(seed)), Counter(), 0
    while time.process_time() < float(seconds):
        more, faults = judge(random, random.choice([*map(Path, names)] or [*SMALL, *HONEST]))
        counts, failed = counts + more, failed + len(faults)
        for line in faults:
            print(line, flush=True)
    for change in sorted({change for change, _ in counts}):
        accepted, rejected = counts[change, "accepted"], counts[change, "rejected"]
        print(f"{change:8}{accepted:7} accepted{rejected:7} rejected")
    print(f"{counts.total()} mutants, {failed} with a disagreement or a false statement")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
