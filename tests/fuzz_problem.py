"""A seeded mutation fuzzer for the problem reader: python -m tests.fuzz_problem --seconds 60.

It fails on any exception but InputError, on a message that is not one line, on an input that takes
more than ten seconds of processor time, on an accepted problem that does not survive being
written and read again, and on a drawn formula whose value is not the one that mpmath gives.
"""

import argparse
import random
import re
import signal
import sys
import tempfile
import time
from collections import Counter
from importlib.resources import files
from pathlib import Path

import mpmath

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from lpvsym.problem.writer import to_toml
from lpvsym.verifier.model.formulas.formula import FUNCTIONS
from tests.problem import test_loops
from tests.problem.problem_files import (
    DESIGN,
    EVERYTHING,
    GRID,
    PAPER,
    VERTICES,
    changed,
    matrix_at,
)

SLOW = 10
LOOPS = ("cruise-pi", "servo-pid", "scheduled-pi", "elevator-design", "saturated-saddle")
SEEDS = [
    PAPER,
    EVERYTHING,
    DESIGN,
    GRID,
    VERTICES,
    test_loops.EVERYTHING,
    test_loops.OBSERVED,
    *((test_loops.DATA / f"loops/{name}.toml").read_text(encoding="utf-8") for name in LOOPS),
    changed(A='"[zeros(1,1) 1; -0.2*ones(1,2)]/rho"', B='"""1.0e+03 *\n 1.5\n -2"""'),
    changed(Q='"blkdiag(rho, diag([2]))"', B='"np.array([[1], [rho]])"'),
    (files("lpvsym.problem") / "example.toml").read_text(encoding="utf-8"),
    changed(Q="[[0.010000000000000002, 0.03], [0.030000000000000006, 0.09]]"),
    changed(Q="[[1, 1e-17], [1e-17, -1e-18]]", A='["[0 1; -0.2 1]", [[-1, 0], [0, 0]]]'),
    changed(B="[1, 0.5]", R="2") + "[requirements]\ninput_limit = 1\ninitial_states = [1, 2]\n",
]
ATOMS = [
    *("0", "-0.0", "1", "-1", "2", "0.5", "1e-17", "1e17", "1e300", "5e-324", "1e-399", "1e399"),
    *("1e999999999", "0e99999999999999999999", "0.30000000000000004", "9" * 299, "9" * 5000),
    *("nan", "inf", "true", "0xff", "1_0", "1979-05-27", "07:32:00", "rho", "K1", "s", "pi"),
    *("[]", "[[]]", "[[[1]]]", "[0, 1]", "[[0, 1]]", "[[1], [2]]", "{}", "{ a = 1 }", '""'),
    *('"1/3"', '"1/0"', '"0^-1"', '"9**9**9"', '"2^1000"', '"2^-398"', '"rho*rho"', '"sin(rho)"'),
    *('"[]"', '"[1]"', '"[1 2]\'"', '"[;]"', '"[1 -2; 3 - 4 5]"', '"x.mat:A"', '"\\u0000.mat"'),
    *("names", "vertices", "lower", "upper", "states", "C", "X", "dt", "constants", "rates"),
    *("sin", "exp", "log", "sqrt", "interp1", "eye", "diag", "zeros", "v", "V", "w2", '"pi"'),
    *("E", "Bw", "Cz", "Dz", "A_vertices", "grid", "definitions", "units", "gain", "measured"),
    *('"auto"', "schedule", "delay", "disk_margin", "use_rates", '"eye(2)"', '"x.csv"', '["rho"]'),
    *("sat", "next", "equations", "sensors", "trim", "observer", "points", "Ts", "D", "N"),
    *("v'", "v''", "dv/dt", "v[k+1]", "next(v)", "sat(v, 0, 1)", "sqrt(v)", "sin(v)/v", "1/v"),
]
LEAVES = ["rho"] * 6 + ["0", "1", "2", "3", "0.5", "1.3", "1e-9", "1e9", "70", "pi"]
FORMS = [
    *("{}+{}", "{}-{}", "({})*({})", "({})/({})", "-({})", "({})^({})", "({})^2", "({})^-3"),
    *("({})^0.5", "sin({0})/({0})", "interp1([0,1,2],[{},1,3],rho)", "interp1([-9,9],[1,2],{})"),
    *(f"{name}({{}})" for name in FUNCTIONS),
]
SIGNS = [*"[](){}\"'`,;.=+-*/^#\\\n\r\t e0−ρ²٣\u00a0\ufeff\u2028\0\x1b", "**", '"""', "...\n"]
WORD = re.compile(r"[\w.]+")
VALUE = re.compile(r'(?<== ).*|"[^"\n]*"|\[[^\[\]\n]*\]|-?\d[\w.]*')


