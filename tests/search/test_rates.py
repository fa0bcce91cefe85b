"""`rate_stable`: each proof is sampled in floating point, and held against a simulation."""

import json
import math
import re
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov

import lpvsym
from lpvsym.runtime.effort import Clock, Effort
from lpvsym.search.claims.rate_stable.decision import rate_stable
from lpvsym.search.draft import Draft
from lpvsym.verifier.check import verify
from lpvsym.verifier.model import problem as plain
from lpvsym.verifier.model.certificate import Certificate
from lpvsym.verifier.model.file import write_certificate

DATA = Path(__file__).parents[1] / "data"
SWITCHING = DATA / "cases" / "switching-unstable.toml"


def array(M):
    return np.array(M.fractions(), dtype=float)


def spring(rates, parameters=None, **changes):
    """x'' = -kx - 0.1x' + u with a small gain, or a variation on it."""
    options = {"A": [[0, 1], ["-k", -0.1]], "B": [[0], [1]]} | changes
    m, n = len(options["B"][0]), len(options["A"])
    half = np.full((m, n), 0.01)
    tables = {
        "parameters": parameters or {"k": [1, 4]},
        "plant": {key: options[key] for key in "AB"},
        "weights": {"Q": np.eye(n).tolist(), "R": np.eye(m).tolist()},
        "controller": {
            "lower": options.get("lower", (-half).tolist()),
            "upper": options.get("upper", half.tolist()),
        },
        "rates": rates,
    }
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for name, table in tables.items()
    )


@pytest.fixture
def settle(tmp_path):
    """From a problem's text to the verifier's verdict on the search for this one claim."""

    def run(text, deadline=math.inf):
        (tmp_path / "problem.toml").write_text(text)
        read = lpvsym.Problem.from_file(tmp_path / "problem.toml")
        problem = plain.Problem(*(getattr(read, key) for key in plain.Problem.__annotations__))
        draft = Draft(Certificate(problem, box=problem.box), Effort(Clock(deadline)))
        return verify(write_certificate(draft.settle("rate_stable", rate_stable).certificate))

    return run


def value(terms, v, along=None):
    """X, or one of its derivatives, at v = (rho, K). Exact, as its terms may nearly cancel."""
    total = 0
    for term in terms:
        factor = 1 if along is None else term.power[along]
        if factor:
            powers = (k - (i == along) for i, k in enumerate(term.power))
            weight = factor * math.prod(Fraction(x) ** k for x, k in zip(v, powers, strict=True))
            total = total + np.array(term.coefficient.fractions()) * weight
    return np.array(total + 0 * array(terms[0].coefficient), dtype=float)


def is_positive(M):
    unit = np.sqrt(np.abs(np.diagonal(M)))
    return np.linalg.eigvalsh(M / np.outer(unit, unit))[0] > 0


def assert_falls_on_samples(verdict):
    """x'Xx falls at the extreme rates, with the controller's own K' at alpha_max added."""
    assert verdict.claims["rate_stable"] == "proved", verdict.reasons
    problem, terms = verdict.problem, verdict.certificate.claims.rate_stable.X.terms
    corners = np.array(problem.vertices or [*product(*problem.ranges)], dtype=float)
    draw = np.random.default_rng(1)
    lower, upper = array(verdict.box.lower), array(verdict.box.upper)
    Q, R, rates = array(problem.Q), array(problem.R), np.array(problem.rates, dtype=float)
    for _ in range(30):
        rho = draw.dirichlet([0.3] * len(corners)) @ corners
        K = lower + (upper - lower) * draw.uniform(-0.5, 1.5, lower.shape).clip(0.001, 0.999)
        A, B = (np.tensordot([1, *rho], [*map(array, M)], 1) for M in (problem.A, problem.B))
        v, loop, moved = [*rho, *K.ravel()], A - B @ K, np.zeros(K.size)
        if verdict.alpha_max is not None:
            P = solve_continuous_lyapunov(loop.T, -Q - K.T @ R @ K)
            gradient = 2 * (R @ K - B.T @ P) @ solve_continuous_lyapunov(loop, -np.eye(problem.n))
            a, b = K - lower, upper - K
            moved = -float(verdict.alpha_max) * (2 * a * b / (2 * a * b + a + b) * gradient).ravel()
        X, slopes = value(terms, v), np.array([value(terms, v, k) for k in range(len(v))])
        assert is_positive(X)
        assert verdict.alpha_max is not None or not slopes[problem.p :].any()
        for signs in product((-1, 1), repeat=problem.p):
            drift = np.tensordot([*(signs * rates), *moved], slopes, 1)
            assert is_positive(-(loop.T @ X + X @ loop + drift))


