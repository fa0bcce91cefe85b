"""The time and the memory of `lpvsym simulate` on a log, beside those of another lpvsym.

    python -m benchmarks.long_log [--peer FOLDER] [--certificate FILE] [--noise SHARE] [ROWS...]

Each parameter swings over its range with noise, and is logged at 100 Hz. Each run is a whole
process, which writes its table and its figures. The time of a row is the CPU time beyond that of a
log of two rows. The peer, a checkout of another version, runs the shortest log only, and the error
is the largest difference of the two gains at a row, as a share of the box's width. POSIX only.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lpvsym.control.controller.design import FloatDesign, load
from lpvsym.numerics.places import extent

ROOT = Path(__file__).parents[1]


def write_scenario(
    design: FloatDesign, rows: int, options: argparse.Namespace, folder: Path
) -> None:
    (least, greatest), time = extent(design.polytope), np.arange(rows) / 100
    noise = np.random.default_rng(0).normal(0, options.noise, (rows, design.problem.p))
    shares = np.clip(0.5 + 0.4 * np.sin(time[:, None] / 2 + range(design.problem.p)) + noise, 0, 1)
    values = least + shares * (greatest - least)
    header = ",".join(["time", *design.problem.parameters])
    table = np.column_stack([time, values])
    np.savetxt(folder / "log.csv", table, "%.9g", ",", header=header, comments="")
    (folder / "log.toml").write_text(
        f'schedule = "log.csv"\ninterpolation = "{options.interpolation}"\n'
    )


def measure(source: Path, certificate: Path, folder: Path) -> tuple[float, float, float]:
    """CPU seconds, peak megabytes and the cost, for the lpvsym in `source`."""
    command = [sys.executable, "-m", "lpvsym", "simulate", str(certificate), "log.toml"]
    settings = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [*command, "-o", "out", "--json", "--force"],
        cwd=folder,
        env=settings,
        stdout=subprocess.PIPE,
    ) as process:
        assert process.stdout
        cost = json.load(process.stdout)["cost"]["dynamic"]
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, cost


def gains_at_rows(design: FloatDesign, rows: int, folder: Path) -> np.ndarray:
    table = np.loadtxt(folder / "out" / "trajectory.csv", delimiter=",", skiprows=1)
    width = design.box.width
    return table[table[:, 0].searchsorted(np.arange(rows) / 100), -len(width) :] / width


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", default=[3000, 100_000, 1_000_000])
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--certificate", type=Path, default=ROOT / "certificates/paper.cert.json")
    parser.add_argument("--interpolation", default="linear")
    parser.add_argument("--noise", type=float, default=0.013)
    arguments = parser.parse_args()
    certificate, design = arguments.certificate.resolve(), load(arguments.certificate)
    runs = {ROOT: sorted(arguments.rows)}
    if arguments.peer:
        runs = {arguments.peer.resolve(): runs[ROOT][:1]} | runs
    print("| lpvsym | rows | CPU s | ms a row | MB | cost | error of K |\n" + "|---" * 7 + "|")
    with TemporaryDirectory() as name:
        folder, peers = Path(name), {}
        for source, counts in runs.items():
            write_scenario(design, 2, arguments, folder)
            start = min(measure(source, certificate, folder)[0] for _ in range(2))
            for rows in counts:
                write_scenario(design, rows, arguments, folder)
                seconds, memory, cost = measure(source, certificate, folder)
                error = ""
                if source != ROOT:
                    peers[rows] = gains_at_rows(design, rows, folder)
                elif rows in peers:
                    error = f"{np.abs(gains_at_rows(design, rows, folder) - peers[rows]).max():.0e}"
                print(
                    f"| {'this' if source == ROOT else 'peer'} | {rows:,} | {seconds:.1f} "
                    f"| {1000 * (seconds - start) / rows:.3f} | {memory:.0f} "
                    f"| {cost:.7g} | {error} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
