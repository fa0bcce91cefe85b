"""What the report prints is true: its formulas and numbers are read back and checked."""

import re
from fractions import Fraction
from functools import cache, partial
from itertools import product

import numpy as np
import pytest
import sympy
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

import lpvsym
from lpvsym.reporting.evidence.bounds import WORKED
from lpvsym.reporting.evidence.table import RENDERERS, ShownProof
from lpvsym.reporting.guarantees.dissipation import OWN, SUPPLIES
from lpvsym.reporting.guarantees.figures import PASSAGES
from lpvsym.reporting.sections.argument import FACT_NAMES
from lpvsym.verifier.display.margins import in_db_and_degrees
from lpvsym.verifier.display.text import DOWN
from lpvsym.verifier.model.plant import open_loop
from lpvsym.verifier.rules import CLAIMS, FACTS, FIGURES
from lpvsym.verifier.rules.lyapunov.goals import GOALS
from tests.display.loops import LOOPS
from tests.report.reading import CERTIFICATES, Page, as_latex, latex_matrix, stored, value
from tests.verifier import build as b
from tests.verifier.earlier import honest, outlines, reviewed

pytestmark = pytest.mark.usefixtures("without_figures")

rho, K_1, K_2 = sympy.symbols("rho K_1 K_2")
HONEST = honest.HONEST | reviewed.HONEST | outlines.HONEST
EVERY = {name: cache(partial(b.check, document)) for name, document in HONEST.items()} | LOOPS
PLANT = {"A": ["0 1; -0.2 1", "-1 0; 0 0"], "B": "1; 0.5", "R": 2, "ranges": [(0.5, 2)]}
PRINTED_BOX = ("-0.94 4.49", "-0.23 5.97")


def page_of(document):
    return Page.of(b.check(document))


def floats(M):
    return np.array(M.fractions(), dtype=float)


def test_the_papers_routh_polynomials():
    shown = Page.of(stored("paper")).formulas("region")
    assert value(shown["f_1"]) == K_1 + K_2 / 2 + rho - 1
    assert value(shown["f_2"]) == rho * K_2 / 2 - K_2 / 5 - rho - K_1 / 2 + sympy.Rational(1, 5)
    assert r"K_{1} + \tfrac{1}{2} K_{2} + \rho - 1" in as_latex(stored("paper"))


def test_the_routh_table_of_four_states():
    page = Page.of(stored("two-mass-spring"))
    shown, s = page.formulas("region"), sympy.Symbol("s")
    c = {f"c_{k}": value(shown[f"c_{k}"]) for k in range(1, 5)}
    polynomial = sympy.Matrix(value(shown["A_K"])).charpoly(s).all_coeffs()
    assert [sympy.expand(x - y) for x, y in zip(polynomial[1:], c.values(), strict=True)] == [0] * 4
    c1, c2, c3, c4 = c.values()
    expected = [c1, c1 * c2 - c3, sympy.Matrix([[c1, c3, 0], [1, c2, c4], [0, c1, c3]]).det(), c4]
    for i, (line, f) in enumerate(zip(page.tables("region")[0][1:], expected, strict=True), 1):
        assert sympy.expand(value(line[1], **c) - f) == 0
        assert sympy.expand(value(shown[f"f_{i}"]) - f) == 0


@pytest.mark.parametrize("name", ["paper", "l1011-lateral", "pvtol"])
def test_the_riccati_equations_hold_at_scipys_solution(name):
    problem = (verdict := stored(name)).problem
    page, corner = Page.of(verdict), [*verdict.plant.polytope.corners()][-1]
    (A, B), R = map(floats, verdict.plant.at(corner, open_loop)), floats(problem.R)
    P = solve_continuous_are(A, B, floats(problem.Q), R)
    known = {f"P_{i + 1}{j + 1}": x for (i, j), x in np.ndenumerate(P)}
    known |= {f"K_{i + 1}{j + 1}": x for (i, j), x in np.ndenumerate(np.linalg.solve(R, B.T @ P))}
    equations = [x for left, x in page.formulas("gains").items() if left.endswith("; 0")]
    assert len(equations) == problem.n * (problem.n + 1) // 2
    ranges = page.tables("plant")[0] if problem.p > 1 else [["rho"]]
    known |= {line[0]: float(x) for line, x in zip(ranges, corner, strict=True)}
    for equation in equations:
        numbers = {sympy.Symbol(key): x for key, x in known.items()}
        terms = [float(term.xreplace(numbers)) for term in sympy.Add.make_args(value(equation))]
        assert abs(sum(terms)) <= 1e-8 * (1 + max(map(abs, terms)))