TWO = {"A": [[0, 1], ["-k", "-c"]]}
RANGES = {"k": [1, 4], "c": [0.1, 0.3]}


def hull(*vertices):
    return {"names": ["k", "c"], "vertices": vertices}


ANY_GAIN = {
    "zero rate": spring({"k": 0}),
    "near the edge": spring({"k": 0.23}),
    "state units": spring(
        {"k": 2e-7},
        {"k": [1e-6, 4e-6]},
        A=[[0, 1e7], ["-k/10", -0.1]],
        B=[[0], [1e-3]],
        lower=[[-1e-6, -10]],
        upper=[[1e-6, 10]],
    ),
    "time units": spring({"k": 2e5}, A=[[0, 1e6], ["-1e6*k", -1e5]], B=[[0], [1e6]]),
    "far from zero": spring({"k": 0.2}, {"k": [1000001, 1000004]}, A=[[0, 1], ["1e6-k", -0.1]]),
    "two parameters": spring({"k": 0.15, "c": 0.01}, RANGES, **TWO),
    "one that jumps": spring({"k": 0.15, "c": 1e9}, RANGES, **TWO),
    "fixed and unused": spring(
        {"k": 0.2, "c": 1, "d": 5}, {"k": [1, 4], "c": [0.1, 0.1], "d": [0, 1]}, **TWO
    ),
    "vertices": spring(
        {"k": 0.1, "c": 0.01}, hull([2, 0.2], [1, 0.1], [4, 0.1], [2, 0.4], [4, 0.3]), **TWO
    ),
    # On a segment, the slow c holds the fast k back.
    "flat polytope": spring({"k": 100, "c": 0.002}, hull([1, 0.1], [4, 0.13]), **TWO),
    "B varies": spring(
        {"k": 0.2}, A=[[0, 1], [0, -0.1]], B=[[0], ["k"]], lower=[[0.99, 0]], upper=[[1.01, 0.01]]
    ),
    "two inputs": spring({"k": 0.15}, B=[[1, 0], [0, 1]]),
}

SLOW_GAIN = {
    "stiffness": spring({"k": 0.05}, {"k": [1, 2]}, lower=[[0, 0]], upper=[[1, 0.1]]),
    "B varies": spring(
        {"k": 0.05},
        {"k": [1, 2]},
        A=[[0, 1], [0, -0.1]],
        B=[[0], ["k"]],
        lower=[[0.6, 0]],
        upper=[[1.4, 0.01]],
    ),
    "no parameter moves": spring({"k": 1}, {"k": [1, 1]}, lower=[[0, 0]], upper=[[3, 0.1]]),
}


@pytest.mark.parametrize("text", ANY_GAIN.values(), ids=ANY_GAIN)
def test_x_of_rho(settle, text):
    verdict = settle(text)
    assert_falls_on_samples(verdict)
    assert verdict.alpha_max is None


