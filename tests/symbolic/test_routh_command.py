import json

import numpy as np
import pytest
import sympy as sp

from lpvsym.cli import main
from lpvsym.symbolic import Derivation, routh
from lpvsym.symbolic.text import _grouped, _terms, routh_json
from tests.symbolic.plants import PAPER_FILE, chain_file, dense

AWKWARD = [
    ["lambda", "E", "I"],
    ["S", "gamma", "ρ"],
    ["c1", "s", "c3"],
    ["Symbol", "a b", "it's\\"],
    ["Matrix", "abs", "ϕ"],
]


def at(terms, rho):
    return sum((M * x for M, x in zip(terms[1:], rho, strict=True)), terms[0])


def expected_values(problem, gains, rho):
    A, B = (sp.Matrix(M.fractions()) for M in (at(problem.A, rho), at(problem.B, rho)))
    c = (A - B * sp.Matrix(gains)).charpoly().all_coeffs()
    padded = dict(enumerate(c))
    H = sp.Matrix(problem.n, problem.n, lambda i, j: padded.get(2 * j - i + 1, 0))
    return [H[:k, :k].det() for k in range(1, problem.n)] + [c[-1]]


def check_strings(problem):
    printed = routh_json(Derivation(problem))
    gains = np.arange(1, problem.m * problem.n + 1).reshape(problem.m, -1).tolist()
    rho = (2, 3, 5)[: problem.p]
    names = [*np.ravel(printed["gains"]).tolist(), *problem.parameters]
    values = dict(zip(map(sp.Symbol, names), map(sp.S, [*np.ravel(gains), *rho]), strict=True))
    found = [sp.sympify(text).xreplace(values).doit() for text in printed["routh"]]
    assert found == expected_values(problem, gains, rho)
    return printed


@pytest.mark.parametrize("names", AWKWARD)
@pytest.mark.parametrize("budget", [0, routh.MAX_PRODUCTS])
def test_sympify_reads_any_name_in_either_form(names, budget, monkeypatch):
    monkeypatch.setattr(routh, "MAX_PRODUCTS", budget)
    assert check_strings(dense(3, 1, names))["expanded"] == [True, budget > 0, True]


def test_sympify_reads_several_inputs():
    assert check_strings(dense(3, 2, "ab"))["gains"][1] == ["K2_1", "K2_2", "K2_3"]


def test_a_long_sum_passes_pythons_parser():
    # sympify ends in eval, which runs out of stack on a flat sum of this length.
    ring, _ = sp.ring("x", sp.QQ)
    text = _grouped(_terms(ring.from_dict({(k,): k - 10_000 for k in range(20_000)}), ["x"]))
    assert eval(text, {"x": 1}) == -10_000


def run(tmp_path, capsys, text, *options):
    path = tmp_path / "plant.toml"
    path.write_text(text)
    return main(["routh", str(path), *options]), *capsys.readouterr()


def test_the_paper(tmp_path, capsys):
    code, out, _ = run(tmp_path, capsys, PAPER_FILE)
    assert code == 0 and "f_1 = K1 + K2/2 + rho - 1\n" in out
    _, out, _ = run(tmp_path, capsys, PAPER_FILE, "--json")
    assert sp.sympify(json.loads(out)["routh"][1]) == sp.sympify("rho*K2/2-K2/5-rho-K1/2+1/5")


def test_twenty_states_are_left_as_determinants(tmp_path, capsys):
    code, out, _ = run(tmp_path, capsys, chain_file(20, 2))
    assert code == 0 and "\nf_19 = det [[c1, c3, " in out and "\nc20 = " in out


def test_sixty_states_are_refused(tmp_path, capsys):
    code, out, err = run(tmp_path, capsys, chain_file(60, 10), "--json")
    assert (code, out) == (2, "") and "plant.toml" in err and "too large" in err


def test_numbers_too_long_for_python_are_never_printed(tmp_path, capsys):
    text = chain_file(8, 1).replace("-1,", "-1e-300,")
    code, out, _ = run(tmp_path, capsys, text, "--json")
    assert code == 0
    assert [sp.sympify(f).has(sp.Determinant) for f in json.loads(out)["routh"]][-2]
