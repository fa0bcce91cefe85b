"""Only a design that is proved, and still the one in its problem file, is put to use."""

import math
import warnings
from pathlib import Path

import pytest

import lpvsym
from lpvsym.cli import main

# With mass 1 and the period T = 0.2, the sampled loop has the trace 2 - 20 T - 100 T^2 / 2 = -4,
# so it diverges. The continuous loop is stable.
DIVERGES = """
[parameters]
mass = [1, 4]
[plant]
A = [[0, 1], [0, 0]]
B = [0, "1/mass"]
[controller]
gain = [100, 20]
sample_time = 0.2
"""
PLANT = '[parameters]\nb = [1, {}]\n[plant]\nA = [[1]]\nB = [["b"]]\n[weights]\nQ = 1\nR = 1\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def certified(text, output="p.cert.json"):
    Path("p.toml").write_text(text)
    return lpvsym.certify("p.toml", output, solver="none")


def test_a_loop_that_diverges_is_studied_but_not_exported(capsys):
    verdict = certified(DIVERGES)
    assert main(["export", "p.cert.json", "-o", "c"]) == 2 and not Path("c").exists()
    assert "the verdict is refuted (sampled_stable)" in capsys.readouterr().err
    for use in (lpvsym.Controller, lambda x: lpvsym.export(x, "c")):
        with pytest.raises(lpvsym.InputError, match="unproved=True"):
            use(verdict)
    assert main(["export", "p.cert.json", "-o", "c", "--unproved"]) == 0
    with pytest.warns(UserWarning, match="no guarantee"):
        assert lpvsym.Controller(verdict, unproved=True).K.tolist() == [[100, 20]]
    assert main(["simulate", "p.cert.json", "-o", "run", "--format", "none"]) == 0
    assert main(["report", "p.cert.json", "-o", "p.html", "--sections", "summary"]) == 0


@pytest.mark.parametrize("name", ["p.cert.json", "other.json"])
def test_a_certificate_of_an_older_problem_file_is_refused(name, capsys, caplog):
    certified(PLANT.format(2), name)
    Path("p.toml").write_text(f"# only a comment\n{PLANT.format(2)}")
    assert main(["export", name, "-o", "c"]) == 0
    Path("p.toml").write_text(PLANT.format(3))
    assert main(["export", name, "-o", "c", "--force"]) == 2
    assert f"{name} no longer matches p.toml: ranges" in capsys.readouterr().err
    with pytest.raises(lpvsym.InputError, match="no longer matches"):
        lpvsym.Controller(name)
    assert main(["export", name, "-o", "c", "--unproved"]) == 0
    assert main(["simulate", name, "-o", "run", "--format", "none"]) == 0
    assert main(["report", name, "-o", "p.html", "--sections", "summary"]) == 0
    assert caplog.text.count("no longer matches") == 3


@pytest.mark.parametrize(
    ("x", "mass", "dt", "expected"),
    [
        (1, 4, 0.001, []),
        (1, 4.01, 0.001, ["rho"]),
        (1, 1, 0.0011, ["dt"]),
        (math.nan, math.nan, 0.001, ["rho", "u"]),
    ],
)
def test_a_step_outside_the_proof_warns(x, mass, dt, expected):
    controller = lpvsym.Controller(certified(DIVERGES.replace("0.2", "0.001")))
    with warnings.catch_warnings(record=True, action="always") as caught:
        controller.step([x, 0], mass, dt)
    assert [str(warning.message).split()[0] for warning in caught] == expected


def test_a_range_is_compared_with_its_own_problem_file():
    Path("p.toml").write_text(PLANT.format(2))
    assert lpvsym.range("p.toml", "p.cert.json").scale != 1
    assert main(["export", "p.cert.json", "-o", "c"]) == 0


def test_a_file_that_is_no_problem_only_gets_a_warning(caplog):
    certified(PLANT.format(2))
    Path("p.toml").write_text("duration = 3")
    assert main(["export", "p.cert.json", "-o", "c"]) == 0
    assert "was not compared with p.toml" in caplog.text
