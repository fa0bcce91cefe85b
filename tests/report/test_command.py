"""`lpvsym report`: what it refuses, and that it loses no file."""

import json
import re
import sys

import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.reporting.selection import PARTS
from tests.report.programs import need
from tests.report.reading import Page
from tests.verifier.earlier.honest import HONEST

pytestmark = pytest.mark.usefixtures("without_figures")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good.json").write_text(json.dumps(HONEST["all-proved"]))
    return tmp_path


def report(*words):
    return main(["report", *words])


def test_a_rejected_certificate_gets_no_report(folder, capsys):
    forged = HONEST["all-proved"] | {"box": {"lower": [["-1"]], "upper": [["2"]]}}
    (folder / "forged.json").write_text(json.dumps(forged))
    (folder / "old.html").write_text("the last report")
    assert report("forged.json", "-o", "old.html") == 4
    assert "rejected" in capsys.readouterr().err
    assert (folder / "old.html").read_text() == "the last report"


def test_a_refuted_design_gets_its_report(folder, capsys):
    (folder / "refuted.json").write_text(json.dumps(HONEST["marginal-gain"]))
    assert report("refuted.json", "-o", "out.HTML") == 0
    assert capsys.readouterr().out == "wrote out.HTML; the verdict is refuted\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("good.json -o out.docx", "out.docx: the name must end in .tex, .html or .pdf"),
        ("good.json -o out.pdf --fragment", "out.pdf: --fragment writes LaTeX"),
        ("good.json -o good.json", "good.json: is an input of this command"),
        ("good.json -o nowhere/out.tex", "the folder nowhere does not exist"),
        ("absent.json -o out.tex", "absent.json: cannot be read"),
        ("good.json -o out.tex --sections plant,lyapunof", 'did you mean "lyapunov"'),
        ("good.json -o out.tex --scenario absent.toml", "absent.toml: cannot be read"),
        ("good.json -o out.tex --scenario s.toml --sections journal", "would not be shown"),
        ("plant.toml -o out.tex", "plant.toml: is not a certificate"),
    ],
)
def test_bad_usage(folder, capsys, words, message):
    assert report(*words.split()) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["good.json"]


def written(path):
    return Page(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("label", PARTS)
def test_any_section_stands_alone_below_the_verdict(folder, label):
    (folder / "x.json").write_text(json.dumps(HONEST["fitted"]))
    assert report("x.json", "-o", "out.html", "--sections", label) == 0
    page = written(folder / "out.html")
    first, *others = (x.get("id").removeprefix("sec-") for x in page.root.iter("section"))
    assert "proved, with a fitted box" in page.text(first) and set(others) <= {label}
    targets = {f"#{x.get('id')}" for x in page.root.iter()}
    assert {x.get("href") for x in page.root.iter("a")} <= targets
    assert ("Reviewed by" in page.text(first)) == (label == "signatures")


def test_an_extract_refers_to_the_full_report_by_its_numbers(folder):
    whole, part = folder / "whole.html", folder / "part.html"
    assert lpvsym.report("good.json", whole) == [whole]
    lpvsym.report(lpvsym.verify("good.json"), part, sections=["argument"])
    numbers = ["".join(x.itertext()) for x in written(whole).section("argument").iter("a")]
    pattern = r"(Section \d+|\(\d+\)) of the full report"
    assert len(numbers) > 3
    assert re.findall(pattern, written(part).text("argument")) == [
        " ".join(x.split()) for x in numbers
    ]


def test_the_users_scenario_is_run(folder):
    """x' = -x at the LQR gain 1, so the cost from x = 3 is 9, and the peak input 3."""
    (folder / "mine.toml").write_text("duration = 20\nx0 = [3]\n")
    assert report("good.json", "-o", "out.html", "--scenario", "mine.toml") == 0
    page = written(folder / "out.html")
    assert "“mine.toml”" in page.text("simulation") and "proves nothing" in page.text("simulation")
    assert page.tables("simulation")[0][0][1:] == ["9", "3"]
    lpvsym.report("good.json", "out.html", scenario={"duration": 20, "x0": [2]})
    assert written(folder / "out.html").tables("simulation")[0][0][1:] == ["4", "2"]


def test_without_an_engine_the_latex_is_kept(folder, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    for _ in range(2):
        assert report("good.json", "-o", "out.pdf") == 2
        message = capsys.readouterr().err
        assert "install TeX Live" in message and message.endswith("kept in out.tex\n")
    assert (folder / "out.tex").read_text().endswith("\\end{document}\n")
    assert not (folder / "out.pdf").exists()


def test_the_kept_latex_spares_the_users_own_file(folder, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(folder))
    (folder / "paper.tex").write_text("a year's work")
    assert report("good.json", "-o", "paper.pdf") == 2
    assert "kept in paper-2.tex" in capsys.readouterr().err
    assert (folder / "paper.tex").read_text() == "a year's work"


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in engine is a shell script")
def test_a_failing_engine_is_quoted(folder, capsys, monkeypatch):
    engine = folder / "pdflatex"
    engine.write_text('#!/bin/sh\necho "! LaTeX Error: File lmodern.sty not found."\nexit 1\n')
    engine.chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))
    assert report("good.json", "-o", "out.pdf") == 2
    assert "File lmodern.sty not found" in capsys.readouterr().err
    assert (folder / "out.tex").exists()


def test_the_same_certificate_gives_the_same_pdf(folder):
    need("pdflatex")
    assert report("good.json", "-o", "one.pdf") == 0
    first = (folder / "one.pdf").read_bytes()
    assert report("good.json", "-o", "one.pdf") == 0
    assert first == (folder / "one.pdf").read_bytes()
