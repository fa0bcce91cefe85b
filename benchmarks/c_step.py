"""The exported C code: the time of a step beside its peers, and its size on a Cortex-M4.

    python -m benchmarks.c_step CERTIFICATE... [--rings STATES...]

Each controller takes the same steps in C (gcc -O2) and in Python: the default scenario, sampled
evenly. "Hard" steps jump to another corner of the polytope each time, with a huge dt. The peer is
what a scheduled LQR controller would do at each step. All times are CPU times. A ring is a plant
of any size with two inputs, which shows how the step grows.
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

import lpvsym
from lpvsym.control.controller.design import load
from lpvsym.control.simulation.defaults import default_scenario
from tests.control.certified import ring
from tests.control.compiled import CORTEX_M4, FLAGS, measured, stated_stack

STEPS = 2000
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
        totals[1] += timed_controller_step(&controller, x, rows[k] + 1, rows[k][0], u)
            & TIMED_CONTROLLER_HELD;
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


def riccati_time(design):
    matrices = design.frozen(design.centre)[:4]
    start = time.process_time()
    for _ in range(100):
        solve_continuous_are(*matrices)
    return (time.process_time() - start) / 100


def timing(design, folder):
    scenario = default_scenario(design)
    lpvsym.export(
        design.verdict, folder, alpha=scenario.alpha, name="timed", unproved=True, force=True
    )
    (folder / "main.c").write_text(DRIVER.substitute(steps=STEPS))
    sources = ["main.c", "timed_controller.c"]
    subprocess.run(["gcc", *FLAGS, "-O2", *sources, "-o", "timed", "-lm"], cwd=folder, check=True)

    dt = scenario.duration / STEPS
    rhos = scenario.schedule.at(dt * np.arange(STEPS))
    gains, usual, held = in_c(folder / "timed", dt, rhos)
    _, hard, _ = in_c(folder / "timed", 1e30, design.stops[np.arange(STEPS) % len(design.stops)])
    expected, python = in_python(
        lpvsym.Controller(design.verdict, scenario.alpha, unproved=True), dt, rhos
    )
    difference = np.abs(gains - expected).max() / np.abs(expected).max()
    times = (f"{1e6 * seconds:.1f}" for seconds in (usual, hard, python, riccati_time(design)))
    return [*times, f"{difference:.0e}", str(held)]


def sizes(design, folder):
    """Code and stack in bytes, as `arm-none-eabi-gcc -Os` counts them, and the header's stack."""
    cells = []
    for static, precision in ((True, "single"), (False, "single"), (False, "double")):
        lpvsym.export(
            design.verdict,
            folder,
            static=static,
            precision=precision,
            name="timed",
            unproved=True,
            force=True,
        )
        code, stack, _ = measured(folder, CORTEX_M4, "-Os")
        cells.append(f"{code:,} / {stack:,} ({stated_stack(folder):,})")
    return cells


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("certificates", nargs="*", metavar="CERTIFICATE")
    parser.add_argument("--rings", nargs="*", type=int, default=[], metavar="STATES")
    arguments = parser.parse_args()
    designs = [*map(load, [*arguments.certificates, *(ring(n, 2) for n in arguments.rings)])]
    times = ["C (µs)", "C, hard (µs)", "Python (µs)", "SciPy's CARE (µs)", "C − Python", "held"]
    kinds = ["static, single", "adapting, single", "adapting, double"]
    for measure, columns in ((timing, times), (sizes, kinds)):
        print(f"\n| plant | gains | {' | '.join(columns)} |\n{'|---' * (2 + len(columns))}|")
        for design in designs:
            with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                cells, problem = measure(design, Path(folder)), design.problem
            print(
                f"| {problem.name} | {problem.m} × {problem.n} | {' | '.join(cells)} |", flush=True
            )


if __name__ == "__main__":
    main()
