"""A command replaces only what lpvsym wrote for the same design, unless it is forced."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.files import Outputs

PLANT = '[parameters]\nb = [1, {}]\n[plant]\nA = [[1]]\nB = [["b"]]\n[weights]\nQ = 1\nR = 1\n'

# Each command, with NAME for the design, and one of the files that it writes.
COMMANDS = [
    ("certify NAME.toml --solver none -o out/x.cert.json", "x.cert.json"),
    ("range NAME.toml --rates --jobs 1 -o out/x-range.cert.json", "x-range.toml"),
    ("range NAME.toml --jobs 1 -o out/x.cert.json", "x.cert.json"),
    ("report NAME.cert.json --sections summary -o out/paper.tex", "paper.tex"),
    ("report NAME.cert.json --sections summary -o out/page.html", "page.html"),
    ("export NAME.cert.json --name x -o out", "x_controller.c"),
    ("simulate NAME.cert.json run.toml --format none -o out", "trajectory.csv"),
    ("models NAME.cert.json -o out", "d1.nl"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("out").mkdir()
    Path("run.toml").write_text(
        "x0 = [1]\nduration = 0.1\n[schedule]\ntime = [0, 0.05]\nb = [1, 2]\n"
    )


def design(name, upper=2):
    Path(f"{name}.toml").write_text(PLANT.format(upper))
    lpvsym.certify(f"{name}.toml", f"{name}.cert.json", solver="none")


def run(command, name="one"):
    return main(command.replace("NAME", name).split())


def held():
    return {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}


@pytest.mark.parametrize(("command", "file"), COMMANDS)
def test_only_the_same_design_replaces_a_file(command, file, capsys):
    path = Path("out", file)
    design("one")
    design("two")
    path.write_text("mine")
    path.chmod(0o640)
    mode = path.stat().st_mode
    assert run(command) == 2 and held() == {path: b"mine"}
    assert "--force" in capsys.readouterr().err
    assert run(f"{command} --force") == 0 and path.stat().st_mode == mode

    first = held()
    assert run(command, "two") == 2 and held() == first
    design("one", upper=3)
    assert run(command) == 0 and held()[path] != first[path]

    path.write_bytes(path.read_bytes() + b"my note\n")
    edited = held()
    assert run(command) == 2 and held() == edited


@pytest.mark.parametrize("name", ["a.tex", "a.csv", "a.pdf", "a.png", "Makefile"])
def test_an_edit_is_seen_in_any_format_but_new_line_endings_are_none(name):
    path, outputs = Path(name), Outputs("設計")
    outputs.write({path: iter([b"a\n", b"b\n"])})
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert outputs.allows(path) and not Outputs("制御").allows(path)
    path.write_bytes(path.read_bytes().replace(b"a", b"c", 1))
    assert not outputs.allows(path)


def test_an_empty_file_is_nobodys():
    Path("a.tex").touch()
    assert Outputs("one").allows(Path("a.tex"))


def test_force_spares_an_input():
    design("one")
    assert run("certify one.toml -o one.toml --force") == 2
    assert Path("one.toml").read_text() == PLANT.format(2)


def test_a_renamed_problem_keeps_the_certificate_beside_it():
    design("one")
    Path("one.toml").write_text(f'name = "new"\n{PLANT.format(3)}')
    assert run("certify one.toml --solver none") == 0


def test_a_sweep_spares_a_file_and_goes_on():
    design("one")
    design("two")
    Path("out/one.cert.json").write_text("mine")
    assert run("certify one.toml two.toml -o out --solver none --jobs 1") == 2
    assert Path("out/one.cert.json").read_text() == "mine"
    assert lpvsym.verify("out/two.cert.json", "two.toml").verdict == "proved"


def test_a_long_schedule_goes_to_a_file_that_a_problem_can_name(monkeypatch, capsys):
    plant, table = PLANT.format(2) + "[controller]\n", Path("one.schedule.csv")
    Path("one.toml").write_text(plant + 'schedule = "auto"')
    assert run("certify one.toml --solver none") == 0 and not table.exists()
    monkeypatch.setattr("lpvsym.verifier.display.functions._LONGEST_SCHEDULE", 0)
    assert run("certify one.toml --solver none") == run("certify one.toml --solver none") == 0
    assert f"Schedule: {table}" in capsys.readouterr().out
    Path("own.toml").write_text(f'{plant}gain = "{table}"')
    schedule = lpvsym.verify("one.cert.json").certificate.schedule
    assert lpvsym.Problem.from_file("own.toml").own_gain == schedule.gain
    table.write_text("mine")
    assert run("certify one.toml --solver none") == 2 and table.read_text() == "mine"


def test_the_verifier_replaces_only_itself():
    assert run("verifier") == run("verifier") == 0
    Path("check.pyz").write_text("mine")
    assert run("verifier") == 2 and run("verifier --force") == 0


@pytest.mark.parametrize(
    "write",
    [
        lambda **more: lpvsym.certify("one.toml", "out/x.tex", solver="none", **more),
        lambda **more: lpvsym.range("one.toml", "out/x.tex", rates=True, **more),
        lambda **more: lpvsym.report("one.cert.json", "out/x.tex", sections="summary", **more),
        lambda **more: lpvsym.export("one.cert.json", "out", **more),
        lambda **more: lpvsym.simulate("one.cert.json", "run.toml", "out", format="none", **more),
    ],
)
def test_python_spares_files_as_the_commands_do(write):
    design("one")
    for name in ("x.tex", "one_controller.h", "trajectory.csv"):
        Path("out", name).write_text("mine")
    with pytest.raises(lpvsym.InputError, match="force=True"):
        write()
    assert list(held().values()) == [b"mine"] * 3
    write(force=True)
    assert list(held().values()).count(b"mine") == 2


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_in_mid_write_leaves_no_file(name):
    script = f"""
import pathlib, signal
from lpvsym.files import Outputs
def rows():
    yield b"1\\n"
    signal.raise_signal(signal.{name})
signal.signal(signal.{name}, signal.SIG_DFL)
Outputs("one").write({{pathlib.Path("out/a.csv"): rows()}})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -getattr(signal, name)
    assert not held()
