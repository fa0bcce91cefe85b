"""The claim `convergent`: for a constant rho, the gain goes to K*(rho) from every start."""

from ...budget import work
from ..algebra.linalg import congruence, solve_lyapunov
from ..algebra.matrix import Matrix, symmetrised
from ..algebra.routh import is_hurwitz
from ..cells import Cell, Part, sub_box
from ..certificate import ByCommonX, PositiveReal, Storage, Trap
from ..errors import Rejected, require
from ..ledger import Ledger
from ..problem import Box, Point, Problem
from .gains import owe_sandwich
from .robust import is_robustly_negative


def single_input(ledger: Ledger, _: ByCommonX) -> None:
    """With one input, a common X gives the circle criterion (§ Convergence)."""
    require(ledger.problem.m == 1, "this rule holds for one input only")
    ledger.need("gains_enclosed", "frozen_stable", "quadratically_stable")


def check_storage(problem: Problem, cell: Cell, box: Box, optimal: Box, leaf: Storage) -> None:
    """[A*'Z + ZA*, ZB - D'R; B'Z - RD, -2R] < 0 with D = K - K* (§ Convergence).

    K ranges over `box` and K* over `optimal`; E stacks the offsets of the two from their centres.
    """
    Z, R, zero = leaf.Z, problem.R, Matrix.zeros(problem.m, problem.n)
    require(Z == Z.T, "Z is not symmetric")
    half = Matrix.blocks([[box.half], [optimal.half]])
    J = Matrix.blocks([[Matrix.identity(problem.n), zero.T]])
    for rho in cell.corners():
        A, B = problem.plant(rho)
        coupling = B.T @ Z - R @ (box.mid - optimal.mid)
        F = Matrix.blocks(
            [[symmetrised(Z @ (A - B @ optimal.mid)), coupling.T], [coupling, R * -2]]
        )
        Y = Matrix.blocks([[zero, -R], [-B.T @ Z, R]])
        require(is_robustly_negative(F, Y, half, J, leaf.multipliers), "the inequality fails")


def positive_real(ledger: Ledger, proof: PositiveReal) -> None:
    """A storage matrix for each cell of the polytope times the box (§ Convergence)."""
    ledger.need("gains_enclosed", "frozen_stable")
    problem, box, enclosure = ledger.problem, ledger.box, ledger.certificate.enclosure
    for where, cell, part, leaf in ledger.cells(proof.cover, problem.m * problem.n):
        if leaf.bounds is not None and leaf.sandwich is not None:
            optimal = leaf.bounds
            owe_sandwich(ledger, where, cell, leaf.sandwich, optimal)
        elif leaf.bounds is None and leaf.sandwich is None and enclosure is not None:
            optimal = enclosure.bounds
        else:
            raise Rejected(f"{where}: bounds and a sandwich go together")
        what = f"{where}: the return difference is positive real"
        cost = work.storage(ledger, cell, part, optimal, leaf)
        ledger.owe(what, cost, _check_leaf, problem, cell, box, part, optimal, leaf)


def _check_leaf(
    problem: Problem, cell: Cell, box: Box, part: Part, optimal: Box, leaf: Storage
) -> None:
    check_storage(problem, cell, sub_box(box, part), optimal, leaf)


def cost_gradient(problem: Problem, rho: Point, K: Matrix) -> Matrix:
    """2 (RK - B'P) Y, for a stabilising K."""
    A_K, B = problem.closed_loop(rho, K), problem.plant(rho)[1]
    P = solve_lyapunov(A_K, problem.Q + congruence(problem.R, K))
    Y = solve_lyapunov(A_K.T, Matrix.identity(problem.n))
    return (problem.R @ K - B.T @ P) @ Y * 2


def check_trap(problem: Problem, box: Box, rho: Point, K: Matrix) -> None:
    """At a stabilising vertex of the box, the flow points outward in every entry (§ Trap)."""
    require(is_hurwitz(problem.closed_loop(rho, K)), "the vertex does not stabilise")
    entries = (M.entries() for M in (cost_gradient(problem, rho, K), K, box.lower, box.upper))
    for slope, gain, low, high in zip(*entries, strict=True):
        outward = (gain == low and slope > 0) or (gain == high and slope < 0)
        require(outward, "the flow does not point out of a vertex")


def trap(ledger: Ledger, witness: Trap) -> None:
    ledger.need("well_posed")
    rho = ledger.locate(witness.at, witness.K)
    cost = work.trap(ledger, rho, witness.K)
    ledger.owe("a vertex attracts", cost, check_trap, ledger.problem, ledger.box, rho, witness.K)
