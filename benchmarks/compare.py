"""Time lpvsym beside the paper's recipe, as whole processes, and write the table and the plot.

    python -m benchmarks.compare FOLDER

docs/benchmarks.md has the method. It takes about 12 minutes, most of it the recipe's. Results are
kept in FOLDER/results.json, and a second run measures only what is missing there.
"""

import json
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from fractions import Fraction
from pathlib import Path

import psutil

from benchmarks.chain import chain

ROOT = Path(__file__).parents[1]
LPVSYM = str(Path(sys.executable).with_name("lpvsym"))
CUT_OFF = 120
REAL = [
    *("paper", "missile-autopilot", "dc-motor-position", "cart-pole", "two-mass-spring"),
    *("induction-motor", "l1011-lateral", "pvtol"),
]
GROWING = {
    "n": [(n, 1, 1) for n in (2, 4, 6, 8, 12)],
    "m": [(4, m, 1) for m in (1, 2)],
    "p": [(4, 1, p) for p in (1, 2, 3, 4)],
}


def chain_name(size):
    return "chain-{}-{}-{}".format(*size)


def write_chain(size, folder):
    path = folder / f"{chain_name(size)}.toml"
    path.write_text(chain(*size))
    return path


def children_time():
    """The CPU seconds of all the processes that have ended."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def measure(words, watch_memory=False, clock=children_time):
    """The seconds, the peak MB of the process and its children, and its output."""

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (12 << 30, 12 << 30))

    with tempfile.TemporaryFile() as output:
        started, peak = clock(), 0
        child = subprocess.Popen(
            words,
            stdout=output,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=limit,
        )
        timer = threading.Timer(CUT_OFF, os.killpg, (child.pid, signal.SIGKILL))
        timer.start()
        while watch_memory and child.poll() is None:
            try:
                family = psutil.Process(child.pid)
                members = [family, *family.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in members))
            except psutil.Error:
                pass
            time.sleep(0.05)
        child.wait()
        seconds = clock() - started
        timer.cancel()
        output.seek(0)
        return min(seconds, CUT_OFF), peak / 1e6, output.read()


def median_time(words, runs):
    return statistics.median(measure(words)[0] for _ in range(runs))


def widths(stated):
    """The widest gain bracket against the box, and the bracket of the least distance."""
    lower, upper = (stated["box"][end] for end in ("lower", "upper"))
    gain = max(
        (Fraction(high) - Fraction(low)) / (Fraction(upper[i][j]) - Fraction(lower[i][j]))
        for key in ("gain_min", "gain_max")
        for i, row in enumerate(stated[key])
        for j, (low, high) in enumerate(row)
    )
    low = min(Fraction(low) for low, _ in stated["distances"])
    high = min(Fraction(high) for _, high in stated["distances"] if high is not None)
    return float(gain), float(1 - low / high) if high else 0.0


def run_lpvsym(problem, folder):
    certificate = folder / "last.cert.json"
    certify = [LPVSYM, "certify", problem, "-o", certificate, "--force", "--json", "--jobs", "1"]
    auto = measure(certify, clock=time.perf_counter)[0]
    runs = [measure([*certify, "--solver", "none"], watch_memory=not k) for k in range(3)]
    _, memory, output = runs[0]
    stated = json.loads(output)
    return {
        "n": len(stated["distances"]),
        "verdict": stated["verdict"],
        "auto": auto,
        "certify": statistics.median(run[0] for run in runs),
        "verify": median_time([LPVSYM, "verify", certificate], 3),
        "memory": memory,
        "size": certificate.stat().st_size / 1e3,
        "widths": widths(stated),
    }


def run_recipe(problem, _):
    words = [sys.executable, ROOT / "benchmarks" / "recipe.py", problem]
    seconds, memory, output = measure(words, watch_memory=True)
    unfinished = len(json.loads(output)["unfinished"]) if output else None
    if seconds < 10:
        seconds = median_time(words, 3)
    return {"seconds": seconds, "memory": memory, "unfinished": unfinished}


def table(results):
    lines = [
        "| plant | verdict | recipe, s | certify, s | ratio | with SCIP, s | verify, s "
        "| MB: recipe, certify | certificate, kB | widths: gains, least d |",
        "|---" * 10 + "|",
    ]
    for name, both in results.items():
        ours, peer = both["lpvsym"], both["recipe"]
        mark = {None: " (no answer)", 0: ""}.get(
            peer["unfinished"], f" ({peer['unfinished']} left)"
        )
        cells = [
            *(name, ours["verdict"], f"{peer['seconds']:.1f}{mark}", f"{ours['certify']:.2f}"),
            *(f"{peer['seconds'] / ours['certify']:.1f}", f"{ours['auto']:.1f}"),
            *(f"{ours['verify']:.2f}", f"{peer['memory']:.0f}, {ours['memory']:.0f}"),
            *(f"{ours['size']:.0f}", "{:.0e}, {:.0e}".format(*ours["widths"])),
        ]
        lines.append("| " + " | ".join(cells) + " |")
    large = [both for both in results.values() if both["lpvsym"]["n"] >= 4]
    mean = statistics.geometric_mean(b["recipe"]["seconds"] / b["lpvsym"]["certify"] for b in large)
    return "\n".join(
        [*lines, "", f"Geometric mean ratio, {len(large)} plants with n >= 4: {mean:.1f}"]
    )


def plot(results, path):
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "lpvsym"})
    figure, panels = plt.subplots(1, 3, figsize=(8, 2.8), sharey=True, layout="constrained")
    labels = {
        "n": "states (m = p = 1)",
        "m": "inputs (n = 4, p = 1)",
        "p": "parameters (n = 4, m = 1)",
    }
    for place, (panel, (key, sizes)) in enumerate(zip(panels, GROWING.items(), strict=True)):
        x, rows = [size[place] for size in sizes], [results[chain_name(size)] for size in sizes]
        panel.axhline(CUT_OFF, color="0.7", linewidth=0.8)
        panel.semilogy(
            x, [row["recipe"]["seconds"] for row in rows], "s--", color="C3", label="recipe"
        )
        for stage, style in (("certify", "o-"), ("verify", "^:")):
            panel.semilogy(
                x, [row["lpvsym"][stage] for row in rows], style, color="C0", label=stage
            )
        panel.set(xlabel=labels[key], xticks=x)
    panels[0].set_ylabel(f"seconds (cut off at {CUT_OFF})")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    problems = {name: ROOT / "certificates" / f"{name}.toml" for name in REAL}
    for size in [*GROWING["n"], *GROWING["m"], *GROWING["p"]]:
        problems[chain_name(size)] = write_chain(size, folder)
    store = folder / "results.json"
    results = json.loads(store.read_text()) if store.exists() else {}
    for name, problem in problems.items():
        for side, run in (("lpvsym", run_lpvsym), ("recipe", run_recipe)):
            if side not in results.setdefault(name, {}):
                results[name][side] = run(problem, folder)
                store.write_text(json.dumps(results, indent=1))
    print(table(results))
    example = ROOT / "certificates" / "paper.cert.json"
    for words in ([sys.executable, "-c", "pass"], [LPVSYM, "--help"], [LPVSYM, "verify", example]):
        print(f"{median_time(words, 21):.3f} s  {Path(words[0]).name} {words[1]}")
    plot(results, folder / "benchmarks.svg")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
