"""`lpvsym init`."""

import re
from pathlib import Path

import pytest

from lpvsym.cli import main
from lpvsym.problem import Problem
from tests.problem.problem_files import PAPER, read


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_writes_the_paper_and_says_what_comes_next(tmp_path, capsys):
    assert main(["init"]) == 0
    assert Problem.from_file("problem.toml") == read(tmp_path, PAPER)
    assert "lpvsym certify problem.toml" in capsys.readouterr().out


def test_the_optional_keys_work_once_uncommented(tmp_path):
    main(["init"])
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", Path("problem.toml").read_text())
    problem = read(tmp_path, text)
    assert None not in (problem.box, problem.X, problem.margin, problem.rates, problem.requirements)


def test_it_never_overwrites(capsys):
    Path("mine.toml").write_text("mine")
    assert main(["init", "mine.toml"]) == 2
    assert Path("mine.toml").read_text() == "mine"
    assert "exists already" in capsys.readouterr().err


def test_a_missing_folder(capsys):
    assert main(["init", "nowhere/problem.toml"]) == 2
    assert "does not exist" in capsys.readouterr().err
