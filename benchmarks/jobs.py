"""Time the whole jobs, with the default options, beside a sampling of their frozen loops.

    python -m benchmarks.jobs

The peer takes the least disk margin of the loops on a grid of parameters and frequencies, as a
script for a review would. It proves nothing. This needs two cores that do nothing else.
"""

import json
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

import lpvsym
from benchmarks.compare import LPVSYM, ROOT, measure
from lpvsym.numerics.loop import FloatLoop
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.loop import ClosedLoop
from lpvsym.verifier.model.plant import Plant
from lpvsym.verifier.rules import margin_sites

JOBS = [ROOT / "certificates" / f"{name}.toml" for name in ("car", "aircraft", "crane")]
JOBS += sorted((ROOT / "tests" / "data" / "jobs").glob("*.toml"))
LOOPS, FREQUENCIES = 1300, 300


def sampled_margin(problem):
    view = FloatLoop(ClosedLoop.of(Plant(problem, DEFAULT_LIMITS))).slowest
    points = int(LOOPS ** (1 / problem.p))
    rho = np.array(
        [*product(*(np.linspace(float(a), float(b), points) for a, b in problem.ranges))]
    )
    omega = np.geomspace(1e-4, 1, FREQUENCIES) * np.pi / float(view.exact.timing.period[1])
    systems = (view.at_cut(site, rho) for site in margin_sites(problem))
    return 1 / max(np.abs(system.response(omega)).max() for system in systems)


def main(folder):
    print("| job | verdict | certify, s | MB | verify, s | kB | disk margin | sampled ", end="")
    print("| sampling, s |")
    print("|---" * 9 + "|")
    for source in JOBS:
        path = folder / f"{source.stem}.cert.json"
        certify = [LPVSYM, "certify", source, "-o", path, "--json"]
        seconds, memory, output = measure(certify, watch_memory=True, clock=time.perf_counter)
        found, check = json.loads(output), measure([LPVSYM, "verify", path])[0]
        bracket = lpvsym.verify(path).disk_margin
        started = time.perf_counter()
        margin = sampled_margin(lpvsym.Problem.from_file(source))
        cells = [source.stem, found["verdict"], f"{seconds:.1f}", f"{memory:.0f}", f"{check:.1f}"]
        cells += [f"{path.stat().st_size / 1000:.0f}"]
        cells += [", ".join(f"{float(x):.3f}" for x in bracket) if bracket else "not asked"]
        cells += [f"{margin:.3f}", f"{time.perf_counter() - started:.1f}"]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