def test_each_bracket_holds_the_gain_at_its_parameter():
    gains = {
        Fraction(1, 2): (-0.933240872346055, 5.968128895408589),
        2: (-0.239298571838762, 4.499982620157332),
    }
    rows = Page.of(stored("paper")).tables("gains")[0]
    assert [[value(line[k]) for k in (2, 4)] for line in rows] == [[*gains], [*gains][::-1]]
    for j, k in product((0, 1), (1, 3)):
        low, high = value(rows[j][k])
        assert low < gains[Fraction(str(value(rows[j][k + 1])))][j] < high


def test_the_distances_and_their_witnesses():
    page = Page.of(stored("paper-box"))
    brackets, witnesses = page.tables("distances")
    truths = (161 * 5**0.5 / 500, 79 * 101**0.5 / 10100)
    for i, truth in enumerate(truths):
        low, high = value(brackets[i][1])
        assert low <= truth <= high
        ((k1, k2),) = value(page.formulas("distances")[f"K**(( {i + 1} ))"])
        at = {K_1: k1, K_2: k2, rho: value(witnesses[i][1])}
        f = value(page.formulas("region")[f"f_{i + 1}"]).subs(at)
        assert f <= value(witnesses[i][2].split("=")[1].replace("…", "")) <= 0


def test_the_vertex_table_can_be_checked_with_a_pencil():
    proof = b.common_x("2 -5; -5 21")
    page = page_of(b.certificate(b.plant(**PLANT), PRINTED_BOX, quadratically_stable=proof))
    assert "leading minors 2 and 17" in page.text("lyapunov")
    rows = [list(map(value, line[1:])) for line in page.tables("vertices")[0]]
    ends = (("0.5", "2"), ("-0.94", "-0.23"), ("4.49", "5.97"))
    assert [tuple(x[:3]) for x in rows] == list(product(*(map(value, pair) for pair in ends)))
    X, B = sympy.Matrix([[2, -5], [-5, 21]]), sympy.Matrix([1, sympy.S.Half])
    for r, k1, k2, *shown in rows:
        A = sympy.Matrix([[-r, 1], [value("-0.2"), 1]]) - B * sympy.Matrix([[k1, k2]])
        N = -(A.T * X + X * A)
        assert shown == [N[0, 0], N[0, 1], N[1, 1], N.det()]


def test_the_minor_under_multipliers():
    # N' = 2 (2.5 - 1.99) - 2 * 0.5^2 - 1/2
    assert page_of(HONEST["multipliers"]).tables("vertices") == [[["1", "0.02"]]]


def test_the_controller_in_closed_form():
    proof = b.common_x("2 -5; -5 21")
    plant = b.plant(**PLANT, parameters=["rho"])
    page = page_of(b.certificate(plant, PRINTED_BOX, quadratically_stable=proof))
    at = {rho: 1.25, K_1: -0.5, K_2: 5}
    shown = page.formulas("controller")
    V, W = (np.array(sympy.Matrix(value(shown[x])).subs(at), dtype=float) for x in "VW")
    f_1, f_2 = (float(value(page.formulas("region")[x]).subs(at)) for x in ("f_1", "f_2"))
    assert shown["P"].replace(" ", "") == "((f_2W+V**(⊤)WV)/(2f_1f_2))"
    assert shown["Y"].replace(" ", "") == "((f_2I+VV**(⊤))/(2f_1f_2))"
    K = np.array([[-0.5, 5]])
    A = np.array([[-1.25, 1], [-0.2, 1]]) - np.array([[1], [0.5]]) @ K
    P = solve_continuous_lyapunov(A.T, -np.eye(2) - 2 * K.T @ K)
    assert (f_2 * W + V.T @ W @ V) / (2 * f_1 * f_2) == pytest.approx(P)
    Y = solve_continuous_lyapunov(A, -np.eye(2))
    assert (f_2 * np.eye(2) + V @ V.T) / (2 * f_1 * f_2) == pytest.approx(Y)
    below, above = 5 - 4.49, 5.97 - 5
    M = 2 * below * above / (2 * below * above + below + above)
    assert float(value(shown["M_2"]).subs(at)) == pytest.approx(M)


def test_the_gradient_multiplied_out():
    # For x' = rho x + u, the cost is (1 + K^2) / 2(K - rho).
    page = page_of(b.certificate(b.between(0, 1, parameters=["rho"]), (2, 3)))
    slope = sympy.diff((1 + K_1**2) / (2 * (K_1 - rho)), K_1)
    assert sympy.cancel(value(page.formulas("controller")["G_1"]) / (K_1 - rho) ** 2 - slope) == 0


