"""`lpvsym export`, and the C code that it writes."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from hashlib import sha256
from itertools import product

import numpy as np
import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.numerics.rounding import exactly
from lpvsym.verifier.check import verify
from lpvsym.verifier.model.problem import Box
from tests.control import certified
from tests.control.certified import Controller
from tests.control.compiled import FLAGS, Compiled
from tests.verifier.earlier import reviewed

pytestmark = [
    pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc"),
    pytest.mark.filterwarnings("ignore:no guarantee"),
]


def export(verdict, folder, *words):
    return main(
        ["export", certified.saved(verdict, folder), "--unproved", "-o", str(folder), *words]
    )


def compiled(verdict, folder, alpha, precision="double"):
    assert export(verdict, folder, "--alpha", str(alpha), "--precision", precision) == 0
    return Compiled(folder, (verdict.problem.m, verdict.problem.n))


@pytest.mark.parametrize(
    ("make", "steps", "precision", "tolerance"),
    [
        (certified.paper, 300, "double", 1e-9),
        (certified.varying_b, 100, "double", 1e-9),
        (certified.varying_b, 100, "single", 1e-4),
        (certified.fitted, 100, "double", 1e-9),
        (certified.trapped_two_inputs, 20, "double", 1e-9),
        (lambda: certified.ring(12, 3), 50, "double", 1e-9),
    ],
)
def test_c_agrees_with_python(make, steps, precision, tolerance, tmp_path):
    verdict, generator = make(), np.random.default_rng(0)
    c, python = compiled(verdict, tmp_path, 100, precision), Controller(verdict, alpha=100)
    corners = np.array(verdict.plant.polytope.corners(), dtype=float)
    gains, worst = [], 0
    for k in range(steps):
        if k % 10 == 0:
            rho = generator.dirichlet(np.full(len(corners), 0.3)) @ corners
            dt = 10 ** generator.uniform(-5, 0)
        x = generator.normal(size=verdict.problem.n)
        u, held = c.step(x, rho, dt)
        assert not held
        worst = max(worst, *np.abs(u - python.step(x, rho, dt)), np.abs(c.K - python.K).max())
        gains.append(c.K)
    assert worst < tolerance
    assert np.ptp(gains, axis=0).max() > 20 * tolerance or not verdict.problem.p


@pytest.mark.parametrize(
    ("make", "precision"), [(certified.paper, "single"), (certified.varying_b, "double")]
)
def test_the_applied_gain_is_in_the_exact_box_whatever_happens(make, precision, tmp_path):
    verdict = make()
    c, n = compiled(verdict, tmp_path, 1e6, precision), verdict.problem.n
    limits = np.finfo(c.real)
    wild = [np.nan, np.inf, -np.inf, limits.max, limits.min, limits.smallest_subnormal, 0, 1, 2]

    def applied():
        """The gain, read off the inputs for unit states."""
        return np.array([-c.step(x, [0] * verdict.problem.p, 0)[0] for x in np.eye(n)]).T

    for rho, dt in product(wild, wild):
        before = c.K
        _, held = c.step([np.nan] * n, [rho] * verdict.problem.p, dt)
        assert verdict.box.holds(exactly(applied()))
        if not (np.isfinite(rho) and dt > 0):
            assert held and (before == c.K).all()
    for value in wild:
        c.init(np.full(c.shape, value))
        assert verdict.box.holds(exactly(applied()))
        c.state[:] = value
        assert verdict.box.holds(exactly(c.K)) and verdict.box.holds(exactly(applied()))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_rounded_product_is_that_of_a_gain_in_the_box(precision, tmp_path):
    """With every gain against its upper wall and x > 0, -u must not exceed (upper) x."""
    verdict = certified.varying_b()
    c, generator = compiled(verdict, tmp_path, 1, precision), np.random.default_rng(0)
    c.state[:] = 1e9
    for x in generator.random((200, 3)).astype(c.real):
        u, _ = c.step(x, [0, 0], 0)
        assert min((verdict.box.upper @ exactly(x[:, None]) + exactly(u[:, None])).entries()) >= 0


def test_a_static_controller_applies_the_middle_of_the_box(tmp_path, capsys):
    assert export(certified.fitted(), tmp_path, "--static", "--alpha", "3") == 0
    said = capsys.readouterr().out
    assert (
        "reaches the LQR gain" not in said
        and "inside the box (" not in said
        and "alpha is not used" in said
    )
    c = Compiled(tmp_path, (1, 2))
    for rho in (0.5, 2):
        assert c.step([2, 1], [rho], 1) == (pytest.approx([2 * 0.5 - 5.05], rel=1e-15), 0)


@pytest.mark.parametrize("words", [[], ["--static"]])
def test_a_box_too_thin_for_single_precision_is_refused(words, tmp_path, capsys):
    box = Box(certified.exact([[-0.5, 5.1]]), certified.exact([[-0.4, 5.1000001]]))
    verdict = certified.by_common_x(replace(certified.case("paper"), box=box), certified.PAPER_X)
    assert export(verdict, tmp_path, "--precision", "single", *words) == 2
    assert "rounding can move K2 by" in capsys.readouterr().err
    assert export(verdict, tmp_path, *words) == 0


def test_a_source_does_not_compile_beside_another_header(tmp_path):
    header, source, test = certified.export(certified.paper(), tmp_path / "old", alpha=1)
    other, *_ = certified.export(certified.paper(), tmp_path / "new", alpha=2)
    shutil.copy(other, header)
    for file in (source, test):
        command = ["gcc", "-E", "-I", header.parent, file]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode and "is from another export" in result.stderr


def test_a_failed_export_changes_nothing(tmp_path):
    header, source, test = certified.export(certified.paper(), tmp_path, alpha=1)
    before = header.read_text(), source.read_text()
    test.unlink()
    test.mkdir()
    with pytest.raises(lpvsym.InputError, match="is a folder"):
        certified.export(certified.paper(), tmp_path, alpha=2)
    assert (header.read_text(), source.read_text()) == before


def test_the_function_warns_and_names_bad_arguments(tmp_path):
    with pytest.warns(UserWarning, match="no guarantee that x decays however"):
        certified.export(certified.switching(), tmp_path)
    for options, message in [
        ({"precision": "half"}, 'precision: must be "single" or "double"'),
        ({"name": 3}, "must be a letter"),
        ({"output": None}, "output: a folder's path is needed"),
    ]:
        with pytest.raises(lpvsym.InputError, match=message):
            certified.export(certified.paper(), **{"output": tmp_path} | options)


def test_it_warns_where_single_precision_cannot_find_the_gradient(tmp_path, capsys):
    stiff = lpvsym.verify(certified.ROOT / "certificates" / "wheel-leg.cert.json")
    for precision in ("single", "double"):
        assert export(stiff, tmp_path, "--precision", precision) == 0
        assert ("too coarse" in capsys.readouterr().out) == (precision == "single")


def test_it_is_two_files_that_need_libm_alone(tmp_path, capsys):
    verdict = certified.paper()
    assert export(verdict, tmp_path, "--name", "wing") == 0
    said = capsys.readouterr().out
    assert "continuous time" in said and "even if rho is measured wrongly" in said
    files = sorted(tmp_path.glob("wing*"))
    assert [path.name for path in files] == ["wing_controller.c", "wing_controller.h"]
    assert all(sha256(verdict.data).hexdigest() in path.read_text() for path in files)
    code = re.sub(r"(?s)/\*.*?\*/", "", files[0].read_text())
    assert not re.search(r"\b(while|do|goto)\b|for \(;", code)
    subprocess.run(["gcc", *FLAGS, "-Wvla", "-c", files[0]], cwd=tmp_path, check=True)
    needed = subprocess.check_output(["nm", "-uj", tmp_path / "wing_controller.o"], text=True)
    libm = {"exp", "log", "sqrt", "fmin", "fmax", "fabs"}
    assert {name for name in needed.split() if not name.startswith("_")} <= libm
    fast = subprocess.run(["gcc", "-ffast-math", "-E", files[0]], capture_output=True, text=True)
    assert fast.returncode and "without -ffast-math" in fast.stderr


def test_names_stay_comments(tmp_path):
    name = "9 */ int oops; /* ρ ??/\n#error $x \\"
    problem = replace(certified.case("paper-box"), name=name, states=("*/", name), inputs=("/*",))
    assert export(certified.by_common_x(problem, certified.PAPER_X), tmp_path) == 0
    (source,) = tmp_path.glob("*.c")
    expanded = subprocess.check_output(["gcc", *FLAGS, "-E", "-P", source.name], cwd=tmp_path)
    assert b"int oops" not in expanded and re.search(
        rb"lpv_9_int_oops_error_x_\w{6}_controller_step", expanded
    )


@pytest.mark.parametrize(
    ("name", "stable", "expected"),
    [
        ("sampled and delayed", True, ["most 0.785 apart", "TIME_MAX 0.785 ", "DELAY_MAX 0.5 "]),
        ("the longest sample time", True, ["most 1.57 apart", "no delay", "TIME_MAX 1.57 "]),
        ("a held schedule, by its slope", True, ["most 1 apart", "|d rho1/dt| <= 0.01"]),
        ("delayed", False, ["proves no sample time"]),
        ("sampled too slowly", False, ["proves no sample time", "sampled_stable is refuted"]),
    ],
)
def test_the_header_states_the_proved_sample_time_and_no_other(name, stable, expected, tmp_path):
    document = reviewed.HONEST[name]
    proofs = {"frozen_stable": {"rule": "by_common_x"}}
    proofs["quadratically_stable"] = {"rule": "common_x", "X": [["1"]], "multipliers": None}
    verdict = verify(json.dumps(document | {"claims": document["claims"] | proofs}).encode())
    assert export(verdict, tmp_path) == 0
    header = " ".join(next(tmp_path.glob("*.h")).read_text().replace("*", "").split())
    assert all(text in header for text in expected) and ("SAMPLE_TIME_MAX" in header) == stable


def test_the_header_says_what_the_certificate_assumes(tmp_path, capsys):
    assert export(certified.slow(), tmp_path) == 0
    header = " ".join((tmp_path / "paper_box_controller.h").read_text().replace("*", "").split())
    assert "|d rho/dt| <= 0.1" in header and "learning rate 0.3." in header
    assert "moves smoothly" in header and "measured wrongly" not in header
    assert "quadratically_stable is undecided" in header and "warning:" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--alpha", "0.31"], "alpha_max"),
        (["--alpha", "fast"], "alpha:"),
        (["--alpha", "0"], "alpha: must be positive"),
        (["--name", "../up"], "must be a letter"),
    ],
)
def test_bad_options_write_nothing(words, message, tmp_path, capsys):
    assert export(certified.slow(), tmp_path, *words) == 2
    assert message in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 1


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    page = (certified.ROOT / "docs" / "export.md").read_text("utf-8")
    monkeypatch.chdir(certified.ROOT)
    names = {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
    assert names["response"].outputs[0, -1] == pytest.approx(-0.2393, abs=1e-3)
    assert main(["export", "certificates/paper.cert.json", "--c", "-o", str(tmp_path)]) == 0
    (tmp_path / "main.c").write_text(re.search(r"(?s)```c\n(.*?)```", page)[1])
    subprocess.run(["gcc", *FLAGS, "main.c", "paper_controller.c", "-lm"], cwd=tmp_path, check=True)
    assert float(subprocess.check_output([tmp_path / "a.out"])) == round(names["u"][0], 3) == 0.366
