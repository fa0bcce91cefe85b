"""The recipe of arXiv:2505.22248 as a careful user would script it: the peer of the benchmark.

    python benchmarks/recipe.py PROBLEM.toml [--tolerance 1e-3] [--model-time-limit 10]

SymPy gives the Routh polynomials f_i, Pyomo with SCIP solves the 2mn CARE bound problems and the n
distance problems, and CVXPY with Clarabel seeks X at all vertices. It is all in floating point and
proves nothing. lpvsym only reads the file.

The settings are meant to let the recipe do its best:

- SCIP stops at a relative gap of `tolerance`. A gain bound also stops at an absolute gap of that
  share of the entry's sampled range, which is lpvsym's own criterion. A distance is minimised as
  its square, so its gap is doubled.
- SCIP needs bounded variables. P and K are bounded by their range at the vertices and at 50 random
  points, widened by a quarter on each side, and are scaled to that range. The step out of the box
  in a distance problem is bounded by the first of a row of doubling radii at which sampling finds
  f_i <= 0. The bounds on P and K are guesses, which could cut off the optimum.
- Each model, and the LMI, gets `model-time-limit` seconds. An unfinished gain bound falls back on
  the best value seen, so that the later steps still run.
- The characteristic polynomial is taken over a polynomial ring, and the f_i stay polynomials in
  its coefficients c_k, which become scaled variables of the model. SCIP solves that form much
  faster than nested expressions, and f_i multiplied out in K has millions of terms by six states.
- The box is the range of the gains widened by 1%, unless the file gives one.
- More than 20,000 vertex inequalities are not attempted, since they would exhaust the memory.

It prints one JSON object: `box`, `gain_min`, `gain_max`, `distances` (null if infinite or
unfinished), `X_found`, `unfinished` (the names of the steps without an answer) and the `seconds`
of each stage. A run with anything unfinished has not done the whole job, whatever its time.
"""

import argparse
import json
import time
from itertools import product

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import sympy as sp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from scipy.linalg import solve_continuous_are
from sympy.polys.matrices import DomainMatrix

from lpvsym import Problem

SAMPLES = 50
MOST_INEQUALITIES = 20_000


class Plant:
    """The problem in NumPy arrays."""

    def __init__(self, problem):
        def floats(M):
            return np.array(M.fractions(), dtype=float)

        self.n, self.m, self.p = problem.n, problem.m, problem.p
        self.A_terms, self.B_terms = [*map(floats, problem.A)], [*map(floats, problem.B)]
        self.Q, self.R = floats(problem.Q), floats(problem.R)
        self.vertices = np.array(
            problem.vertices or [*product(*(sorted(set(x)) for x in problem.ranges))], dtype=float
        )
        self.is_box = problem.ranges is not None
        self.box = problem.box and (floats(problem.box.lower), floats(problem.box.upper))
        weights = np.random.default_rng(0).dirichlet([0.3] * len(self.vertices), SAMPLES)
        self.samples = np.vstack([self.vertices, weights @ self.vertices])

    def at(self, rho):
        """A and B, for numbers or for Pyomo's variables."""
        return (
            sum((M * np.array(x) for x, M in zip(rho, terms[1:], strict=True)), terms[0])
            for terms in (self.A_terms, self.B_terms)
        )

    def model(self):
        """A Pyomo model with rho in the polytope."""
        model = pyo.ConcreteModel()
        model.rules = pyo.ConstraintList()
        rho = variables(model, "rho", self.vertices.min(axis=0), self.vertices.max(axis=0))
        if not self.is_box:
            count = len(self.vertices)
            weights = variables(model, "weights", np.zeros(count), np.ones(count))
            model.rules.add(weights.sum() == 1)
            require_zero(model, weights @ self.vertices - rho)
        return model, rho


def variables(model, name, lower, upper):
    """An array of expressions that range from lower to upper, each with a variable in [-1, 1]."""
    scaled = pyo.Var(range(lower.size), bounds=(-1, 1))
    model.add_component(name, scaled)
    ends = zip(lower.ravel().tolist(), upper.ravel().tolist(), scaled.values(), strict=True)
    entries = [(a + b) / 2 + (b - a) / 2 * x for a, b, x in ends]
    return np.array(entries, dtype=object).reshape(lower.shape)


def require_zero(model, residuals):
    for residual in residuals:
        model.rules.add(residual == 0)


