"""Small certificates, written out here and checked by the verifier, so that no search runs."""

from dataclasses import fields as all_fields
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

import lpvsym
from lpvsym.problem import Problem
from lpvsym.verifier.check import verify
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model import certificate as records
from lpvsym.verifier.model.file import write_certificate
from lpvsym.verifier.model.problem import Box
from lpvsym.verifier.model.problem import Problem as Record

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "data" / "cases"
PAPER_X = [[2, -5], [-5, 21]]

# Most of these certificates prove only the claims that a test needs, so their verdict is undecided.
Controller = partial(lpvsym.Controller, unproved=True)
export = partial(lpvsym.export, unproved=True)


def exact(rows):
    return Matrix.of([[Fraction(str(x)) for x in row] for row in rows])


def array(M):
    return np.array(M.fractions(), dtype=float)


def checked(problem, claims, **fields):
    bare = Record(**{key.name: getattr(problem, key.name) for key in all_fields(Record)})
    certificate = records.Certificate(bare, claims=claims, **{"box": problem.box} | fields)
    return verify(write_certificate(certificate))


def unproved(problem):
    """A verdict that holds the user's own controller, and proves nothing."""
    half = problem.gain_tolerance or Matrix.zeros(problem.m, problem.n)
    return checked(problem, records.Claims(), box=Box(-half, half))


def by_common_x(problem, X, **fields):
    claims = records.Claims(
        frozen_stable=records.ByCommonX(),
        quadratically_stable=records.Dissipation(exact(X)),
        switching_stable=None if problem.rates else records.ByCommonX(),
    )
    return checked(problem, claims, **fields)


def by_pieces(problem, **claims):
    """`frozen_stable` by bisection, with the Lyapunov matrix of each cell's centre."""
    p, shape = problem.p, (problem.m, problem.n)
    A, B = (np.array([array(M) for M in terms]) for terms in (problem.A, problem.B))

    def loop(point):
        weights = np.append(1, point[:p])
        return np.tensordot(weights, A, 1) - np.tensordot(weights, B, 1) @ point[p:].reshape(shape)

    def tree(low, high):
        centre = (low + high) / 2
        X = solve_continuous_lyapunov(loop(centre).T, -np.eye(problem.n))
        X = (X + X.T).round(6)
        sides = np.indices([2] * len(low)).reshape(len(low), -1).T
        forms = [X @ loop(corner) for corner in np.where(sides, high, low)]
        if max(np.linalg.eigvalsh(F + F.T).max() for F in forms) < -0.01:
            return records.Dissipation(exact(X.tolist()))
        moves = [X @ (loop(centre + step) - loop(centre)) for step in np.diag(high - low)]
        axis = int(np.argmax([np.abs(move).sum() for move in moves]))
        cut = np.arange(len(low)) == axis
        halves = tree(low, np.where(cut, centre, high)), tree(np.where(cut, centre, low), high)
        return records.Split(axis, *halves)

    ranges = np.array(problem.ranges, dtype=float).reshape(p, 2)
    low = np.append(ranges[:, 0], array(problem.box.lower))
    high = np.append(ranges[:, 1], array(problem.box.upper))
    return checked(
        problem, records.Claims(frozen_stable=records.Pieces((tree(low, high),)), **claims)
    )


def case(name):
    return Problem.from_file(CASES / f"{name}.toml")


@cache
def paper():
    """The paper's plant in its printed box."""
    return by_common_x(case("paper-box"), PAPER_X)


@cache
def switching():
    return by_pieces(case("switching-unstable"))


@cache
def trapped_one_input():
    """No common X exists, so each f_i is shown to be positive, on 32 slabs along K1."""
    tree = records.Separator(Matrix.zeros(1, 3), Fraction(0))
    for _ in range(5):
        tree = records.Split(0, tree, tree)
    clear = records.Distance(records.Clearance(Fraction(0), Fraction(0), (tree,)), None)
    claims = records.Claims(frozen_stable=records.ByDistances())
    return checked(case("trapped-one-input"), claims, distances=(clear,) * 3)


@cache
def trapped_two_inputs():
    return by_common_x(case("trapped-two-inputs"), [[6, -5], [-5, 8]])


def varying_b(**options):
    """Three states, two inputs, and a triangle of parameters that enter both A and B."""
    problem = Problem.from_arrays(
        [["-2 + a", 1, 0], ["-1 - b", -2, 1], [0, "-1 + a/2", -3]],
        [["1 + a", 0], ["b/2", 0.5], [0, "2 - b"]],
        [3, 2, 4],
        [[2, 0.5], [0.5, 1]],
        parameters=["a", "b"],
        vertices=[[0, 0], [1, 0], [0, 1]],
        lower=[[0.2, -0.2, -0.4], [-0.5, 0, 0.4]],
        upper=[[1.1, 0.4, 0.1], [0.1, 0.5, 1.1]],
        **{"name": "varying B"} | options,
    )
    return by_common_x(problem, np.eye(3).tolist())


@cache
def slow(rate="0.1", alpha_max="0.3"):
    """The paper's plant with a bounded rate. Only `rate_stable` covers a moving rho."""
    problem = replace(case("paper-box"), rates=(Fraction(rate),))
    X = records.Monomials((records.Term((0, 0, 0), exact(PAPER_X)),))
    proof = records.Dissipation(
        X, numbers={"slack": Fraction(1, 1000), "alpha_max": Fraction(alpha_max)}
    )
    return by_pieces(problem, rate_stable=proof)


@cache
def fitted():
    """The paper's plant in a box that misses K*(0.5) = (-0.93, 5.97) and K*(2) = (-0.24, 4.5)."""
    box = Box(exact([[-0.7, 4.6]]), exact([[-0.3, 5.5]]))
    return by_common_x(case("paper"), PAPER_X, fit=True, box=box)


def ring(n, m):
    """n states that pass a signal round and lose it, with m inputs: a plant of any size."""
    turn = np.roll(np.eye(n), 1, axis=1)
    A = [turn - turn.T - 2 * np.eye(n), np.diag(np.arange(n) % 2) / 2]
    B, wall = np.eye(n)[:, :: n // m][:, :m], np.full((m, n), 0.3 / (m * n) ** 0.5).round(3)
    problem = Problem.from_arrays(
        A, B, 0.2, np.eye(m) + 0.5, parameters={"a": (-1, 1)}, lower=-wall, upper=wall, name="ring"
    )
    proof = records.Dissipation(
        exact(np.eye(n).tolist()), multipliers={"flow": exact(np.full((m, n), 2 * n).tolist())}
    )
    claims = records.Claims(frozen_stable=records.ByCommonX(), quadratically_stable=proof)
    return checked(problem, claims)


def saved(verdict, folder):
    path = folder / "design.cert.json"
    path.write_bytes(verdict.data)
    return str(path)
