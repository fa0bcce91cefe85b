"""`lpvsym simulate` and its scenario files."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lpvsym import verify
from lpvsym.cli import main
from tests.control import certified
from tests.control.reference import Reference

DATA = certified.ROOT / "tests" / "data"
TOP = "alpha = 100\nduration = 6\nx0 = [10, -10]\nK0 = [[-0.5, 5]]\n"
SCENARIO = TOP + "[schedule]\ntime = [0, 2, 4]\nrho = [0.5, 2, 0.5]\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(scenario, *words, make=certified.paper):
    given = [] if scenario is None else ["run.toml"]
    Path("run.toml").write_text(scenario or "")
    certificate = certified.saved(make(), Path())
    return main(["simulate", certificate, *given, "-o", "out", "--format", "none", *words])


def table():
    header, *rows = csv.reader(Path("out/trajectory.csv").read_text().splitlines())
    return header, np.array(rows, dtype=float)


def test_the_papers_example(capsys):
    assert simulate(SCENARIO, "--json", "--format", "svg") == 0
    result = json.loads(capsys.readouterr().out)
    x, K, cost = Reference(certified.paper()).run(
        [10, -10], [-0.5, 5], 100, [0, 2, 4, 6], [0.5, 2, 0.5]
    )
    assert list(result["cost"]) == list(result["peak_input"]) == ["dynamic", "fixed", "scheduled"]
    assert result["cost"]["dynamic"] == pytest.approx(cost, rel=1e-5)
    assert result["x"] == pytest.approx(x, rel=1e-4) and result["K"][0] == pytest.approx(K[0])
    header, rows = table()
    assert header == ["time", "rho", "x1", "x2", "u1", "K1", "K2"]
    assert rows[0] == pytest.approx([0, 0.5, 10, -10, 55, -0.5, 5])
    assert rows[-1, [0, 2, 3]].tolist() == [6, *result["x"]]
    assert (rows[:, 1] == np.where((rows[:, 0] >= 2) & (rows[:, 0] < 4), 2, 0.5)).all()
    names = [
        "box.svg",
        "nyquist.svg",
        "poles.svg",
        "regions.svg",
        "trajectory.csv",
        "trajectory.svg",
    ]
    assert (
        sorted(path.name for path in Path("out").glob("[!.]*")) == sorted(result["files"]) == names
    )


def test_a_log_is_the_same_as_the_lists(capsys):
    Path("flight.csv").write_text("Time [ms];rho\n500;0,5\n2500;2\n4500;0,5\n")
    costs = []
    for scenario in (SCENARIO, TOP + 'schedule = "flight.csv"'):
        assert simulate(scenario, "--json") == 0
        costs.append(json.loads(capsys.readouterr().out)["cost"])
    assert costs[0] == costs[1]


def test_what_is_left_out_is_chosen_and_shown(capsys):
    assert simulate("[schedule]\ntime = [0, 1, 3]\nrho = [1, 2, 1]") == 0
    assert re.search(r"leaves out: alpha = \d+, duration = 5, x0 = \[", capsys.readouterr().out)
    assert table()[1][0, -2:] == pytest.approx(Reference(certified.paper()).lqr([1])[0])


def test_the_default_scenario_is_written_to_be_edited_and_is_then_kept(capsys):
    assert simulate(None) == simulate(None) == 0
    assert "scheduled LQR gain" in capsys.readouterr().out
    first, path = table()[1], Path("out/scenario.toml")
    assert simulate(path.read_text()) == 0 and (table()[1] == first).all()
    path.write_text("alpha = 3")
    assert simulate(None) == 2 and path.read_text() == "alpha = 3"
    assert "is left as it is" in capsys.readouterr().err


def test_an_input_is_never_overwritten(capsys):
    assert simulate(SCENARIO) == 0
    before = Path("out/trajectory.csv").read_bytes()
    assert simulate(TOP + 'schedule = "out/trajectory.csv"') == 2
    assert "is an input" in capsys.readouterr().err
    assert Path("out/trajectory.csv").read_bytes() == before


def test_names_stay_text_in_the_table():
    problem = replace(certified.case("paper-box"), states=("=1+1", "time"), inputs=('a,"b"',))
    assert simulate(SCENARIO, make=lambda: certified.by_common_x(problem, certified.PAPER_X)) == 0
    assert table()[0] == ["time", "rho", "'=1+1", "time_", 'a,"b"', "K1", "K2"]


def test_a_diverging_run_is_valid_json(capsys):
    scenario = "duration = 4.8\nx0 = [1e200, 0]\n[schedule]\ntime = [0, 0.8]\nrho = [4, 1]"
    assert simulate(scenario, "--json", "--format", "png", make=certified.switching) == 0
    assert json.loads(capsys.readouterr().out)["cost"]["dynamic"] is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5, 2, 0.5", "0.5, 2.01, 0.5", "at t = 2, rho = 2.01 is outside the polytope"),
        ("-0.5, 5", "-0.5, 6", "at t = 0, K2 = 6 is outside the box, which has [4.49, 5.97]"),
        ("-0.5, 5", "-0.94, 5", "K1 = -0.94 is on a wall"),
        ("alpha = 100", "alpha = -1", "alpha: must be positive"),
        ("alpha = 100", "alpha = true", "alpha:"),
        ("alpha = 100", "alpah = 100", 'did you mean "alpha"?'),
        ("duration = 6", "duration = inf", "duration:"),
        ("[10, -10]", "[10]", "x0: needs 2 numbers, and has 1"),
        ("[0, 2, 4]", "[1, 2, 4]", "schedule: time: must start at 0"),
        ("[0, 2, 4]", "[0, 4, 2]", "must rise, and 2 follows 4"),
        ("[0, 2, 4]", "[0, 2]", "rho: has 3 values for 2 times"),
        ("rho =", "roh =", 'did you mean "rho"?'),
        ("rho =", 'interpolation = "cubic"\nrho =', 'unknown interpolation "cubic"'),
        ("rho =", "x0 = [1, 1]\nrho =", "x0 belongs above the [schedule] line"),
        ("alpha = 100", "disturbances = 1", 'did you mean "disturbance"?'),
        ("alpha = 100", "reference = 1", 'did you mean "setpoint"?'),
        ("alpha = 100", "disturbance = 1", "disturbance: must be a table of lists"),
        ("alpha = 100", "setpoint = {time = [0]}", "setpoint: needs a list for one of x1, x2"),
        ("alpha = 100", "setpoint = {y = 1}", 'setpoint: unknown key "y"'),
        ("alpha = 100", "saturation = 0", "saturation: must be positive"),
        ("alpha = 100", "saturation = [-1, 2]", "write saturation = {lower = ..., upper = ...}"),
        ("alpha = 100", "saturation = {lower = 2, upper = 1}", "lower must be below upper"),
        ("alpha = 100", "sample_time = -1", "sample_time: must not be negative"),
        ("alpha = 100", "sample_time = 1e-9", "gives more than 10,000,000 samples"),
        ("rho =", 'log = "a.csv"\nrho =', "has both time and log"),
        (SCENARIO, TOP, "needs a [schedule] with the lists time, rho"),
        (SCENARIO, 'schedule = "lost.csv"', "lost.csv: cannot be read"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_place(old, new, message, capsys):
    assert simulate(SCENARIO.replace(old, new)) == 2
    error = capsys.readouterr().err
    assert error.startswith("lpvsym: run.toml: ") and message in error
    assert not Path("out").exists()


def test_a_point_between_the_ranges_may_be_outside_the_hull(capsys):
    scenario = "[schedule]\ntime = [0, 0.5]\na = [0.3, 0.6]\nb = [0.7, 0.6]"
    assert simulate(scenario, make=certified.varying_b) == 2
    assert "at t = 0.5, a = 0.6, b = 0.6 is outside the polytope" in capsys.readouterr().err


def test_rates_limit_alpha_and_the_guarantee(capsys):
    assert simulate(SCENARIO, make=certified.slow) == 2
    assert "100 is above 0.3" in capsys.readouterr().err
    assert simulate(SCENARIO.replace("100", "0.3"), "--json", make=certified.slow) == 0
    assert "rho jumps" in json.loads(capsys.readouterr().out)["missing_guarantees"]["rate_stable"]


def test_a_start_outside_the_initial_states_loses_the_input_limit(capsys):
    certificate = str(DATA / "format1" / "requirements-within-limits.cert.json")
    words = ["-o", "out", "--format", "none", "--json"]
    scenario = str(DATA / "scenarios" / "outside-starts.scenario.toml")
    assert main(["simulate", certificate, scenario, *words]) == 0
    warning = json.loads(capsys.readouterr().out)["missing_guarantees"]["meets_requirements"]
    assert "x1 starts at 100, outside [-1, 1]" in warning and "above its limit" in warning

    assert main(["simulate", certificate, *words]) == 0
    result, (limit,) = (
        json.loads(capsys.readouterr().out),
        verify(certificate).problem.requirements.input_limit,
    )
    assert not result["missing_guarantees"] and result["peak_input"]["dynamic"][0] < limit
    assert np.abs(table()[1][0, 2:4]).tolist() == [1, 1] and not result["notes"]


def test_a_start_of_arbitrary_size_is_small_and_says_so(capsys):
    assert simulate(None) == 0
    assert "the size of x0 is arbitrary" in capsys.readouterr().out
    assert np.abs(table()[1][0, 2:5]).max() <= 0.2


@pytest.mark.parametrize(
    ("log", "rows", "note"),
    [
        ("log-with-units.txt", [[0, 1], [0.5, 2], [1, 1.5]], "converted from ms"),
        ("log-with-hash-rows.csv", [[0, 1], [3, 0.5]], "skipped as comments (lines 3, 4)"),
    ],
)
def test_the_logs_that_were_misread(log, rows, note, capsys):
    assert simulate(f"schedule = '{DATA / 'scenarios' / log}'") == 0
    assert note in capsys.readouterr().out
    found = table()[1][:, :2].tolist()
    assert found[-1] == rows[-1] and all(row in found for row in rows)


def test_a_scenario_maps_headings_to_signals(capsys):
    Path("a.csv").write_text("tick,rho,load\n0,9,1\n500,9,2\n")
    assert simulate('[schedule]\nlog = "a.csv"\ntime = "tick (ms)"\nrho = "Load"') == 0
    assert table()[1][[0, -1], :2].tolist() == [[0, 1], [0.5, 2]]


def test_one_log_gives_every_signal(capsys):
    Path("a.csv").write_text(
        "time,rho,x2,u1,x1_setpoint,u1_disturbance\n0,0.5,7,7,0,0\n2,2,7,7,1,0\n4,0.5,7,7,1,3\n"
    )
    assert simulate(TOP + 'schedule = "a.csv"\nsetpoint = "a.csv"\ndisturbance.log = "a.csv"') == 0
    header, logged = table()
    typed = "\n[setpoint]\ntime = [0, 2]\nx1 = [0, 1]\n[disturbance]\ntime = [0, 4]\nu1 = [0, 3]"
    assert simulate(SCENARIO + typed) == 0
    assert header[-2:] == ["x1_setpoint", "u1_disturbance"] and (table()[1] == logged).all()


def test_the_manuals_examples_run(capsys, monkeypatch):
    page = (certified.ROOT / "docs" / "simulate.md").read_text()
    first, second = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert simulate(second) == 0 and "saturates" not in capsys.readouterr().out
    Path("out").rename("first")
    assert (
        simulate(first, make=lambda: verify(certified.ROOT / "certificates/paper.cert.json")) == 0
    )
    assert not [line for line in capsys.readouterr().out.splitlines()[:-1] if line not in page]
    monkeypatch.chdir(certified.ROOT)
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    assert "scheduled LQR gain" in capsys.readouterr().out