def _toml(rows):
    return str([[str(x) for x in line] for line in rows])


@pytest.mark.parametrize(("name", "form"), [("paper", "html"), ("cart-pole", "column")])
def test_the_printed_x_and_box_certify_when_typed_back(name, form, tmp_path):
    verdict = stored(name)
    if form == "html":
        page = Page.of(verdict)
        walls = [value(page.formulas("box")[f"{x}lineK"]) for x in ("under", "over")]
        X = value(page.formulas("lyapunov")["X"])
    else:
        source = as_latex(verdict, fragment=True).partition(r"\label{report:sec:vertices}")[0]
        *walls, X = (latex_matrix(source, x) for x in (r"\underline K", r"\overline K", "X"))
    typed = (
        f"\n[controller]\nlower = {_toml(walls[0])}\nupper = {_toml(walls[1])}\nX = {_toml(X)}\n"
    )
    (tmp_path / "typed.toml").write_text((CERTIFICATES / f"{name}.toml").read_text() + typed)
    again = lpvsym.certify(tmp_path / "typed.toml", solver="none", tolerance=0.1)
    assert (again.verdict, again.claims["given_lyapunov"]) == ("proved", "proved")


def test_a_matrix_in_blocks_of_columns_loses_nothing():
    X = [[Fraction(100 * (i == j) + i + j, 2**9) for j in range(5)] for i in range(5)]
    A = ";".join(" ".join("-9" if i == j else "0" for j in range(5)) for i in range(5))
    proof = b.common_x(";".join(" ".join(map(str, line)) for line in X))
    walls = ("0 0 0 0 0", "1 1 1 1 1")
    document = b.certificate(b.plant(A, "1; 0; 0; 0; 0"), walls, quadratically_stable=proof)
    source = as_latex(b.check(document), fragment=True)
    assert r"X_{\text{columns 1" in source
    assert latex_matrix(source, "X") == X


def test_the_witness_against_the_papers_x():
    witness = b.rule("no_decrease", at=[2], K="-0.94 4.49", x="1; 1")
    plant = b.plant(**PLANT, X="0.9 -2.2; -2.2 7.7")
    page = page_of(b.certificate(plant, PRINTED_BOX, given_lyapunov=witness))
    assert "=1.105, which is not negative" in page.text("witnesses")


def test_the_unstable_gain_is_worked_through():
    verdict = stored("missile-autopilot")
    page, witness = Page.of(verdict), verdict.certificate.claims.frozen_stable
    assert value(page.formulas("witnesses")["K"]) == witness.K.fractions()
    loop = value(page.formulas("witnesses")["A_K"].replace("…", ""))
    pole = np.linalg.eigvals(np.array(loop, dtype=float)).real.max()
    shown = re.search(r"with pole ([0-9.]*[0-9])", page.text("witnesses"))
    assert float(shown[1]) == pytest.approx(pole, rel=0.01)


def test_the_trap_shows_the_gradient():
    # -dJ/dK = (1 - K^2) / 2K^2 at K = 1.2
    ((_, wall, slope),) = page_of(HONEST["below-the-box"]).tables("witnesses")[0]
    assert (wall, value(slope)) == ("lower", Fraction(-11, 72))


def test_a_fitted_box_says_what_is_lost():
    page = page_of(HONEST["fitted"])
    assert "Verdict: proved, with a fitted box," in page.text("summary")
    assert "neither needs nor claims gains_enclosed and convergent" in page.text("summary")
    # The cost (1 + K^2) / 2K is 1 at K* = 1, and 1.025 at the wall 0.8.
    assert re.search(r"is not proved: .* at most 1\.03 times", page.text("box"))


def test_rates_and_the_learning_rate():
    verdict = b.check(HONEST["slow-gain"])
    page = Page.of(verdict)
    shown = page.formulas("rates")
    assert value(shown["α ≤ α_max"]) == verdict.alpha_max
    assert "learning rate is at most 1.16525e-6." in page.text("summary")  # 1/858180
    assert shown["X"].replace(" ", "") == "X**((0))+K_1X**((1))"
    constant, slope = (term.coefficient for term in verdict.certificate.claims.rate_stable.X.terms)
    assert [value(shown[f"X**(( {k} ))"]) for k in "01"] == [
        x.fractions() for x in (constant, slope)
    ]
    assert "≤0.15" in page_of(HONEST["slow-swing"]).text("rates")


