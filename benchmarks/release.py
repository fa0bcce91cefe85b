"""Time `certify` and `verify` beside an earlier checkout, which shares this environment.

    python -m benchmarks.release CHECKOUT [PROBLEM.toml ...]

The two run at the same time, so that a drift of the machine's speed falls on both. By default the
problems are those of benchmarks.compare and benchmarks.schedules, and three larger chains.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from itertools import chain
from pathlib import Path

from benchmarks.compare import GROWING, REAL, ROOT, write_chain
from benchmarks.schedules import with_schedule

LARGE = [(20, 1, 2), (12, 3, 3), (6, 2, 5)]


def side_by_side(checkouts, words):
    """The CPU seconds and the JSON of one command in each checkout."""
    with tempfile.TemporaryFile() as first, tempfile.TemporaryFile() as second:
        children = [
            subprocess.Popen(
                [sys.executable, "-m", "lpvsym", *words(k), "--json"],
                cwd=checkout,
                env=os.environ | {"PYTHONPATH": str(checkout)},
                stdout=output,
                stderr=subprocess.DEVNULL,
            )
            for k, (checkout, output) in enumerate(zip(checkouts, (first, second), strict=True))
        ]
        found = []
        for child, output in zip(children, (first, second), strict=True):
            usage = os.wait4(child.pid, 0)[2]
            output.seek(0)
            found.append((usage.ru_utime + usage.ru_stime, json.load(output)))
        return found


def compare(checkouts, problem, folder):
    """One row of the table, and the ratio of the times of `certify`."""
    files = [folder / f"{problem.stem}.{k}.cert.json" for k in range(2)]
    options = "--solver", "none", "--jobs", "1"
    (old, before), (new, now) = side_by_side(
        checkouts, lambda k: ["certify", problem, "-o", files[k], *options]
    )
    checks = [seconds for seconds, _ in side_by_side(checkouts, lambda k: ["verify", files[k]])]
    changed = [
        f"{name}: {status} to {now['claims'][name]}"
        for name, status in before["claims"].items()
        if status != now["claims"][name]
    ]
    cells = [problem.stem, before["verdict"], now["verdict"], f"{old:.1f}", f"{new:.1f}"]
    cells += [f"{new / old:.2f}", *(f"{x:.2f}" for x in checks), "; ".join(changed)]
    print(f"| {' | '.join(cells)} |", flush=True)
    return new / old


def main(earlier, problems, folder):
    if not problems:
        problems = [ROOT / "certificates" / f"{name}.toml" for name in REAL]
        sizes = dict.fromkeys(chain(*GROWING.values(), LARGE))
        problems += [write_chain(size, folder) for size in sizes]
        models = sorted((ROOT / "tests" / "data" / "models").glob("*.toml"))
        problems += [with_schedule(source, folder) for source in models]
    print("| problem | was | is | certify, s: was | is | ratio | verify, s: was | is | claims |")
    print("|---" * 9 + "|")
    ratios = [compare((earlier, ROOT), problem, folder) for problem in problems]
    print(f"\nGeometric mean ratio: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        first, *others = (Path(word).resolve() for word in sys.argv[1:])
        main(first, others, Path(scratch))