def expression(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(LEAVES)
    return rng.choice(FORMS).format(expression(rng, depth - 1), expression(rng, depth - 1))


def check_value(path, rng):
    """A drawn entry that is accepted must be defined in the range, and have Python's value."""
    text = expression(rng, rng.randint(1, 4))
    path.write_text(changed(A=f'[["{text}", 1], [0, "rho"]]'))
    if (found := outcome(path)) == "refused":
        return found
    rho = round(rng.uniform(0.5, 2), 6) + 2**-30
    value = matrix_at(Problem.from_file(path), "A", rho)[0, 0]
    with mpmath.workdps(100):
        names = {name: getattr(mpmath, name) for name in (*FUNCTIONS, "pi", "mpf")}
        names |= {"rho": mpmath.mpf(str(rho)), "interp1": interp1}
        code = re.sub(r"(?<![\w.])[\d.]+(e-?\d+)?", r"mpf('\g<0>')", text).replace("^", "**")
        try:
            expected = eval(code, names)
        except ZeroDivisionError:
            assert "sin" in text, text
        else:
            assert abs(value - expected) <= 1e-9 * (1 + abs(expected)), (text, rho, value)
    return "evaluated"


def interp1(x, y, at):
    k = max(k for k in range(len(x) - 1) if x[k] <= at)
    return y[k] + (y[k + 1] - y[k]) * (at - x[k]) / (x[k + 1] - x[k])


def mutate(text, rng):
    at = rng.randrange(len(text) + 1)
    if rng.random() < 0.15 and (found := VALUE.search(text, at)):
        name = "v" if "v = " in text else "rho"
        return text.replace(found[0], f'"{expression(rng, 3).replace("rho", name)}"', 1)
    choice = rng.random()
    if choice < 0.6:
        pattern = WORD if choice < 0.3 else VALUE
        found = pattern.search(text, at) or pattern.search(text)
        return text.replace(found[0], rng.choice(ATOMS), rng.choice([1, -1])) if found else text
    if choice < 0.7:
        return text[:at] + rng.choice(SIGNS) + text[at:]
    if choice < 0.78:
        return text[:at] + text[at + rng.randint(1, 8) :]
    if choice < 0.82:
        piece = text[at : at + rng.randint(1, 6)]
        return text[:at] + piece * rng.choice([2, 40, 1000, 30_000]) + text[at:]
    lines = text.split("\n")
    index = rng.randrange(len(lines))
    other = rng.choice(rng.choice(SEEDS).split("\n")).removeprefix("# ")
    lines[index : index + rng.randint(0, 1)] = rng.choice([[], [other]])
    return "\n".join(lines)


def sample(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        text = mutate(text, rng)[:1_000_000]
    data = bytearray(text.encode(rng.choice(["utf-8"] * 17 + ["utf-8-sig", "utf-16", "utf-32"])))
    if data and rng.random() < 0.03:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def outcome(path):
    try:
        problem = Problem.from_file(path)
    except InputError as error:
        assert error.messages
        for message in error.messages:
            assert message.startswith(str(path)) and message.isprintable(), ascii(message)
        return "refused"
    path.write_bytes(to_toml(problem).encode())
    again = Problem.from_file(path)
    assert again == problem, "the round trip changed the problem"
    return "accepted"


def too_slow(*_):
    raise RuntimeError(f"slower than {SLOW} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    counts = Counter(accepted=0, refused=0, failed=0)
    signal.signal(signal.SIGPROF, too_slow)
    deadline = time.monotonic() + arguments.seconds
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.toml")
        while time.monotonic() < deadline:
            data = sample(rng)
            path.write_bytes(data)
            signal.setitimer(signal.ITIMER_PROF, SLOW)
            try:
                counts[check_value(path, rng) if rng.random() < 0.2 else outcome(path)] += 1
            except Exception as error:
                counts["failed"] += 1
                with tempfile.NamedTemporaryFile(suffix=".toml", delete=False) as kept:
                    kept.write(path.read_bytes())
                print(f"{kept.name}: {error!r:.300}", flush=True)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"seed {arguments.seed}, {time.process_time():.0f} s of processor time: {dict(counts)}")
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
