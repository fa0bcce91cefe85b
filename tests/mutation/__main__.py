"""Mutation testing of lpvsym/verifier: python -m tests.mutation [FILE ...] [--only REGEX].

It works on a temporary copy of the project, and needs a system with fork. It fails if a mutant
survives tests/verifier and survivors.toml gives no reason for it.
"""

import argparse
import compileall
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]
# The tests that read the source or start new processes would not see a mutant in memory.
# Those that -k leaves out only repeat others slowly, or run the search.
WORDS = ["tests/verifier", "-q", "-p", "no:cacheprovider", "--capture=sys", "--tb=no"]
WORDS += [
    "--assert=plain",
    "--ignore=tests/verifier/files/test_standalone.py",
    "--ignore=tests/verifier/files/test_trust.py",
    "-k",
    "not (every_condition or that_one or truncation or problem_flag or schema or hashes.py)",
]


def in_copy(words):
    with tempfile.TemporaryDirectory() as copy:
        for name in ("lpvsym", "tests", "docs", "certificates"):
            shutil.copytree(ROOT / name, Path(copy, name), ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        for name in ("lpvsym", "tests/verifier"):
            compileall.compile_dir(Path(copy, name), quiet=1)
        settings = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONDONTWRITEBYTECODE": "1"}
        settings["PYTHONPATH"] = copy
        command = [sys.executable, "-m", "tests.mutation", "--this-is-a-copy", *words]
        return subprocess.run(command, cwd=copy, env=os.environ | settings).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="or folders, within lpvsym/verifier; default: all")
    parser.add_argument("--only", default="", help="only the mutants whose label has this pattern")
    parser.add_argument("--among", type=Path, help="only the survivors in this earlier output")
    parser.add_argument(
        "--patience",
        type=float,
        default=math.inf,
        help="seconds of tests after which a mutant counts as a survivor; default: no limit",
    )
    parser.add_argument("--this-is-a-copy", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.this_is_a_copy:
        among = ["--among", str(arguments.among.resolve())] if arguments.among else []
        return in_copy([*sys.argv[1:], *among])

    import pytest

    from tests.mutation.runner import Runner

    folder = ROOT / "lpvsym" / "verifier"
    named = [folder / name for name in arguments.files] or [folder]
    paths = [path for x in named for path in (sorted(x.rglob("*.py")) if x.is_dir() else [x])]
    paths = [path for path in paths if not path.name.startswith("__")]
    earlier = arguments.among and arguments.among.read_text("utf-8")

    def wanted(label):
        return re.search(arguments.only, label) and (earlier is None or f"{label}\n" in earlier)

    runner = Runner(folder, paths, WORDS, wanted, arguments.patience)
    if pytest.main(WORDS, [runner]) != 0:
        return 2
    groups = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text("utf-8"))["group"]
    kinds, unexplained = Counter(), []
    for label in runner.survivors:
        found = [group["kind"] for group in groups if label.startswith(tuple(group["mutants"]))]
        kinds.update(found[:1])
        unexplained += [] if found else [label]
    for name, count in runner.counts.items():
        left = sum(label.startswith(f"{name}:") for label in runner.survivors)
        print(f"{name:32} {count:5} mutants {left:4} survive")
    print(f"{runner.counts.total()} mutants, {len(runner.survivors)} survive: {dict(kinds)}")
    print(f"{len(unexplained)} have no recorded reason", *unexplained, sep="\n")
    return int(bool(unexplained))


if __name__ == "__main__":
    sys.exit(main())
