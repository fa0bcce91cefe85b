"""The brackets of `certify --margins`, beside plain sampling of the same loops.

    python -m benchmarks.margins PROBLEM.toml [PROBLEM.toml ...] [--time-limit S]

The peer proves nothing. It draws frozen loops, most of them at vertices, and takes the least disk
margin on a grid of frequencies and the first period of a grid at which a loop diverges. With
several inputs it bounds mu from above by a scaled norm, so its margin can then be too low.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.linalg import expm

import lpvsym
from lpvsym import run
from lpvsym.numerics.places import places_of, spread
from lpvsym.numerics.plant import FloatPlant
from lpvsym.numerics.rounding import floats

LOOPS, FREQUENCIES = 300, 150


def frozen_loops(verdict):
    plant, box = FloatPlant(verdict.plant), verdict.certificate.box
    places = places_of(verdict.plant.polytope)
    rho = np.resize(places.rho(spread(places, 16)), (LOOPS, verdict.problem.p))
    signs = np.random.default_rng(1).choice([-1, 1], (LOOPS, *box.mid.shape))
    K_s, w = plant.schedule(rho)
    return *plant.open_loop(rho), K_s + w * (floats(box.mid) + signs * floats(box.half))


def sampled_margin(A, B, K):
    sizes, worst = np.abs(np.linalg.eigvals(A - B @ K)), 0.5
    for omega in np.geomspace(sizes.min() / 10, sizes.max() * 10, FREQUENCIES):
        response = np.linalg.solve(1j * omega * np.eye(A.shape[-1]) - A + B @ K, B)
        M = np.eye(B.shape[-1]) / 2 - K @ response
        for _ in range(5 * (B.shape[-1] > 1)):  # Osborne's balancing
            rows, columns = (np.linalg.norm(M, axis=axis) for axis in (2, 1))
            d = (columns / rows) ** 0.5
            M = M * d[:, :, None] / d[:, None]
        worst = max(worst, np.linalg.norm(M, 2, axis=(1, 2)).max())
    return 1 / worst


def failing_period(A, B, K, start):
    """With no delay."""
    n = A.shape[-1]
    generator = np.concatenate([np.concatenate([A, B], 2), 0 * np.concatenate([K, K @ B], 2)], 1)
    for period in start * 1.05 ** np.arange(80):
        step = expm(generator * period)[:, :n]
        if np.abs(np.linalg.eigvals(step[..., :n] - step[..., n:] @ K)).max() > 1:
            return period
    return np.inf


def shown(bracket):
    ends = (("?" if x is None else f"{float(x):.4g}") for x in bracket or ())
    return ", ".join(ends)


def row(path, time_limit):
    started = time.process_time()
    verdict = lpvsym.certify(path, solver="none", margins=True, time_limit=time_limit)
    seconds, problem = time.process_time() - started, verdict.problem
    peers = ["", ""]
    if verdict.claims["frozen_stable"] == "proved":
        loops, period = (
            frozen_loops(verdict),
            verdict.sample_time_max and verdict.sample_time_max[0],
        )
        peers[0] = f"{sampled_margin(*loops):.4g}"
        if period and not problem.delay:
            peers[1] = f"{failing_period(*loops, float(period)):.3g}"
    figures = shown(verdict.disk_margin), peers[0], shown(verdict.sample_time_max), peers[1]
    return (
        Path(path).stem,
        problem.m * problem.n,
        *figures,
        shown(verdict.l2_gain),
        f"{seconds:.0f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="+")
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    run.SMALL = 10**99  # search in this process, whose CPU time is measured
    run.DEFAULT_TIME_LIMIT = arguments.time_limit  # the default effort, on a slow machine too
    print("| plant | gains | disk margin | sampled | sample time | diverges | L2 gain | CPU s |")
    print("|---" * 8 + "|")
    for path in arguments.problems:
        print("|", " | ".join(map(str, row(path, arguments.time_limit))), "|", flush=True)


if __name__ == "__main__":
    main()
