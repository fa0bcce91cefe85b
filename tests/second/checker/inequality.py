"""The inequality F + sym(Y'EJ) < 0, for a constant X and for one that varies.

A rule supplies `blocks(X, d, *numerators)`, which returns F and Y. In a hull d is 1.
"""

import numpy as np

from tests.second.checker.algebra import (
    definite,
    eye,
    half,
    mid,
    robust,
    shaped,
    signs,
    sym,
    symmetric,
)
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import need
from tests.second.checker.polynomials import ONE, bernstein, flat, moves_with

FAILS = "X does not decrease"


def check_x(c, X):
    """X is a matrix or a Table."""
    if isinstance(X, np.ndarray):
        need(definite(shaped(X, c.n, c.n)), "X is not positive definite")
    else:
        c.check_table(X, graded=True)
        need(all(symmetric(shaped(M, c.n, c.n)) for M in X.values), "X is not symmetric")


def on_hull(hull, X, blocks, H, J, multipliers, what=FAILS):
    for matrices in hull:
        need(robust(*blocks(X, ONE, *matrices), H, J, multipliers), what)


def decrease(c, proof, hull, box, rate=0):
    """Decrease(proof.X, proof.multipliers, the hull's region, box, 2 rate X)."""

    def blocks(X, d, A, B):
        return sym(X @ (A - B @ mid(box))) + X * (2 * rate), -B.T @ X

    check_x(c, proof.X)
    on_hull(hull, proof.X, blocks, half(box), eye(c.n), proof.multipliers)


def everywhere(c, proof, rate=0):
    decrease(c, proof, Polytope(c).hull("As Bs"), c.gain_box(), rate)


def beside(c, X):
    """The polytope, with the breakpoints of X among its cuts if X is a Table."""
    cuts = zip(getattr(X, "parameters", ()), getattr(X, "breakpoints", ()), strict=True)
    return Polytope(c, cuts=cuts)


def tabulated(c, cell, table, rates):
    """X on the cell, and each rate times its derivative."""
    names = c.problem.parameters if rates else []
    motions = [cell.table(table, by=name) * rates[i] for i, name in enumerate(names)]
    return cell.table(table), motions


def on_parts(cell, parts, X, motions, wanted, blocks, H, J, what=FAILS):
    """The inequality for polynomials X, at each pair of multipliers and a part in `parts`."""
    pinned = set().union(*map(moves_with, flat([X, *motions])))
    d, *numerators = cell.numerators(wanted, pinned)
    (F, Y), n = blocks(X, d, *numerators), len(X)
    arrays = [X, F, Y, *(D * d for D in motions if (D != 0).any())]
    for multipliers, part in parts:
        for X_j, F_j, Y_j, *D in bernstein(arrays, part):
            need(definite(X_j), "a coefficient of X is not positive definite")
            for sigma in signs(len(D)):
                moved = F_j.copy()
                moved[:n, :n] += sum(s * M for s, M in zip(sigma, D, strict=True))
                need(robust(moved, Y_j, H, J, multipliers), what)


def chosen(found, multipliers):
    """The multipliers of each leaf, which are the rule's own unless it has some."""
    return [(multipliers if leaf is None else leaf.multipliers, part) for leaf, part in found]
