"""Schedules and their greatest proved rates, beside the slowest run that is seen to diverge.

    python -m benchmarks.rates PROBLEM.toml [PROBLEM.toml ...] [--auto] [--time-limit S]

Each problem goes through `certify`, and through `range --rates` if its frozen loops are stable and
have no common X. With `--auto` it gets `schedule = "auto"` first.

The peer is floating point, and bounds the truth from the other side. It searches the constant
points of the certificate's box, and the signals that go to and fro between two parameter values and
may rest at each, for the slowest one under which the state grows. The exit code is 1 if that is
within the proved rates.
"""

import argparse
import math
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import expm
from scipy.optimize import differential_evolution

import lpvsym
from lpvsym import run
from lpvsym.numerics.loop import FloatLoop
from lpvsym.numerics.rounding import floats
from lpvsym.verifier.model.problem import Table

# A ramp is a staircase of so many steps: in the search, and in the check of what it finds.
SEARCH_STEPS, CHECK_STEPS = 40, 5000

# A run counts in the search if the logarithm of its growth in one period is above this.
LEAST_GROWTH = 0.005


def quick_expm(M):
    """For a large stack of matrices: a short Taylor series, squared."""
    squarings = math.ceil(math.log2(max(np.abs(np.linalg.matrix_power(M, 4)).max() ** 0.25, 1))) + 3
    M, found = M / 2**squarings, (identity := np.eye(M.shape[-1]))
    for k in range(5, 0, -1):
        found = identity + M @ found / k
    for _ in range(squarings):
        found = found @ found
    return found


def slowest_divergence(verdict, seeds=2):
    """The least multiple of the verdict's rates at which a diverging run is found, or None."""
    loop, box = FloatLoop(verdict.loop), verdict.certificate.box
    corners = np.array(verdict.plant.polytope.corners(), dtype=float)
    count, rates = len(corners), np.array(verdict.problem.rates, dtype=float)
    lower, width = floats(box.lower), floats(box.upper - box.lower)
    poles = np.abs(np.linalg.eigvals(loop.matrix(corners)))

    def objective(genes, steps=SEARCH_STEPS, least=LEAST_GROWTH, exponential=quick_expm):
        weights, gains, times = np.split(genes.T, [2 * count, 2 * count + lower.size], axis=1)
        weights = weights.clip(0, 1).reshape(-1, 2, count) ** 3 + 1e-12
        start, end = np.swapaxes(weights / weights.sum(axis=2, keepdims=True) @ corners, 0, 1)
        K = lower + width * gains.clip(0, 1).reshape(-1, *lower.shape)
        ramp = np.exp(times[:, 0])
        rests = ramp * times[:, 1:].T ** 4
        shares = np.array([0, *(np.arange(steps) + 0.5) / steps, 1])
        durations = np.array([rests[0], *[ramp / steps] * steps, rests[1]])
        A = loop.matrix(start + shares[:, None, None] * (end - start), K - floats(box.mid))
        factors = exponential(A * durations[..., None, None])
        monodromy = np.eye(A.shape[-1])
        for factor in (*factors, *factors[-2:0:-1]):
            monodromy = factor @ monodromy
        growth = np.log(np.abs(np.linalg.eigvals(monodromy)).max(axis=1) + 1e-300)
        scale = (np.abs(end - start) / (rates + 1e-300)).max(axis=1) / ramp
        period = 2 * ramp + rests.sum(axis=0)
        return np.where(growth > least, np.log(scale + 1e-300), 100 - growth / period / poles.max())

    # The genes reach past 0 and 1, so that vertices and walls are often met exactly.
    bounds = [(-0.3, 1.3)] * (2 * count + lower.size)
    bounds += [(math.log(0.03 / poles.max()), math.log(12 / np.median(poles))), (0, 2), (0, 2)]
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
    options |= {"popsize": 6, "maxiter": 250, "recombination": 0.95, "strategy": "randtobest1bin"}
    found = [differential_evolution(objective, bounds, rng=k, **options).x for k in range(seeds)]
    best = objective(np.transpose(found), CHECK_STEPS, 0, expm).min()
    return math.exp(best) if best < 99 else None


def size(verdict):
    if (schedule := verdict.certificate.schedule) is None:
        return "own gain" if verdict.problem.own_gain else "none"
    if isinstance(schedule.gain, Table):
        knots = " by ".join(str(len(line)) for line in schedule.gain.breakpoints)
        return f"{knots} knots" + ", scaled" * bool(schedule.scale)
    # A term is a number times powers of variables, each a name, a call or a bracket.
    text = "+".join(entry for row in schedule.gain for entry in row)
    while "(" in text:
        text = re.sub(r"\w*\([^()]*\)", "z", text)
    powers = (re.findall(r"\*\w+(?:\^(\d+))?", term) for term in re.split("[+-]", text))
    return f"degree {max(sum(int(k or 1) for k in term) for term in powers)}"


def timed(command, problem, **options):
    started = time.process_time()
    return command(problem, solver="none", **options), f"{time.process_time() - started:.0f}"


def row(path, auto, time_limit):
    """The cells of a problem's row, and the gap between the two rates."""
    problem = lpvsym.Problem.from_file(path)
    problem = replace(problem, scheduled=True) if auto else problem
    verdict, seconds = timed(lpvsym.certify, problem, time_limit=time_limit)
    others = [f"`{name}` {status}" for name, status in verdict.claims.items() if status != "proved"]
    cells = [Path(path).stem, size(verdict), ", ".join(others) or "none", seconds]
    if verdict.claims["quadratically_stable"] == "proved":
        return [*cells, "any", "", "", ""], None
    if verdict.claims["frozen_stable"] != "proved":
        return [*cells, "none", "", "", ""], None
    found, seconds = timed(lpvsym.range, problem, rates=True, time_limit=time_limit)
    if not found.scale:
        return [*cells, "0", seconds, "", ""], None

    def named(scale):
        pairs = zip(problem.parameters, found.rates, strict=True)
        return ", ".join(f"{name} {float(rate) * scale:.3g}" for name, rate in pairs)

    gap, alpha = slowest_divergence(found.verdict), found.verdict.alpha_max
    proved = named(1) + f" ({size(found.verdict)})" * (size(found.verdict) != size(verdict))
    proved += f", `alpha_max` {float(alpha):.2g}" if alpha else ""
    peer = [named(gap), f"{gap:.2f}"] if gap else ["none found", ""]
    return [*cells, proved + ", incomplete" * (not found.complete), seconds, *peer], gap


def table(paths, auto, time_limit):
    """Prints the rows. The result is 1 if a run diverges within the proved rates."""
    run.SMALL = 10**99  # search in this process, whose CPU time is measured
    run.DEFAULT_TIME_LIMIT = time_limit  # the default effort, on a slow machine too
    print("| plant | schedule | not proved | CPU s | proved rate | CPU s | diverges at | gap |")
    print("|---" * 8 + "|")
    contradicted = False
    for path in paths:
        cells, gap = row(path, auto, time_limit)
        print("|", " | ".join(cells), "|", flush=True)
        contradicted |= gap is not None and gap <= 1
    return int(contradicted)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="+", metavar="PROBLEM")
    parser.add_argument("--auto", action="store_true", help='add schedule = "auto"')
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    return table(arguments.problems, arguments.auto, arguments.time_limit)


if __name__ == "__main__":
    raise SystemExit(main())
