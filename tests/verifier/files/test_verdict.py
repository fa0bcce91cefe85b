"""What a checked certificate reports, and the ways in which other checkers have gone wrong."""

import json
from dataclasses import replace
from fractions import Fraction
from hashlib import sha256
from itertools import permutations

import pytest

from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.display import text
from lpvsym.verifier.display.poles import rightmost_pole
from lpvsym.verifier.display.summary import bracket
from lpvsym.verifier.errors import Rejected
from tests.verifier import build as b
from tests.verifier.build import between, certificate, plant, rule
from tests.verifier.earlier.honest import ENCLOSED, HONEST, STABLE, WELL_POSED, two_sampled

FIVE = ["well_posed", "gains_enclosed", "frozen_stable", "quadratically_stable", "convergent"]


def test_an_empty_proof_proves_nothing():
    verdict = b.check({"format": "lpvsym-certificate", "version": 1, "problem": plant()})
    assert verdict.claims == {"well_posed": "undecided"} | dict.fromkeys(FIVE[1:], "skipped")
    assert (verdict.verdict, verdict.exit_code) == ("undecided", 3)
    assert verdict.box is verdict.X is verdict.gain_min is verdict.distances is None


@pytest.mark.parametrize("reason", [None, "proved"])
def test_unknown_does_not_exit_0(reason):
    evidence = reason and rule("undecided", reason=reason)
    verdict = b.check(certificate(plant(), (0.5, 2), **ENCLOSED, **STABLE, convergent=evidence))
    assert list(verdict.claims.values()) == ["proved"] * 4 + ["undecided"]
    assert verdict.exit_code == 3


def test_a_claim_left_out_is_skipped_only_for_want_of_a_premise():
    def statuses(*gains, **claims):
        return "".join(
            x[0] for x in b.check(certificate(plant(), *gains, **claims)).claims.values()
        )

    assert statuses((2, 3)) == "usuus"
    assert statuses(well_posed=WELL_POSED) == "puuus"
    assert statuses((0.5, 2), **ENCLOSED) == "ppuus"
    assert statuses((0.5, 2), **STABLE) == "uspps"


def test_a_local_result_is_not_a_global_one():
    verdict = b.check(HONEST["sample-alone"])
    assert verdict.gain_min == [[(None, Fraction("1.101"))]]
    assert verdict.gain_max == [[(Fraction("0.899"), None)]]
    assert b.check(HONEST["pieces"]).claims["quadratically_stable"] == "undecided"
    assert b.check(HONEST["marginal-dual"]).claims["frozen_stable"] == "undecided"


def test_an_error_in_an_unused_fact_is_raised():
    with pytest.raises(Rejected, match=r"^decay: "):
        b.check(HONEST["all-proved"] | {"decay": b.decay(9)})


def test_a_mapper_cannot_skip_an_obligation(monkeypatch):
    monkeypatch.setattr("lpvsym.verifier.rules.ledger.SAMPLE_OF_WORK", 0)
    with pytest.raises(Rejected, match="an obligation was not checked"):
        b.check(HONEST["all-proved"], mapper=lambda work: lambda run, items: map(run, items[1:]))


def test_the_verdict_counts_the_claims_that_apply():
    fitted = b.check(HONEST["fitted"])
    assert (fitted.verdict, fitted.counted) == ("proved", (FIVE[0], *FIVE[2:4]))
    assert b.check(HONEST["fitted"] | {"fit": False}).exit_code == 1
    assert b.check(HONEST["any-rate"]).counted == (*FIVE[:3], "convergent", "rate_stable")
    assert "given_lyapunov" in b.check(HONEST["given-x"]).counted
    assert "meets_requirements" in b.check(HONEST["too-slow"]).counted


def test_a_fitted_box_says_no_more_than_is_proved():
    doubt = "the verdict does not say that it holds the LQR gain"
    assert doubt in repr(b.check(HONEST["fitted"]))
    assert doubt not in repr(b.check(HONEST["all-proved"]))


