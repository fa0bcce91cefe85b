"""The time of one step of the exported C code, beside Python's step and SciPy's Riccati solver.

    python benchmarks/c_step.py CERTIFICATE...

Each controller takes the same 10,000 steps in C (gcc -O2) and in Python: the default scenario,
sampled evenly. "Hard" steps jump to another corner of the polytope each time, with a huge dt.
The peer is what a scheduled LQR controller would do at each step. All times are CPU times.
"""

import argparse
import subprocess
import time
import warnings
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

import numpy as np
from scipy.linalg import solve_continuous_are

from lpvsym import Controller
from lpvsym.control.controller.arrays import floats
from lpvsym.control.controller.design import load
from lpvsym.control.export.c99 import c_files
from lpvsym.control.simulation.scenario import default_scenario

STEPS = 10_000
FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-O2"]
# Reads rows (dt, rho), and writes the gain after each, the seconds taken and the steps held.
DRIVER = Template("""
#include <stdio.h>
#include <time.h>
#include "timed_controller.h"

static double rows[$steps][1 + TIMED_CONTROLLER_PARAMETERS], K[$steps][TIMED_CONTROLLER_GAINS];

int main(void)
{
    double x[TIMED_CONTROLLER_STATES] = {1}, u[TIMED_CONTROLLER_INPUTS], totals[2] = {0, 0};
    timed_controller controller;
    clock_t start;
    if (fread(rows, sizeof rows, 1, stdin) != 1)
        return 1;
    timed_controller_init(&controller, NULL);
    start = clock();
    for (int k = 0; k < $steps; k++) {
        totals[1] += timed_controller_step(&controller, x, rows[k] + 1, rows[k][0], u);
        timed_controller_gain(&controller, K[k]);
    }
    totals[0] = (double)(clock() - start) / CLOCKS_PER_SEC;
    return fwrite(K, sizeof K, 1, stdout) + fwrite(totals, sizeof totals, 1, stdout) != 2;
}
""")


def in_c(program, dt, rhos):
    """The gains, the seconds a step, and the number of steps held."""
    rows = np.column_stack([np.full(STEPS, dt), rhos])
    values = np.frombuffer(subprocess.check_output([program], input=rows.tobytes()))
    return values[:-2].reshape(STEPS, -1), values[-2] / STEPS, int(values[-1])


def in_python(controller, dt, rhos):
    gains, x, start = [], np.ones(controller.K.shape[1]), time.process_time()
    for rho in rhos:
        controller.step(x, rho, dt)
        gains.append(controller.K.ravel())
    return np.array(gains), (time.process_time() - start) / STEPS


def riccati_time(problem):
    matrices = [floats(M) for M in (*problem.plant(problem.corners()[0]), problem.Q, problem.R)]
    start = time.process_time()
    for _ in range(200):
        solve_continuous_are(*matrices)
    return (time.process_time() - start) / 200


def measure(certificate, folder):
    design = load(certificate)
    scenario, problem = default_scenario(design), design.problem
    files = c_files(design, scenario.alpha, "timed") | {"main.c": DRIVER.substitute(steps=STEPS)}
    for name, text in files.items():
        (folder / name).write_text(text)
    sources = ["main.c", "timed_controller.c"]
    subprocess.run(["gcc", *FLAGS, *sources, "-o", "timed", "-lm"], cwd=folder, check=True)

    dt = scenario.duration / STEPS
    rhos = scenario.schedule.at(dt * np.arange(STEPS))
    gains, usual, held = in_c(folder / "timed", dt, rhos)
    _, hard, _ = in_c(folder / "timed", 1e30, design.stops[np.arange(STEPS) % len(design.stops)])
    with warnings.catch_warnings(action="ignore"):
        expected, python = in_python(Controller(design.verdict, scenario.alpha), dt, rhos)
    difference = np.abs(gains - expected).max() / np.abs(expected).max()
    times = (f"{1e6 * seconds:.1f}" for seconds in (usual, hard, python, riccati_time(problem)))
    return [problem.name, f"{problem.m} × {problem.n}", *times, f"{difference:.0e}", str(held)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("certificates", nargs="+", metavar="CERTIFICATE")
    certificates = parser.parse_args().certificates
    times = "C (µs) | C, hard (µs) | Python (µs) | SciPy's CARE (µs)"
    print(f"| plant | gains | {times} | C − Python | held |\n{'|---' * 8}|")
    for certificate in certificates:
        with TemporaryDirectory() as folder:
            print(f"| {' | '.join(measure(certificate, Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
