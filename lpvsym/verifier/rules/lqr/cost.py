"""The LQR cost of a frozen loop, against the least one (§ Cost ratio)."""

from collections.abc import Sequence
from fractions import Fraction

from ...core.linalg import congruence, solve_lyapunov
from ...core.matrix import Matrix, symmetrised
from ...core.positivity import bounds
from ...core.routh import is_hurwitz
from ...errors import require
from ...model.certificate import Costly
from ...model.design import sources
from ...model.formulas.formula import Node
from ...model.formulas.ratio import Ratio
from ...model.loop import ClosedLoop
from ...model.plant import Local, Plant, schedule
from ...model.problem import Point
from ...model.signals import Vector
from ...model.slopes import Form
from ...model.statement import has_weights
from ..lyapunov.conditions import HALF, Conditions, Unknown
from ..lyapunov.inequality import Product, View


def _regulator(at: Local) -> Sequence[Ratio]:
    return at.A, at.B, at.Q, at.R, at.N or Ratio(Matrix.zeros(at.problem.n, at.problem.m))


def cost_matrix(plant: Plant, rho: Point, K: Matrix) -> tuple[Matrix, Matrix]:
    """The loop of the whole gain K, which must stabilise, and its P."""
    A, B, Q, R, N = plant.at(rho, _regulator)
    require(is_hurwitz(closed := A - B @ K), "the gain does not stabilise")
    return closed, solve_lyapunov(closed, Q + congruence(R, K) - symmetrised(N @ K))


def cost_gradient(plant: Plant, rho: Point, offset: Matrix) -> Matrix:
    """2 W (RK - N' - B'P) Y, the gradient in the offset, where K = K_s + W offset stabilises."""
    (_, B, _, R, N), (K_s, W) = given = plant.at(rho, _regulator), plant.at(rho, schedule)
    require(
        all(M.is_exact for each in given for M in each), "the plant is not rational at the witness"
    )
    closed, P = cost_matrix(plant, rho, K := K_s + W @ offset)
    Y = solve_lyapunov(closed.T, Matrix.identity(len(P.rows)))
    return W @ (R @ K - N.T - B.T @ P) @ Y * 2


def check_regulator(loop: ClosedLoop) -> None:
    plain = bool(loop.plant.design.fed_back) and not (loop.timing.digital or loop.timing.age)
    require(
        plain and has_weights(loop.plant.problem), "a cost needs weights, and a continuous gain"
    )


def check_costly(loop: ClosedLoop, rho: Point, witness: Costly) -> None:
    K_s, W = loop.plant.at(rho, schedule)
    gains = K_s + W @ witness.K, witness.better
    own, better = (cost_matrix(loop.plant, rho, K)[1].trace() for K in gains)
    worse = bounds(better)[0] > 0 <= bounds(own - better * witness.bound)[0]
    require(worse, "the cost is below the bound")


def weighted(loop: ClosedLoop, name: str, size: int, signals: Sequence[Form]) -> Vector:
    """Q, R or N, which has so many rows, times these signals."""
    design = loop.plant.design
    rho = [design.scope.names[x] for x in design.problem.parameters]

    def row(i: int) -> list[Node]:
        return [design.build.node("entry", *rho, value=(name, i, j)) for j in range(len(signals))]

    return loop.vector(loop.wiring.combined(zip(row(i), signals, strict=True)) for i in range(size))


def cost_ratio(c: Conditions, loop: ClosedLoop) -> None:
    """P_K < X and L < P*, with tr X < bound tr L."""
    check_regulator(loop)
    require(c.goal.bound > 0, "the bound is not positive")
    (m, n), x, one, free = loop.box.lower.shape, loop.states, Fraction(1), loop.opened
    u, v, unit = sources("u", m), c.fresh(m), loop.wiring.unit
    X, L = c.lyapunov("X", n), c.unknown("L", Unknown((n, n), positive=False, lyapunov=True))
    by_states = weighted(loop, "Q", n, [*map(unit, x)])

    def by_both(inputs: Sequence[Form], sign: Fraction) -> list[Product]:
        cross = [weighted(loop, "N", n, inputs)] if "N" in loop.plant.functions else []
        return [
            Product(x, (), sign / 2, by_states),
            *(Product(x, (), sign, each) for each in cross),
        ]

    applied, chosen = [*map(loop.wiring.delivered, range(m))], [*map(unit, u)]
    above = [Product(x, X, one, loop.flow), *by_both(applied, one)]
    above += [Product(v, (), one, weighted(loop, "R", m, applied))]  # u'Ru, as a square
    above += [Product(v, (), -HALF, weighted(loop, "R", m, [*map(unit, v)]))]
    c.require_negative("flow", loop, above[:1])  # the cost alone shows this only if it is >= 0
    c.require_negative("cost", loop, above)
    below = [Product(x, L, -one, free.flow), *by_both(chosen, -one)]
    below += [Product(u, (), -HALF, weighted(loop, "R", m, chosen))]
    c.require_negative("least cost", loop, below)
    s = c.fresh(1)
    traces = Product(s, X, HALF, s, View.TRACE), Product(s, L, -c.goal.bound / 2, s, View.TRACE)
    c.require_negative("ratio", loop, traces, states=s)