def solve(model, gap, absolute_gap, seconds):
    """Whether SCIP finished, and its best value (None if it has none)."""
    results = SolverFactory("scip_direct").solve(
        model,
        time_limit=seconds,
        rel_gap=gap,
        abs_gap=absolute_gap,
        solver_options={"display/verblevel": 0},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    finished = results.termination_condition in (
        TerminationCondition.convergenceCriteriaSatisfied,
        TerminationCondition.provenInfeasible,
    )
    return finished, results.incumbent_objective


def widened(lower, upper, share):
    room = share * (upper - lower) + 1e-4 * np.maximum(abs(lower), abs(upper)) + 1e-9
    return lower - room, upper + room


def sampled_solutions(plant):
    """P* and K* at the sample points."""
    cost = plant.R.max()
    for A, B in map(plant.at, plant.samples):
        P = cost * solve_continuous_are(A, B, plant.Q / cost, plant.R / cost)
        yield P, np.linalg.solve(plant.R, B.T @ P)


def gain_bounds(plant, tolerance, seconds, unfinished):
    """The least and the greatest value of each entry of K*."""
    Ps, Ks = map(np.array, zip(*sampled_solutions(plant), strict=True))
    n, triangle = plant.n, np.tril_indices(plant.n)
    model, rho = plant.model()
    P_lower, P_upper = widened(Ps.min(axis=0), Ps.max(axis=0), 0.25)
    P, L = np.zeros((n, n), dtype=object), np.zeros((n, n), dtype=object)
    P[triangle] = P.T[triangle] = variables(model, "P", P_lower[triangle], P_upper[triangle])
    roots = np.sqrt(np.diag(P_upper))
    reach = np.outer(roots, np.ones(n))
    L[triangle] = variables(model, "L", (reach * (np.eye(n) - 1))[triangle], reach[triangle])
    K = variables(model, "K", *widened(Ks.min(axis=0), Ks.max(axis=0), 0.25))
    A, B = plant.at(rho)
    require_zero(model, (A.T @ P + P @ A - K.T @ plant.R @ K + plant.Q)[triangle])
    require_zero(model, (np.linalg.inv(plant.R) @ B.T @ P - K).ravel())
    require_zero(model, ((L @ L.T - P) / np.outer(roots, roots))[triangle])
    model.objective = pyo.Objective(expr=0)

    least, greatest = Ks.min(axis=0), Ks.max(axis=0)
    widths = greatest - least
    for i, j in np.ndindex(K.shape):
        for name, sign, best in (("min", 1, least), ("max", -1, greatest)):
            model.objective.expr = sign * K[i, j]
            finished, value = solve(model, tolerance, tolerance * widths[i, j] + 1e-9, seconds)
            if value is not None:
                best[i, j] = sign * min(value, sign * best[i, j])
            if not finished or value is None:
                unfinished.append(f"K{i + 1}_{j + 1}_{name}")
    return least, greatest


def routh_polynomials(plant):
    """The c_k as one function of the entries of K and of rho, and each f_i as one of the c_k."""
    K = sp.Matrix(plant.m, plant.n, sp.symbols(f"K:{plant.m * plant.n}"))
    rho = sp.symbols(f"rho:{plant.p}")
    A, B = map(sp.Matrix, plant.at(rho))
    loop = DomainMatrix.from_Matrix((A - B * K).applyfunc(_rational))
    coefficients = [loop.domain.to_sympy(c) for c in loop.charpoly()[1:]]
    c = sp.symbols(f"c1:{plant.n + 1}")
    entries = {0: 1, **dict(enumerate(c, 1))}
    H = DomainMatrix.from_Matrix(
        sp.Matrix(plant.n, plant.n, lambda i, j: entries.get(2 * j - i + 1, 0))
    )
    minors = [H.domain.to_sympy(H[:i, :i].det()) for i in range(1, plant.n)]
    functions = [sp.lambdify(c, f, "math") for f in [*minors, c[-1]]]
    return sp.lambdify([*K, *rho], coefficients, "math"), functions


def _rational(entry):
    return entry.xreplace({x: sp.Rational(repr(float(x))) for x in entry.atoms(sp.Float)})


def crossing_radius(plant, c, f, lower, upper):
    """A distance from the box within which sampling finds f <= 0, or None."""
    rng = np.random.default_rng(0)
    count = 2000
    rho = plant.samples[rng.integers(len(plant.samples), size=count)]
    steps = rng.normal(size=(count, lower.size))
    starts = np.where(steps > 0, upper.ravel(), lower.ravel())
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    for radius in np.linalg.norm(upper - lower) * 2.0 ** np.arange(-10, 30):
        if np.any(f(*c(*(starts + radius * steps).T, *rho.T)) <= 0):
            return radius
    return None


def distance(plant, c, f, lower, upper, tolerance, seconds):
    """Whether SCIP finished, and the distance from the box to f <= 0."""
    centre = [float(x) for x in c(*((lower + upper) / 2).ravel(), *plant.vertices.mean(axis=0))]
    radius = crossing_radius(plant, c, f, lower, upper) or 1e3 * np.linalg.norm(upper - lower)
    model, rho = plant.model()
    inside = variables(model, "inside", lower, upper).ravel()
    K = variables(model, "K", lower - radius, upper + radius).ravel()
    model.c = pyo.Var(range(plant.n))
    units = [abs(x) or 1.0 for x in centre]
    require_zero(model, np.array(c(*K, *rho), dtype=object) / units - [*model.c.values()])
    lifted = (unit * x for unit, x in zip(units, model.c.values(), strict=True))
    model.rules.add(f(*lifted) / (abs(f(*centre)) or 1.0) <= 0)
    model.objective = pyo.Objective(expr=sum(((K - inside) / radius) ** 2))
    finished, value = solve(model, 2 * tolerance, 1e-9, seconds)
    return finished, radius * max(value, 0) ** 0.5 if finished and value is not None else None


def common_lyapunov(plant, lower, upper, seconds):
    """Whether one X serves all vertices of the polytope and the box. None if that is not known."""
    if len(plant.vertices) * 2**lower.size > MOST_INEQUALITIES:
        return None
    X, I = cp.Variable((plant.n, plant.n), symmetric=True), np.eye(plant.n)
    rules = [X >> I]
    for A, B in map(plant.at, plant.vertices):
        for K in product(*zip(lower.ravel(), upper.ravel(), strict=True)):
            product_term = X @ (A - B @ np.reshape(K, lower.shape))
            rules.append(product_term + product_term.T << -I)
    lmi = cp.Problem(cp.Minimize(0), rules)
    try:
        lmi.solve(solver=cp.CLARABEL, time_limit=seconds)
    except cp.SolverError:
        return None
    return {"optimal": True, "infeasible": False}.get(lmi.status.removesuffix("_inaccurate"))


def run(plant, tolerance, seconds):
    result = dict.fromkeys(("box", "gain_min", "gain_max", "distances", "X_found"))
    unfinished, times = result["unfinished"], result["seconds"] = [], {}

    def timed(stage, function, *arguments):
        start = time.perf_counter()
        value = function(*arguments)
        times[stage] = round(times.get(stage, 0) + time.perf_counter() - start, 3)
        return value

    try:
        least, greatest = timed("gains", gain_bounds, plant, tolerance, seconds, unfinished)
    except ValueError:  # SciPy found no stabilising solution at some sample
        unfinished.append("riccati")
        return result
    lower, upper = plant.box or widened(least, greatest, 0.01)
    result["gain_min"], result["gain_max"] = least.tolist(), greatest.tolist()
    result["box"] = {"lower": lower.tolist(), "upper": upper.tolist()}
    result["distances"] = []
    c, functions = timed("routh", routh_polynomials, plant)
    for index, f in enumerate(functions, 1):
        arguments = plant, c, f, lower, upper, tolerance, seconds
        finished, value = timed("distances", distance, *arguments)
        result["distances"].append(value)
        if not finished:
            unfinished.append(f"d{index}")
    result["X_found"] = timed("X", common_lyapunov, plant, lower, upper, seconds)
    if result["X_found"] is None:
        unfinished.append("X")
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problem", metavar="PROBLEM")
    parser.add_argument("--tolerance", type=float, default=1e-3)
    parser.add_argument("--model-time-limit", type=float, default=10, metavar="SECONDS")
    arguments = parser.parse_args()
    plant = Plant(Problem.from_file(arguments.problem))
    print(json.dumps(run(plant, arguments.tolerance, arguments.model_time_limit)))


if __name__ == "__main__":
    main()
