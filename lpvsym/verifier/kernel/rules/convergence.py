"""The claim `convergent`: for a constant rho, the gain goes to K*(rho) from every start."""

from collections.abc import Sequence

from ..algebra.linalg import congruence, solve_lyapunov
from ..algebra.matrix import Matrix, symmetrised
from ..algebra.ratio import Ratio
from ..algebra.routh import is_hurwitz
from ..cells import Cell, Part, sub_box
from ..certificate import ByCommonX, PositiveReal, Storage, Trap
from ..errors import Rejected, require
from ..inequality import Blocks, Inequality, check_negative
from ..ledger import Ledger
from ..plant import Local, Plant, open_loop, schedule, weights
from ..problem import Box, Point
from .gains import owe_sandwich


def single_input(ledger: Ledger, _: ByCommonX) -> None:
    """With one input, a common X gives the circle criterion (§ Convergence)."""
    require(ledger.problem.m == 1, "this rule holds for one input only")


def weighted_loop(at: Local) -> Sequence[Ratio]:
    """A_s, B_s, and the weight WRW of an offset."""
    return at.A_s, at.B_s, at.times(at.W, at.times(at.R, at.W))


def _passivity(_: Matrix, Z: Matrix, gains: Matrix, A: Matrix, B: Matrix, R: Matrix) -> Blocks:
    """[A*'Z + ZA*, ZB - D'R; B'Z - RD, -2R] with D = K - K*; `gains` stacks K on K*."""
    n, m = B.shape
    K, optimal = (gains.part(range(k, k + m), range(n)) for k in (0, m))
    coupling, zero = B.T @ Z - R @ (K - optimal), Matrix.zeros(m, n)
    F = Matrix.blocks([[symmetrised(Z @ (A - B @ optimal)), coupling.T], [coupling, R * -2]])
    Y = Matrix.blocks([[zero, -R], [-B.T @ Z, R]])
    return Blocks(F, Y, Matrix.blocks([[Matrix.identity(n), zero.T]]))


def check_storage(
    plant: Plant, cell: Cell, box: Box, part: Part, optimal: Box, leaf: Storage
) -> None:
    """The positive-real lemma, for K in a part of `box` and K* in `optimal` (§ Convergence)."""
    require(leaf.Z == leaf.Z.T, "Z is not symmetric")
    own, size = sub_box(box, part), plant.problem.n + plant.problem.m
    both = Box(
        *(Matrix.blocks([[getattr(own, x)], [getattr(optimal, x)]]) for x in ("lower", "upper"))
    )
    inequality = Inequality(weighted_loop, _passivity, size, "the inequality fails", False)
    check_negative(plant, cell, both, leaf.Z, inequality, leaf.multipliers)


def positive_real(ledger: Ledger, proof: PositiveReal) -> None:
    """A storage matrix for each cell of the polytope times the box (§ Convergence)."""
    plant, box, enclosure = ledger.believed, ledger.box, ledger.certificate.enclosure
    for where, cell, part, leaf in ledger.cells(plant, proof.cover, len(box.half.entries())):
        if leaf.bounds is not None and leaf.sandwich is not None:
            optimal = leaf.bounds
            owe_sandwich(ledger, where, cell, leaf.sandwich, optimal)
        elif leaf.bounds is None and leaf.sandwich is None and enclosure is not None:
            optimal = enclosure.bounds
        else:
            raise Rejected(f"{where}: bounds and a sandwich go together")
        what = f"{where}: the return difference is positive real"
        ledger.owe(what, check_storage, plant, cell, box, part, optimal, leaf)


def cost_gradient(plant: Plant, rho: Point, offset: Matrix) -> Matrix:
    """2 W (RK - B'P) Y, the gradient in the offset, where K = K_s + W offset stabilises."""
    (A, B), (Q, R), (K_s, W) = (plant.at(rho, x) for x in (open_loop, weights, schedule))
    K = K_s + W @ offset
    require(all(M.is_exact for M in (A, B, Q, R, K, W)), "the plant is not rational at the witness")
    P = solve_lyapunov(A - B @ K, Q + congruence(R, K))
    Y = solve_lyapunov((A - B @ K).T, Matrix.identity(len(A.rows)))
    return W @ (R @ K - B.T @ P) @ Y * 2


def check_trap(plant: Plant, box: Box, rho: Point, K: Matrix) -> None:
    """At a stabilising vertex of the box, the flow points outward in every entry (§ Trap)."""
    require(is_hurwitz(plant.closed_loop(rho, K)), "the vertex does not stabilise")
    entries = (M.entries() for M in (cost_gradient(plant, rho, K), K, box.lower, box.upper))
    for slope, gain, low, high in zip(*entries, strict=True):
        outward = (gain == low and slope > 0) or (gain == high and slope < 0)
        require(outward, "the flow does not point out of a vertex")


def trap(ledger: Ledger, witness: Trap) -> None:
    rho = ledger.locate(ledger.believed, witness.at, witness.K)
    ledger.owe("a vertex attracts", check_trap, ledger.believed, ledger.box, rho, witness.K)
