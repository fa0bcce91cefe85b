"""The commands of docs/tutorial.md run in order, and print the lines that it shows."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from lpvsym.cli import main

ROOT = Path(__file__).parents[1]
NUMBER = r"-?\d+\.\d+"


def steps():
    for block in re.findall(r"```console\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S):
        for step in re.split(r"^\$ ", block, flags=re.M)[1:]:
            command, *shown = step.splitlines()
            yield command, shown


def is_shown_as(line, shown):
    """Spacing is free, "..." is any text, and a decimal may be off by 5%."""
    pattern = re.escape(" ".join(shown.split())).replace(r"\.\.\.", ".*")
    pattern = re.sub(r"(\\-)?\d+\\\.\d+", r"(-?[0-9.]+)", pattern)
    match = re.fullmatch(pattern, " ".join(line.split()))
    wanted = list(map(float, re.findall(NUMBER, shown)))
    return match and list(map(float, match.groups())) == pytest.approx(wanted, rel=0.05)


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "certificates", tmp_path / "certificates")
    monkeypatch.chdir(tmp_path)
    for command, shown in steps():
        program, *words = shlex.split(command)
        if program == "lpvsym":
            assert main(words) == shown[0].startswith("REFUTED"), command
            output = capsys.readouterr().out
        else:
            output = subprocess.check_output(command, shell=True, text=True)
        lines = iter(output.splitlines())
        for expected in shown:
            assert any(is_shown_as(line, expected) for line in lines), (expected, output)
    assert (tmp_path / "run/trajectory.csv").read_text().count("\n") > 10
    assert "missile-autopilot" in (tmp_path / "appendix.html").read_text()