def test_reported_values():
    def found(name, *keys):
        report = b.check(HONEST[name]).to_json()
        return [report[key] for key in keys]

    assert found("distances", "distances", "X") == [[["1.99", "2"]], None]
    assert found("radius", "distances") == [[["1.99", "2"]]]
    assert found("multipliers", "distances", "X") == [[["0", None]], [["1"]]]
    assert found("every-box", "gain_min", "gain_max") == [[[[None, "1.2"]]], [[["3.8", None]]]]
    assert found("all-proved", "gain_min", "gain_max") == [[[["0.8", None]]], [[[None, "1.2"]]]]
    assert found("requirements", "decay_rate", "overshoot", "alpha_max") == ["1.9", "1", None]
    assert Fraction(*found("slow-gain", "alpha_max")) == b.gain_swing_alpha()


def test_hashes():
    document = HONEST["pieces"]
    verdict = b.check(b.to_bytes(document).replace(b'"0.5"', b'"2/4"'))
    problem = json.dumps(document["problem"], sort_keys=True, separators=(",", ":"))
    assert verdict.problem_sha256 == sha256(problem.encode()).hexdigest()
    assert verdict.certificate_sha256 == sha256(verdict.data).hexdigest()


def test_formulas_are_hashed_and_compared_unless_numbers_say_all():
    def verdict(**formulas):
        return b.check(certificate(between(0, 1, formulas=formulas)) | {"version": 2})

    plain, named = b.check(certificate(between(0, 1))), verdict(A=[["2*rho1/2"]], C=[["1"]])
    assert b.check(named.data, problem=plain.problem).problem_sha256 == plain.problem_sha256
    others = [verdict(E=[["1"]]), verdict(E=[["2"]]), verdict(ranges=[["0", "1/2"]])]
    assert len({x.problem_sha256 for x in (plain, *others)}) == 4
    for ours, theirs in permutations([named, *others], 2):
        with pytest.raises(Rejected, match="another problem: formulas"):
            b.check(ours.data, problem=theirs.problem)


@pytest.mark.parametrize("fields", [{"A": []}, {"measured": []}], ids=str)
def test_formulas_count_in_a_problem_that_format_1_cannot_express(fields):
    def hashed(text):
        problem = between(0, 1, formulas={"A": [[text]]}) | fields
        return b.check(certificate(problem) | {"version": 2}).problem_sha256

    assert hashed("rho1") != hashed("1*rho1")


def full(**changes):
    given = {"X": 1, "rates": [1], "box": b.box(2, 3), "requirements": b.requiring(1, [5])}
    return between(0, 1, **given) | changes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[["0"]], [["1.5"]]]}, "A[1][1][1] is 1 in the certificate, but 1.5 in the problem"),
        ({"B": [[["2"]], [["0"]]]}, "B[0][1][1] is 1 in the certificate, but 2 in the problem"),
        ({"Q": [["2"]], "R": [["2"]]}, "Q[1][1] is 1 "),
        ({"R": [["2"]]}, "R[1][1] is 1 "),
        ({"ranges": [["0", "2"]]}, "ranges[1][2] is 1 "),
        ({"ranges": None, "vertices": [["0"], ["1"]]}, "but absent in the problem"),
        ({"parameters": ["a\nb"]}, "parameters[1] is rho1 in the certificate, but a\\nb in"),
        ({"states": ["y"]}, "states[1] is x1 "),
        ({"inputs": ["v"]}, "inputs[1] is u1 "),
        ({"box": None}, "box is {'lower'"),
        ({"requirements": b.requiring(2, [5])}, "requirements.decay_rate is 1 "),
        ({"requirements": b.requiring(1, [5], (-1, 2))}, "initial_states.upper[1][1] is 1 "),
        ({"X": [["2"]]}, "X[1][1] is 1 "),
        ({"rates": ["2"]}, "rates[1] is 1 "),
        ({"requirements": b.requiring(1, [4])}, "requirements.input_limit[1] is 5 "),
    ],
)
def test_another_problem_is_named_by_its_first_difference(changes, message):
    wanted = b.check(certificate(full(**changes), (2, 3))).problem
    with pytest.raises(Rejected, match=r"^another problem: ") as caught:
        b.check(certificate(full(), (2, 3)), problem=wanted)
    assert message in str(caught.value)


@pytest.mark.parametrize("part", ["box", "X", "rates", "requirements"])
def test_a_part_of_the_problem_cannot_be_left_out(part):
    wanted = b.check(certificate(full(), (2, 3))).problem
    with pytest.raises(Rejected, match=f"{part} is absent in the certificate"):
        b.check(certificate(full() | {part: None}, (2, 3)), problem=wanted)


