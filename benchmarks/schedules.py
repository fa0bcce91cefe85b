"""Time `certify` with `schedule = "auto"` beside a gridded script, as whole processes.

    python -m benchmarks.schedules [PROBLEM.toml ...]

By default the problems are those of tests/data/models. Times are CPU seconds.
"""

import json
import shutil
import statistics
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import lpvsym
from benchmarks.compare import LPVSYM, ROOT, measure, median_time
from lpvsym.numerics.places import places_of
from lpvsym.numerics.plant import FloatPlant
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.plant import Plant

# Points an axis, by the number of parameters.
POINTS = {1: 41, 2: 41, 3: 9, 4: 5}


def write_grid(problem, path):
    plant = Plant(problem, DEFAULT_LIMITS)
    places = places_of(plant.polytope)
    axis = np.linspace(0, 1, POINTS.get(problem.p, 3))
    rho = np.unique(places.rho(np.array(list(product(axis, repeat=places.dimension)))), axis=0)
    A, B = FloatPlant(plant).open_loop(rho)
    if problem.own_gain:
        np.savez(path, A=A, B=B, K=FloatPlant(plant).schedule(rho)[0])
        return len(rho)
    believed = FloatPlant(plant.believed)
    each = [*believed.open_loop(rho), *believed.weights(rho)]
    flat = np.hstack([M.reshape(len(rho), -1) for M in each])
    _, first, design = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    designs = {f"design_{name}": M[first] for name, M in zip("ABQR", each, strict=True)}
    np.savez(path, A=A, B=B, design=design, **designs)
    return len(rho)


def with_schedule(source, folder):
    for data in source.parent.glob("*.mat"):
        shutil.copy(data, folder)
    text = source.read_text()
    text += "" if "[controller]" in text else "\n[controller]\n"
    target = folder / source.name
    target.write_text(text.replace("[controller]", '[controller]\nschedule = "auto"'))
    return target


def compare(problems, folder, runs=3):
    print("| model | verdict | grid points | script says | script, s | certify, s | ratio ", end="")
    print("| verify, s | share |\n" + "|---" * 9 + "|")
    ratios, grid, certificate = [], folder / "grid.npz", folder / "last.cert.json"
    for problem in problems:
        count = write_grid(lpvsym.Problem.from_file(problem), grid)
        script = [sys.executable, ROOT / "benchmarks" / "grid_script.py", grid]
        certify = [LPVSYM, "certify", problem, "-o", certificate, "--force", "--json"]
        certify += ["--solver", "none", "--jobs", "1"]
        peers, ours = ([measure(words) for _ in range(runs)] for words in (script, certify))
        peer, own = (statistics.median(run[0] for run in each) for each in (peers, ours))
        check = median_time([LPVSYM, "verify", certificate], runs)
        ratios.append(own / peer)
        cells = [problem.stem, json.loads(ours[0][2])["verdict"], f"{count:,}"]
        cells += [peers[0][2].decode().strip(), f"{peer:.1f}", f"{own:.1f}", f"{own / peer:.2f}"]
        print("| " + " | ".join([*cells, f"{check:.2f}", f"{check / own:.2f}"]) + " |", flush=True)
    print(f"\nGeometric mean ratio: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    default = sorted((ROOT / "tests" / "data" / "models").glob("*.toml"))
    with tempfile.TemporaryDirectory() as scratch:
        sources = list(map(Path, sys.argv[1:])) or default
        compare([with_schedule(x, Path(scratch)) for x in sources], Path(scratch))
