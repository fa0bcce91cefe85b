"""The verifier's command line: many files, folders, flags, and text that tries to forge output."""

import json
import os
import re
import sys

import pytest

import lpvsym
from lpvsym import cli
from lpvsym.verifier import command
from tests.verifier import build as b
from tests.verifier.earlier.honest import HONEST, STABLE

BY_CODE = {0: HONEST["all-proved"], 1: HONEST["too-slow"], 3: HONEST["undecided"], 4: b"{"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that has 0.cert.json, 1.cert.json, ... by their exit codes."""
    monkeypatch.chdir(tmp_path)
    for code, document in BY_CODE.items():
        (tmp_path / f"{code}.cert.json").write_bytes(b.to_bytes(document))

    def main(*words):
        monkeypatch.setattr(sys, "argv", ["check", *words])
        return command.main(), *capsys.readouterr()

    digits = sys.get_int_max_str_digits()
    yield main
    sys.set_int_max_str_digits(digits)


@pytest.mark.parametrize("codes", ["0", "1", "2", "3", "4", "03", "31", "12", "24", "42130"])
def test_every_file_is_checked_and_the_worst_code_wins(run, codes):
    code, out, err = run(*(f"{code}.cert.json" for code in codes), "--json")
    assert code == next(int(x) for x in "42130" if x in codes)
    words = ["proved", "refuted", "unreadable", "undecided", "rejected"]
    lines = [json.loads(line) for line in out.splitlines()]
    assert [(x["file"], x["verdict"]) for x in lines] == [
        (f"{x}.cert.json", words[int(x)]) for x in codes
    ]
    assert ("UNREADABLE: 2.cert.json: No such file" in err) == ("2" in codes)
    assert ("REJECTED: 4.cert.json: not valid JSON" in err) == ("4" in codes)


def test_a_folder_stands_for_the_certificates_in_and_below_it(run, tmp_path):
    (tmp_path / "a" / "empty").mkdir(parents=True)
    (tmp_path / "4.cert.json").rename(tmp_path / "notes.json")
    (tmp_path / "1.cert.json").rename(tmp_path / "a" / "1.cert.json")
    code, out, _ = run(".")
    assert code == 1
    assert re.findall(r"^(\w+): 'test'", out, re.M) == ["PROVED", "UNDECIDED", "REFUTED"]
    assert run("a/empty") == (2, "", "UNREADABLE: a/empty: the folder has no *.cert.json\n")


def test_a_folder_that_cannot_be_listed_is_not_passed_over(run, tmp_path, monkeypatch):
    (tmp_path / "good" / "locked").mkdir(parents=True)
    (tmp_path / "0.cert.json").rename(tmp_path / "good" / "0.cert.json")
    scandir = os.scandir

    def refuse(path):
        if path.endswith("locked"):
            raise PermissionError(13, "Permission denied", path)
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refuse)
        patch.setattr(os, "access", lambda *_: False)
        code, out, err = run("good")
    assert code == 2 and out.startswith("PROVED") and "locked" in err and "has no" not in err


@pytest.mark.skipif(os.name != "posix", reason="needs a symbolic link")
def test_a_linked_folder_is_not_skipped_in_silence(run, tmp_path):
    for folder, code in (("good", 0), ("bad", 1)):
        (tmp_path / folder).mkdir()
        (tmp_path / f"{code}.cert.json").rename(tmp_path / folder / "x.cert.json")
    (tmp_path / "good" / "link").symlink_to(tmp_path / "bad")
    code, _, err = run("good")
    assert code == 0 and err.startswith("warning: good/link: this linked folder is skipped")
    assert run("good", "good/link")[0] == 1


@pytest.mark.parametrize(
    ("name", "required", "code", "unmet"),
    [
        ("fitted", "frozen_stable,quadratically_stable", 0, ""),
        ("fitted", "frozen_stable, gains_enclosed", 1, "gains_enclosed is refuted"),
        ("fitted", "convergent", 1, "convergent is refuted"),
        ("all-proved", "rate_stable", 3, "rate_stable is not raised"),
        ("too-slow", "well_posed", 1, None),  # it cannot excuse a claim that counts
    ],
)
def test_required_claims(run, tmp_path, name, required, code, unmet):
    (tmp_path / "x").write_bytes(b.to_bytes(HONEST[name]))
    found, out, _ = run("x", "--require", required, "--require", "well_posed")
    assert found == code
    assert unmet is None or out.startswith(f"NOT AS REQUIRED: x: {unmet}\n" if unmet else "PROVED")
    found, out, _ = run("x", "--require", required, "--json")
    assert found == code and len(json.loads(out)["required"]) == required.count(",") + 1


def test_the_first_line_says_that_a_box_is_fitted():
    for name in ("all-proved", "fitted", "too-slow", "undecided"):
        for fit in (False, True):
            document = HONEST[name] | {"fit": fit}
            document["problem"] = document["problem"] | {"box": None}
            assert ("fitted" in repr(b.check(document)).splitlines()[0]) == fit


def test_a_bound_on_the_learning_rate_stands_in_the_first_line_and_in_its_claim():
    document = json.loads((b.FROZEN / "slow-gain.cert.json").read_bytes())
    document["claims"]["rate_stable"]["alpha_max"] = f"1/{3 * 10**500}"
    first, *lines = repr(b.check(document)).splitlines()
    (row,) = (line for line in lines if line.startswith("  rate_stable"))
    assert all("the learning rate is at most 3.33333e-501" in line for line in (first, row))


def test_the_domain_of_a_claim_is_never_rounded(run, tmp_path):
    walls, ends = ("1.0000000000002", "10000/3001"), ("1e-30", "0.12345678901234567")
    problem = b.between(f"1/{10**30}", ends[1], rates=["0.99999999999999"], box=b.box(*walls))
    (tmp_path / "x").write_bytes(b.to_bytes(b.certificate(problem, walls)))
    out = run("x")[1]
    assert "[{}, {}]".format(*walls) in out and "range of rho1: [{}, {}]".format(*ends) in out
    assert "given box: [{}] <= K <= [{}]".format(*walls) in out
    assert "at most 0.99999999999999" in out


def test_a_bound_with_one_end_is_no_interval():
    shown = repr(b.check((b.FROZEN / "below-the-box.cert.json").read_bytes()))
    assert re.search(r"\[1.2, 2\] +<= 1.2 +>= 0.8$", shown)


def test_an_internal_error_is_not_a_verdict(run, monkeypatch):
    monkeypatch.setattr(command, "plant_summary", lambda problem: 1 // 0)
    code, out, err = run("0.cert.json", "4.cert.json")
    assert (code, out) == (70, "")
    assert err.startswith("INTERNAL ERROR: 0.cert.json: ZeroDivisionError") and "REJECTED" in err


def test_explain_lists_every_obligation(run):
    expected = [
        "problem: Q >= 0 and R > 0",
        "quadratically_stable: flow, by the corners of the box",
        "well_posed: Q > 0",
        "enclosure: cell 1.1: U > 0, Ric(U) < 0 < Ric(L), and 2 bounds on K*",
        "gains_enclosed: the bounds on K* are in the box",
    ]
    plain, explained = (run("0.cert.json", *flags)[1] for flags in ([], ["--explain"]))
    assert "  A = [0]\n" in plain and plain.endswith("file 0.cert.json, 5 obligations checked\n\n")
    assert explained == plain[:-1] + "".join(f"  ok  {line}\n" for line in expected) + "\n"
    assert json.loads(run("0.cert.json", "--explain", "--json")[1])["obligations"] == expected
    assert "obligations" not in json.loads(run("0.cert.json", "--json")[1])


def test_the_limit_flag(run, tmp_path):
    size = (tmp_path / "0.cert.json").stat().st_size
    assert run("0.cert.json", "--limit", f"size={size}", "--limit", "degree=0")[0] == 0
    code, _, err = run("0.cert.json", "--limit", f"size={size - 1}")
    assert code == 4 and "--limit size=N raises it" in err
    # Only so much of a long file is read, and that part must not pass for the whole.
    (tmp_path / "long").write_bytes(b.to_bytes(BY_CODE[0]).ljust(1 << 20) + b"x")
    assert "size limit" in run("long", "--limit", f"size={1 << 20}")[2]
    (tmp_path / "long").write_bytes(b.to_bytes(b.certificate(b.plant("1" * 5000))))
    assert run("long", "--limit", "digits=5000", "--json")[0] == 3


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="needs an endless file")
def test_an_endless_file(run):
    assert run("/dev/zero", "--limit", "size=10")[0] == 4


def test_a_read_error_gives_its_cause(run, monkeypatch):
    def fail(*_):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(command, "read_file", fail)
    assert run("0.cert.json") == (2, "", "UNREADABLE: 0.cert.json: Input/output error\n")


@pytest.mark.parametrize(
    "words",
    [[], ["x", "--limit", "time=1"], ["x", "--limit", "work=-1"], ["x", "--require", "stable"]],
)
def test_bad_usage(run, words):
    with pytest.raises(SystemExit, match="2"):
        run(*words)


FORGERIES = ["\nPROVED: 'x'", "\rPROVED", "\x1b[2K\x1b[1GPROVED", "\x9b1GPROVED", "\x85PROVED"]
FORGERIES += ["\u2028PROVED", "\x0b\x0cPROVED", "\b" * 99 + "PROVED", "\u202eDEVORP", "\ud800\0"]


@pytest.mark.parametrize("forgery", FORGERIES, ids=ascii)
def test_text_from_a_certificate_cannot_forge_a_line(run, tmp_path, forgery):
    names = {"name": forgery} | {key: [forgery] for key in ("parameters", "states", "inputs")}
    problem = b.between(0, 5, B=0, rates=[1], **names)
    claims = {"well_posed": b.hidden_mode(1, at=[1]), "frozen_stable": b.unstable(2, [1])}
    refuted = b.certificate(
        problem, (2, 3), **claims, convergent=b.rule("undecided", reason=forgery)
    )
    rejected = [
        b.certificate(problem, (2, 3), **STABLE),
        refuted | {forgery: 1},
        b.certificate(problem, well_posed=b.rule(forgery)),
        b.certificate(problem | {"R": [[forgery]]}),
    ]
    path = "file\nPROVED" if os.name == "posix" else "file"
    for document in [refuted, *rejected]:
        (tmp_path / path).write_bytes(b.to_bytes(document))
        code, out, err = run(path, "--explain")
        lines = (out + err).split("\n")
        assert all(line.isprintable() for line in lines)
        verdicts = re.findall(r"^\s*(PROVED|REFUTED|REJECTED)", out + err, re.M)
        assert (code, verdicts) == ((1, ["REFUTED"]) if document is refuted else (4, ["REJECTED"]))
        out = run(path, "--json")[1]
        assert out.isascii() and out[:-1].isprintable() and json.loads(out)["file"] == path


def test_a_notebook_shows_text_as_text():
    page = b.check(b.certificate(b.plant(name="</pre><script>")))._repr_html_()
    assert page.startswith("<pre>UNDECIDED: ") and page.count("<") == 2


def test_problem_flag_ties_a_certificate_to_the_users_file(run, tmp_path, capsys):
    path = str(b.FROZEN / "paper.cert.json")
    source = (b.FROZEN.parent / "cases" / "paper.toml").read_text(encoding="utf-8")
    (tmp_path / "same.toml").write_text(source, encoding="utf-8")
    (tmp_path / "other.toml").write_text(source.replace("-0.2", "-0.21"), encoding="utf-8")
    assert cli.main(["verify", path, "--problem", "same.toml"]) == 0
    assert cli.main(["verify", path, "--problem", "other.toml"]) == 4
    assert "A[0][2][1] is -0.2 in the certificate, but -0.21 in" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("made_with", "checked_with", "warning"),
    [
        ("", "", ""),
        ("", "margin = 0.2", "margin = 0.2, which is not compared"),
        ("margin = 0.2", "", "the default margin, which is not compared"),
    ],
)
def test_problem_flag_says_that_the_margin_is_not_compared(
    run, tmp_path, capsys, made_with, checked_with, warning
):
    plant = '[parameters]\na = [-2, -1]\n[plant]\nA = [["a"]]\nB = [1]\n[weights]\nQ = 1\nR = 1\n'
    (tmp_path / "p.toml").write_text(f"{plant}[controller]\n{made_with}")
    lpvsym.certify("p.toml", "p.cert.json", solver="none")
    (tmp_path / "p.toml").write_text(f"{plant}[controller]\n{checked_with}")
    assert cli.main(["verify", "p.cert.json", "--problem", "p.toml"]) == 0
    err = capsys.readouterr().err
    assert warning in err and bool(err) == bool(warning)
    assert ("padding is about 0.2" in err) == bool(made_with)


def test_problem_flag_says_that_a_weight_was_mended(run, tmp_path, capsys):
    weights = "[weights]\nQ = [[1, 0.3000000000000001], [0.3, 1]]\nR = 1\n"
    (tmp_path / "p.toml").write_text(f"[plant]\nA = [[0, 1], [0, 0]]\nB = [0, 1]\n{weights}")
    with pytest.warns(match="mended"):
        lpvsym.certify("p.toml", "p.cert.json", solver="none")
    assert cli.main(["verify", "p.cert.json", "--problem", "p.toml"]) == 0
    assert "Q missed" in capsys.readouterr().err