@pytest.mark.parametrize("text", SLOW_GAIN.values(), ids=SLOW_GAIN)
def test_x_of_rho_and_gain(settle, text):
    verdict = settle(text)
    assert_falls_on_samples(verdict)
    proof = verdict.certificate.claims.rate_stable
    greedy = replace(
        proof, numbers={**proof.numbers, "alpha_max": verdict.alpha_max * Fraction(102, 100)}
    )
    claims = replace(verdict.certificate.claims, rate_stable=greedy)
    with pytest.raises(lpvsym.Rejected, match="alpha_max is too large"):
        verify(write_certificate(replace(verdict.certificate, claims=claims)))


def test_multipliers_stand_in_for_many_corners(settle):
    A, B = np.zeros((6, 6), dtype=object), np.zeros((6, 2), dtype=int)
    for i, name in enumerate("abc"):
        A[2 * i, 2 * i + 1], A[2 * i + 1, 2 * i : 2 * i + 2] = 1, (f"-{name}-{i}", -0.2)
        B[2 * i + 1, i % 2] = 1
    rates, ranges = dict.fromkeys("abc", 0.1), {name: [1, 4] for name in "abc"}
    verdict = settle(spring(rates, ranges, A=A.tolist(), B=B.tolist()))
    assert_falls_on_samples(verdict)
    assert verdict.certificate.claims.rate_stable.multipliers


def growth(rate, ramp):
    """The factor per period by which the state grows, as rho goes up from 1 and down again."""

    def field(t, x):
        rho = 1 + rate * (ramp - abs(t - ramp))
        return (np.array([[0, 1], [-rho + 0.01, -0.1 + 0.01]]) @ x.reshape(2, 2)).ravel()

    end = solve_ivp(field, (0, 2 * ramp), np.eye(2).ravel(), rtol=1e-9, atol=1e-12).y[:, -1]
    return np.abs(np.linalg.eigvals(end.reshape(2, 2))).max()


def with_rate(path, *rates):
    return replace(lpvsym.Problem.from_file(path), rates=tuple(map(Fraction, rates)))


def test_switching_is_proved_for_a_small_rate():
    assert max(growth(0.2, ramp) for ramp in np.linspace(1, 2, 11)) < 1
    verdict = lpvsym.certify(with_rate(SWITCHING, "0.2"), solver="none")
    assert (verdict.verdict, verdict.claims["quadratically_stable"]) == ("proved", "refuted")
    assert_falls_on_samples(verdict)


@pytest.mark.parametrize("rate", [0.4, 1e9])
def test_switching_is_not_proved_where_it_diverges(settle, rate):
    assert growth(0.4, 1.39) > 1.005
    verdict = settle(f"{SWITCHING.read_text()}\n[rates]\nrho = {rate}\n")
    assert verdict.claims["rate_stable"] == "undecided"
    slower = re.search(r"one was for (rho = (\S+))$", verdict.reasons["rate_stable"])
    assert 0.18 < float(slower[2]) < 0.4
    assert_falls_on_samples(settle(f"{SWITCHING.read_text()}\n[rates]\n{slower[1]}\n"))


def test_a_common_x_serves_any_rate():
    verdict = lpvsym.certify(with_rate(DATA / "cases" / "paper-box.toml", 10**9), solver="none")
    assert (verdict.verdict, verdict.alpha_max) == ("proved", None)
    assert verdict.certificate.claims.rate_stable.rule == "by_common_x"


def test_an_unstable_gain_refutes_even_constant_parameters(tmp_path, settle):
    text = spring({"k": 0}, lower=[[-0.01, -0.2]])
    (tmp_path / "unstable.toml").write_text(text)
    assert (
        lpvsym.certify(tmp_path / "unstable.toml", solver="none").claims["rate_stable"] == "refuted"
    )
    assert "not to be stabilising" in settle(text).reasons["rate_stable"]


def test_the_same_problem_gives_the_same_bytes(settle):
    assert settle(ANY_GAIN["near the edge"]).data == settle(ANY_GAIN["near the edge"]).data


def test_the_clock_is_kept(settle):
    assert "time limit" in settle(ANY_GAIN["zero rate"], deadline=0).reasons["rate_stable"]
