"""How well `certify` keeps to its time limit, and its memory, on plants that reach the limit.

python -m benchmarks.time_limit
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.chain import chain
from benchmarks.compare import measure

CASES = Path(__file__).parents[1] / "tests" / "data" / "cases"

# A thread has no signals, so nothing that rests on one can pass.
IN_A_THREAD = """
import json, sys, concurrent.futures, lpvsym
with concurrent.futures.ThreadPoolExecutor(1) as thread:
    run = thread.submit(lpvsym.certify, sys.argv[1], time_limit=float(sys.argv[2]))
    print(json.dumps(run.result().verdict))
"""


def dense(n):
    """A stable plant with no zero in it, two inputs and one parameter."""
    rng = np.random.default_rng(0)
    A_0, A_1 = rng.normal(size=(2, n, n)) / n**0.5
    A, B = np.round([A_0 - 1.5 * np.eye(n), A_1 / 5], 3), rng.normal(size=(n, 2)).round(3)
    plant = f"[plant]\nA = {A.tolist()}\nB = {B.tolist()}\n"
    return f"[parameters]\np = [0, 0.3]\n{plant}[weights]\nQ = 1\nR = 1\n"


def main():
    runs = [
        ("chain-6-2-5", chain(6, 2, 5), 3),
        ("chain-40-1-2", chain(40, 1, 2), 10),
        ("chain-60-1-10", chain(60, 1, 10), 20),
        ("dense, 200 states", dense(200), 10),
        ("3 states, 32 parameters", (CASES / "many-parameters.toml").read_text(), 60),
    ]
    print("| plant | time limit, s | taken, s | MB | verdict |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.toml")
        for name, text, limit in runs:
            path.write_text(text)
            words = [sys.executable, "-c", IN_A_THREAD, path, str(limit)]
            seconds, memory, output = measure(words, watch_memory=True, clock=time.perf_counter)
            print(f"| {name} | {limit} | {seconds:.1f} | {memory:.0f} | {json.loads(output)} |")


if __name__ == "__main__":
    main()
