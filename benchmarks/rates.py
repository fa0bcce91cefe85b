"""The largest rates that lpvsym certifies, beside the slowest signal that is seen to diverge.

    python benchmarks/rates.py PROBLEM.toml [PROBLEM.toml ...] [--fit]

The rates of the file are scaled together; a file without any starts from each parameter's range
per unit of time. The box is the one that `certify` gives without rates. Each figure is bisected to
2%, and every proof that it rests on has passed the verifier.

The peer is floating point, and bounds the truth from the other side. It searches the constant gains
of the box, and the signals that go to and fro between two points and may rest at each, for the
slowest one under which the state grows.
"""

import argparse
import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.linalg import expm
from scipy.optimize import differential_evolution

import lpvsym
from lpvsym.numerics.rounding import floats, significant
from lpvsym.runtime.effort import Clock, Effort
from lpvsym.search.claims.rate_stable.decision import rate_stable
from lpvsym.search.draft import Draft
from lpvsym.verifier.check import verify
from lpvsym.verifier.kernel.certificate import Certificate
from lpvsym.verifier.kernel.codec import write_certificate

# A ramp is a staircase of so many steps: in the search, and in the check of what it finds.
SEARCH_STEPS, CHECK_STEPS = 20, 5000


def at_rates(certificate, rates):
    """The verdict on `rate_stable` alone."""
    problem = replace(certificate.problem, box=certificate.box, rates=rates)
    draft = Draft(Certificate(problem, box=problem.box), Effort(Clock(math.inf)))
    return verify(write_certificate(draft.settle("rate_stable", rate_stable).certificate))


def largest(proves):
    """The greatest scale, to 2%, that `proves` accepts; 0 if it accepts none down to 1e-9."""
    low = high = Fraction(1)
    while proves(high) and high < 10**9:
        low, high = high, high * 10
    while not proves(low):
        low, high = low / 10, low
        if low < 1e-9:
            return Fraction(0)
    while high > low * Fraction(102, 100):
        middle = significant(math.sqrt(low * high), 3)
        low, high = (middle, high) if proves(middle) else (low, middle)
    return low


def slowest_divergence(problem, box, unit):
    """The least scale of the rates at which a diverging signal is found, or None."""
    A, B = (np.array([floats(M) for M in terms]) for terms in (problem.A, problem.B))
    corners, count = np.array(problem.corners(), dtype=float), problem.corner_count()
    lower, width = floats(box.lower), floats(box.upper - box.lower)
    poles = np.abs(np.linalg.eigvals(floats(problem.closed_loop(problem.corners()[0], box.mid))))

    def objective(genes, steps=SEARCH_STEPS, least=0.005):
        weights, gains, times = np.split(genes.T, [2 * count, 2 * count + lower.size], axis=1)
        weights, gains = weights.clip(0, 1), gains.clip(0, 1)
        weights = weights.reshape(-1, 2, count) + 1e-12
        start, end = np.swapaxes(weights / weights.sum(axis=2, keepdims=True) @ corners, 0, 1)
        K = lower + width * gains.reshape(-1, *lower.shape)
        ramp = np.exp(times[:, 0])
        rests = ramp[:, None] * times[:, 1:] ** 4

        def step(share, duration):
            rho = np.column_stack([np.ones(len(K)), start + share * (end - start)])
            loop = np.tensordot(rho, A, 1) - np.tensordot(rho, B, 1) @ K
            return expm(loop * duration[:, None, None])

        up = [step((k + 0.5) / steps, ramp / steps) for k in range(steps)]
        monodromy = np.eye(problem.n)
        for factor in (*up, step(1, rests[:, 0]), *up[::-1], step(0, rests[:, 1])):
            monodromy = factor @ monodromy
        growth = np.log(np.abs(np.linalg.eigvals(monodromy)).max(axis=1) + 1e-300)
        scale = (np.abs(end - start) / (unit + 1e-300)).max(axis=1) / ramp
        period = 2 * ramp + rests.sum(axis=1)
        return np.where(growth > least, np.log(scale + 1e-300), 100 - growth / period / poles.max())

    # The genes reach past 0 and 1, so that vertices and walls are often met exactly.
    bounds = [(-0.3, 1.3)] * (2 * count + lower.size)
    bounds += [(math.log(0.1 / poles.max()), math.log(12 / poles.max())), (0, 2), (0, 2)]
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
    options |= {"popsize": 8, "maxiter": 300, "recombination": 0.95, "strategy": "randtobest1bin"}
    found = differential_evolution(objective, bounds, rng=0, **options).x
    (best,) = objective(found[:, None], CHECK_STEPS, 0)
    return math.exp(best) if best < 99 else None


def report(path, fit):
    verdict = lpvsym.certify(
        replace(lpvsym.Problem.from_file(path), rates=None), solver="none", time_limit=60, fit=fit
    )
    problem, given = verdict.problem, lpvsym.Problem.from_file(path).rates
    print(problem.name)
    if verdict.claims["quadratically_stable"] == "proved":
        return print("  any rate, by a common X")
    if verdict.claims["frozen_stable"] != "proved":
        return print(f"  no rate: frozen_stable is {verdict.claims['frozen_stable']}")
    if not problem.p:
        return print("  it has no parameters")
    unit = given or tuple(max(v) - min(v) for v in zip(*problem.corners(), strict=True))
    runs = {}

    def run(scale):
        if scale not in runs:
            started = time.process_time()
            found = at_rates(verdict.certificate, tuple(rate * scale for rate in unit))
            runs[scale] = found, time.process_time() - started
        return runs[scale][0]

    def named(scale):
        pairs = zip(problem.parameters, unit, strict=True)
        return ", ".join(f"{name} = {float(rate * scale):.4g}" for name, rate in pairs)

    def proved(scale):
        return run(scale).claims["rate_stable"] == "proved"

    for what, proves in (
        ("any learning rate", lambda scale: proved(scale) and run(scale).alpha_max is None),
        ("a slow gain", proved),
    ):
        if scale := largest(proves):
            alpha = run(scale).alpha_max
            limit = "" if alpha is None else f", alpha_max {float(alpha):.3g}"
            print(f"  proved for {what}: {named(scale)}{limit} ({runs[scale][1]:.1f} s of CPU)")
        else:
            print(f"  proved for {what}: no rate")
    scale = slowest_divergence(problem, verdict.box, np.array(unit, dtype=float))
    return print(f"  seen to diverge: {'at no rate' if scale is None else named(scale)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="+", metavar="PROBLEM")
    parser.add_argument("--fit", action="store_true", help="use the box of certify --fit")
    arguments = parser.parse_args()
    for path in arguments.problems:
        report(path, arguments.fit)


if __name__ == "__main__":
    main()
