"""Seeded random plants in each form of the problem file, with a plain NumPy twin of each."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg
from scipy.interpolate import RegularGridInterpolator

import lpvsym

SHAPES = [(1, 1), (2, 1), (2, 1), (2, 2), (3, 1), (3, 1), (3, 2), (4, 1)]
FORMS = ("rational", "functions", "mass", "weights", "vertices", "grid", "table", "unmeasured")

# Terms of size about 1 for a and b in [1, 2], as a problem file and as NumPy have them.
RATIONAL = {
    "1/a": lambda a, b: 1 / a,
    "a*b/2": lambda a, b: a * b / 2,
    "a^2/(a + b)": lambda a, b: a**2 / (a + b),
    "ratio": lambda a, b: b / (1 + a**2),
}
FUNCTIONS = {
    "cos(pi*a/2)": lambda a, b: np.cos(np.pi * a / 2),
    "sin(a)*b/2": lambda a, b: np.sin(a) * b / 2,
    "sin(a - 1.5)/(a - 1.5)": lambda a, b: np.sinc((a - 1.5) / np.pi),
    "tan(b/2)": lambda a, b: np.tan(b / 2),
    "exp(-a)*3": lambda a, b: np.exp(-a) * 3,
    "log(a + b)": lambda a, b: np.log(a + b),
    "1/sqrt(b)": lambda a, b: b**-0.5,
    "tanh(2*a - 3)": lambda a, b: np.tanh(2 * a - 3),
}
TABLES = {
    "interp1([1,1.3,2],[0,1,0.5],a)": lambda a, b: np.interp(a, [1, 1.3, 2], [0, 1, 0.5]),
    "interp1([0,1.6,3],[1,-1,1],b)/a": lambda a, b: np.interp(b, [0, 1.6, 3], [1, -1, 1]) / a,
}


@dataclass(frozen=True)
class Drawn:
    """`at` gives A, B, Q and R at rho, and `believed` the rho that the controller takes."""

    problem: lpvsym.Problem
    at: object
    samples: np.ndarray
    believed: object = np.array


def _varying(draw, constant, terms, density, size):
    """The constant matrix plus drawn multiples of the terms, as text and as a function."""
    names = list(terms)
    picks = draw.integers(len(names), size=constant.shape)
    factors = np.round(draw.normal(size=constant.shape) * size, 2)
    factors *= draw.random(constant.shape) < density
    text = [
        [f"{c} + {f}*({names[k]})" if f else float(c) for c, f, k in zip(*row, strict=True)]
        for row in zip(constant, factors, picks, strict=True)
    ]
    return text, lambda a, b: constant + factors * np.array([terms[x](a, b) for x in names])[picks]


def drawn_form(seed):
    draw, form = np.random.default_rng(seed), FORMS[seed % len(FORMS)]
    n, m = SHAPES[draw.integers(len(SHAPES))]
    sway, name = draw.choice([0.1, 0.3, 1]), f"{form} {seed}"
    A_0, B_0 = (np.round(draw.normal(size=shape), 2) for shape in ((n, n), (n, m)))
    Q = np.diag(draw.choice([0.1, 1, 10], n) * (draw.random(n) < draw.choice([0.6, 1])))
    R = np.diag(draw.choice([0.1, 1, 10], m))

    def nearby(M, *axes):
        return np.round(M + draw.normal(size=(*axes, *M.shape)) * sway / 3, 2)

    if form == "vertices":
        A, B = nearby(A_0, 3), nearby(B_0, 3)
        problem = lpvsym.Problem.from_arrays(
            None, None, Q, R, name=name, A_vertices=A, B_vertices=B
        )

        def mixed(rho):
            return *(np.tensordot([1 - sum(rho), *rho], M, 1) for M in (A, B)), Q, R

        return Drawn(problem, mixed, np.vstack([np.eye(3), draw.dirichlet([1] * 3, 60)])[:, 1:])
    samples = np.vstack([[*product((1, 1.3, 1.6, 2), repeat=2)], draw.uniform(1, 2, (60, 2))])
    if form == "grid":
        grid, A, B = {"a": [1, 1.3, 2], "b": [1, 2]}, nearby(A_0, 3, 2), nearby(B_0, 3, 2)
        tables = [RegularGridInterpolator(tuple(grid.values()), M) for M in (A, B)]
        problem = lpvsym.Problem.from_arrays(A, B, Q, R, name=name, grid=grid)
        return Drawn(problem, lambda rho: (*(table(rho)[0] for table in tables), Q, R), samples)
    terms = {"functions": FUNCTIONS, "table": TABLES}.get(form, RATIONAL)
    A, A_at = _varying(draw, A_0, terms, 1.5 / n, sway)
    B, B_at = _varying(draw, B_0, terms, 0.2, sway / 2)
    options = {"parameters": dict.fromkeys("ab", (1, 2)), "definitions": {"ratio": "b/(1 + a^2)"}}
    coupling, weights = np.round(draw.normal(size=(n, n)) / (6 * n), 2), (Q, R)
    if form == "mass":  # diagonally dominant
        options["E"] = [
            ["1 + a/2" if i == j else f"{coupling[i, j]}*cos(b)" for j in range(n)]
            for i in range(n)
        ]
    if form == "weights":
        weights = [f"{x}*a^2" for x in np.diag(Q)], [f"{x}/b" for x in np.diag(R)]
    if form == "unmeasured":
        options["measured"] = ["a"]

    def at(rho):
        a, b = rho
        E = np.where(np.eye(n), 1 + a / 2, coupling * np.cos(b)) if form == "mass" else np.eye(n)
        pair = (np.linalg.solve(E, M(a, b)) for M in (A_at, B_at))
        return *pair, *((Q * a**2, R / b) if form == "weights" else (Q, R))

    problem = lpvsym.Problem.from_arrays(A, B, *weights, name=name, **options)
    return Drawn(problem, at, samples, lambda x: (x[0], 1.5 if form == "unmeasured" else x[1]))


def _array(M):
    return np.array(M.fractions(), dtype=float)


def _hidden(A, B):
    """How near a mode that is not stable comes to being out of reach."""
    modes = [s for s in np.linalg.eigvals(A) if s.real > -1e-6]
    return min(
        (linalg.svdvals(np.hstack([A - s * np.eye(len(A)), B]))[-1] for s in modes), default=1
    )


def contradictions(drawn, verdict):
    """The claims and figures of the verdict that SciPy finds to be false."""
    claims, evidence, false = verdict.claims, verdict.certificate.claims, set()

    def located(at):
        return np.array(verdict.plant.polytope.locate(at), dtype=float)

    def loop(rho, K):
        A, B, _, _ = drawn.at(rho)
        return A - B @ K

    if claims["well_posed"] == "refuted":
        witness = evidence.well_posed
        if witness.rule == "hidden_mode":
            rho = located(witness.at)
        else:
            share = (float(sum(witness.interval)) / 2 + 1) / 2
            rho = (1 - share) * located(witness.start) + share * located(witness.end)
        A, B, Q, _ = drawn.at(drawn.believed(rho))
        return (
            {"well_posed"} if _hidden(*((A.T, Q) if witness.unseen else (A, B))) > 1e-3 else set()
        )
    if verdict.box is None:
        return false
    lower, upper = _array(verdict.box.lower), _array(verdict.box.upper)
    draw = np.random.default_rng(0)
    for rho in drawn.samples:
        gains = np.where(draw.random((8, *lower.shape)) < 0.5, lower, upper)
        loops = loop(rho, gains)
        if claims["frozen_stable"] == "proved" and np.linalg.eigvals(loops).real.max() >= 0:
            false.add("frozen_stable")
        if verdict.X is not None:
            fall = _array(verdict.X) @ loops
            if np.linalg.eigvalsh(fall + fall.mT).max() >= 0:
                false.add("quadratically_stable")
        if verdict.decay_rate and np.linalg.eigvals(loops).real.max() > -verdict.decay_rate:
            false.add("decay_rate")
        if claims["gains_enclosed"] == "proved":
            A, B, Q, R = drawn.at(drawn.believed(rho))
            K = np.linalg.solve(R, B.T @ linalg.solve_continuous_are(A, B, Q, R))
            if (lower - 1e-9 > K).any() or (upper + 1e-9 < K).any():
                false.add("gains_enclosed")
    if claims["frozen_stable"] == "refuted":
        witness = evidence.frozen_stable
        if np.linalg.eigvals(loop(located(witness.at), _array(witness.K))).real.max() < -1e-7:
            false.add("frozen_stable")
    elif claims["quadratically_stable"] == "refuted":
        points = evidence.quadratically_stable.points
        total = sum(loop(located(v.at), _array(v.K)) @ _array(v.Z) for v in points)
        if np.linalg.eigvalsh(total + total.T).min() < -1e-9 * np.abs(total).max():
            false.add("quadratically_stable")
    return false