def test_only_the_title_may_differ():
    verdict = b.check(HONEST["pieces"])
    assert b.check(verdict.data, problem=replace(verdict.problem, name="other")) == verdict
    assert b.check(verdict.data + b" ") == verdict
    fewer = replace(verdict.problem, vertices=verdict.problem.vertices[:3])
    with pytest.raises(Rejected, match=r"vertices is \[\['0'\]"):
        b.check(verdict.data, problem=fewer)


def test_printed_bounds_are_rounded_the_safe_way():
    document = two_sampled(
        ("2 -0.1", "3 0.1"),
        ("2/3 -0.2", "4/3 0.2"),
        gains_enclosed=rule("outside", sample=0, row=0, column=0),
        decay=b.decay("2/3", "4/3", X="1 0; 0 1"),
    )
    printed = repr(b.check(document))
    assert "K1 is in [0.666666, 1.33334]" in printed
    assert "|x(t)| <= 1.33334 exp(-0.666666 t)" in printed
    assert bracket((Fraction(-1, 3), Fraction(1, 3))) == "[-0.333334, 0.333334]"


@pytest.mark.parametrize("ends", [("1.00000001", "1.00000002"), ("-1.00000002", "-1.00000001")])
def test_the_ends_of_a_narrow_box_are_told_apart(ends):
    assert f"[{ends[0]}, {ends[1]}]" in repr(b.check(certificate(plant(), ends)))


def test_no_x_says_nothing_of_frozen_loops():
    reason = b.check(HONEST["marginal-dual"]).reasons["quadratically_stable"]
    assert reason.startswith("no common X exists (for this box)")


def test_a_rejection_is_one_line():
    with pytest.raises(Rejected, match=r"at a\\nb = 5$"):
        b.check(certificate(between(0, 5, parameters=["a\nb"]), (2, 3), **STABLE))


def test_numbers_as_text():
    third = Fraction(-2, 3)
    found = [text.rounded(third, way, 3) for way in (text.DOWN, text.UP, text.NEAREST)]
    assert found == ["-0.667", "-0.666", "-0.667"]
    sizes = ("1e-5", "1e-4", "1234567", "1e7", "0")
    assert [text.rounded(Fraction(x)) for x in sizes] == ["1e-5", "0.0001", "1234570", "1e+7", "0"]
    values = ("1/999", "1/1001", "0.123456789012", "0.1234567890123", f"-{10**40 + 1}/3")
    expected = ["1/999", "~0.000999001", "0.123456789012", "~0.123457", "~-3.33333e+39"]
    assert [text.short(Fraction(x)) for x in values] == expected
    assert [text.gain_name(m, 1, 2) for m in (1, 2)] == ["K3", "K2_3"]


@pytest.mark.parametrize(
    ("rows", "pole"),
    [
        ([[0]], "0"),
        ([[-3, 1], [0, -2]], "-2"),
        ([[0, 1], [-4, 0]], "0 ± 2i"),
        ([[0, 1, 0], [0, 0, 0], [0, 0, -1]], "0"),
        ([[0, 0, 0], [0, 1, 3], [0, -3, 1]], "1 ± 3i"),
        ([[2, 1, 0], [0, 2, 1], [0, 0, 2]], "2"),
        ([[-(10**12), 1], [0, Fraction(1, 3 * 10**9)]], "3.33e-10"),
        ([[Fraction(-1, 1000), 10**9], [-(10**9), Fraction(-1, 1000)]], "-0.001 ± 1e+9i"),
        ([[Fraction(1, 10**30), 1], [-1, Fraction(1, 10**30)]], "1e-30 ± 1i"),
        ([[Fraction(-1, 10**200), 1], [-1, 0]], "~0 ± 1i"),
        ([[0, 1, 1, 0], [-1, 0, 0, 1], [0, 0, 0, 1], [0, 0, -1, 0]], "0 ± 1i"),
    ],
)
def test_the_pole_in_a_message(rows, pole):
    assert str(rightmost_pole(Matrix.of(rows))) == pole


def test_either_pole_of_a_pair_reads_the_same():
    for w in range(1, 9):
        assert str(rightmost_pole(Matrix([[1, w], [-w, 1]]))) == f"1 ± {w}i"