def test_the_decay_and_the_requirements():
    page = page_of(HONEST["requirements"])
    assert "λ=1.9 and the overshoot κ=1." in page.text("margins")
    assert page.tables("summary")[-2][-1] == [
        "input_limit",
        "proved",
        "|u1| ≤ 3.02",
        "a peak of at most 3.02",
    ]
    assert "x1 in [-1, 1]" in page.text("summary")
    assert page_of(HONEST["too-slow"]).tables("summary")[-2][0][:2] == ["decay_rate", "refuted"]


def test_the_first_page_has_the_safe_end_of_each_bracket():
    """A disk margin of 0.6 is 20 log10(2.6/1.4) = 5.377 dB, or 2 arctan(0.3) = 33.398 degrees."""
    page = page_of(HONEST["a disk margin"])
    assert "at least 0.6 (5.37 dB, 33.3 degrees)" in page.text("summary")
    assert "0.6667" not in page.text("summary") and "at most 0.6667" in page.text("disk")
    assert "no delay is at least 1.57 (" in page_of(HONEST["the longest sample time"]).text(
        "summary"
    )
    assert "within the stated rates" in page_of(HONEST["an L2 gain within rates"]).text("summary")


def test_a_margin_that_just_meets_its_requirement_is_not_rounded_below_it():
    """20 degrees need 2 tan(10 degrees) = 0.35265396."""
    assert in_db_and_degrees(Fraction("0.352654"), DOWN) == "0.3526 (3.09 dB, 20 degrees)"
    assert in_db_and_degrees(Fraction("0.352653"), DOWN) == "0.3526 (3.09 dB, 19.9 degrees)"


def test_a_sampled_proof_that_leans_on_the_rates_says_so():
    for name, leans in (("by its slope", True), ("by its hull", False)):
        shown = page_of(HONEST[f"a held schedule, {name}"]).text("sampling")
        assert ("the rates" in shown) == leans


def test_an_affine_b_reaches_the_formulas():
    plant = b.plant(1, [1, 2], ranges=[(0, 1)], parameters=["v"])
    page, v = page_of(b.certificate(plant, (2, 3))), sympy.Symbol("v")
    assert value(page.formulas("plant")["B"]) == 1 + 2 * v
    assert value(page.formulas("region")["f_1"]) == K_1 + 2 * v * K_1 - 1


@pytest.mark.parametrize("name", EVERY)
def test_only_what_is_proved_is_stated_as_a_fact(name):
    verdict = EVERY[name]()
    page = Page.of(verdict)
    summary = page.text("summary")
    assert f"Verdict: {verdict.verdict}" in summary
    assert verdict.problem_sha256 in summary and "lpvsym verify design.cert.json" in summary
    rows = page.section("summary").find("div/table/tbody")
    claims = [(x, s) for x, s in verdict.claims.items() if x in verdict.counted or s == "proved"]
    for row, (claim, status) in zip(rows, claims, strict=True):
        shown, mark, sentence = ("".join(cell.itertext()) for cell in row)
        assert (shown, mark) == (claim, status if claim in verdict.counted else f"({status})")
        assert sentence.startswith("Not proved") == (status in ("undecided", "skipped"))
        assert (row.find(".//a[@href='#sec-witnesses']") is not None) == (status == "refuted")
        evidence = getattr(verdict.certificate.claims, claim)
        if status == "refuted" and evidence.rule != "by_unstable":
            assert f"Against {claim}." in page.text("witnesses")
        assert getattr(evidence, "reason", "").rstrip(".") in page.text("argument")
    if verdict.verdict != "refuted":
        whole = "".join(page.root.itertext())
        assert "(refuted)" not in whole and "The counterexample" not in whole


def test_those_certificates_use_every_rule_and_figure():
    certificates = [make().certificate for make in EVERY.values()]
    used = {(x, type(y)) for one in certificates for x, y in vars(one.claims).items()}
    assert {(claim, kind) for claim, row in CLAIMS.items() for kind in row.rules} - used == set()
    figures = [figure for one in certificates for figure in one.figures]
    assert {x.name for x in figures if x.proof} == set(FIGURES)
    assert {type(x.witness) for x in figures if x.witness} == set(WORKED)


def test_each_figure_and_goal_has_its_words():
    assert {*PASSAGES, "radius"} == set(FIGURES) and {*SUPPLIES, *OWN} == set(GOALS)
    assert set(WORKED) == {kind for row in FIGURES.values() for kind in row.witnesses}


def test_each_rule_has_its_renderer():
    assert list(FACT_NAMES) == list(FACTS)
    shown = {
        claim: {
            kind: "proved" if isinstance(x, ShownProof) else "refuted" for kind, x in row.items()
        }
        for claim, row in RENDERERS.items()
    }
    assert shown == {
        claim: {kind: kind.status for kind in row.rules} for claim, row in CLAIMS.items()
    }
