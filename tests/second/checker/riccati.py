"""The Riccati conditions of docs/certificate.md, and the rules of well_posed."""

import numpy as np

from tests.second.checker.algebra import (
    check_box,
    check_terms,
    definite,
    dominant,
    evaluate,
    eye,
    inverse,
    is_exact,
    not_hurwitz,
    routh,
    semidefinite,
    shaped,
    sym,
    symmetric,
)
from tests.second.checker.cells import Polytope, coordinates, leaves, members
from tests.second.checker.grammar import need
from tests.second.checker.plant import denominator, lcm
from tests.second.checker.polynomials import (
    WHOLE,
    ZERO,
    b_positive,
    bernstein,
    radius,
    size,
    variables,
)


class Form:
    """The control or the observer form on a cell, in the basis T."""

    def __init__(self, region, cell, T, observer=False, further=()):
        self.cell, self.n = cell, region.c.n
        Ti = inverse(shaped(T, self.n, self.n))
        A, Q = cell.matrices("A* Q*")
        if observer:
            used, pinned = [A, Q], ()
            s, matrices = denominator(A, Q), [A.T, Q, Q * 0]
        else:
            self.B, self.W = cell.matrix("B"), cell.inverse(cell.matrix("R"))
            used, pinned = [A, self.B, self.W, Q, *further], cell.moving(Q.flat)
            s = lcm([denominator(A, Q), denominator(self.W) * denominator(self.B) ** 2])
            matrices = [A, self.B @ self.W @ self.B.T, Q]
        self.s, self.values = s, cell.sweep(used, range(cell.d) if region.vertices else pinned)
        _, A, S, Q = cell.cleared(s, matrices, self.values)
        self.A, self.S, self.Q = T @ A @ Ti, T @ S @ T.T, Ti.T @ Q @ Ti

    def signed(self, terms, sign, what):
        """The matrix polynomial P, once Dominant(sign Ric(P)) holds."""
        check_terms(terms, self.cell.d, self.n)
        P = evaluate(terms, variables(self.cell.d))
        need(dominant((sym(P @ self.A) + self.Q - P @ self.S @ P) * sign, self.cell.d), what)
        return P

    def supersolution(self, terms):
        U = self.signed(terms, -1, "U is no supersolution")
        centre = evaluate(terms, [ZERO] * self.cell.d)
        need(definite(centre), "U is not positive definite at the centre")
        return U


def sandwich(region, cell, proof, bounds):
    (m, n), T = (region.c.m, region.c.n), proof.basis
    check_box(bounds, m, n)
    need((shaped(proof.tau, m, n) > 0).all(), "tau is not positive")
    need(len(proof.below) == len(proof.above) == m * n, "a tree for each entry")
    schedule = cell.matrices("Ks* W")
    form = Form(region, cell, T, further=schedule)
    U, L = form.supersolution(proof.U), form.signed(proof.L, 1, "L is no subsolution")
    sigma = denominator(*schedule) * form.s / denominator(form.B)
    _, G, Ks, W = cell.cleared(sigma, [form.W @ form.B.T, *schedule], form.values)
    G, D = G @ T.T, (U - L) / 4
    centre, left, right = G @ (U + L) @ T / 2 - Ks, G @ D @ G.T, T.T @ D @ T
    for (i, j), tau in np.ndenumerate(proof.tau):
        spread = tau * left[i, i] + right[j, j] / tau
        for g, trees in (
            (centre[i, j] - spread - W[i, i] * bounds.lower[i, j], proof.below),
            (W[i, i] * bounds.upper[i, j] - centre[i, j] - spread, proof.above),
        ):
            for side, part in leaves(trees[i * n + j], (WHOLE,) * cell.d):
                height = 0 if side is None else region.height(side, cell.rho)
                need(b_positive(g - height, part), "a bound on the gain does not hold")


def pair(unseen):
    """The pair that must be stabilisable."""
    return (lambda get: [get("A*").T, get("Q*")]) if unseen else "A* B"


def stabilisable(c, proof, unseen):
    region = Polytope(c, believed=True, schedule=False)
    if isinstance(proof, list):
        for leaf, cell in region.covered(proof):
            Form(region, cell, leaf.basis, unseen).supersolution(leaf.U)
        return
    need(definite(shaped(proof.X, c.n, c.n)), "X is not positive definite")
    K = shaped(proof.feedback, c.n if unseen else c.m, c.n)
    for A, B in region.hull(pair(unseen)):
        need(definite(-sym(proof.X @ (A - B @ K))), "the feedback does not stabilise")


def detectable(c, e):
    """The field `detectable`, and the weights."""
    if e.detectable is not None:
        stabilisable(c, e.detectable, unseen=True)
    if c.by_numbers("Q") and c.by_numbers("R") and not c.has("N"):
        need(e.detectable is not None or definite(c.problem.Q), "detectability is not shown")
        return
    for cell in Polytope(c, believed=True).root_cells():
        need(all(map(symmetric, cell.matrices("Q* R"))), "a weight is not symmetric")
        need(all(definite(R) for (R,) in members(cell, "R")), "R is not positive definite")
        if e.detectable is None:
            need(all(definite(Q) for (Q,) in members(cell, "Q*")), "detectability is not shown")
        elif e.factors is not None:
            outer, inner = cell.matrices("outer inner")
            need(outer.shape == (len(inner), c.n) and symmetric(inner), "the factors' shapes")
            need((outer.T @ inner @ outer == cell.matrix("Q*")).all(), "not the factors of Q")
            need(all(semidefinite(D) for (D,) in members(cell, "inner")), "Q is not semidefinite")
        elif "C" not in c.functions or c.has("N"):
            need(all(semidefinite(Q) for (Q,) in members(cell, "Q*")), "Q is not semidefinite")


def riccati(c, e):
    if e.stabilisable is None:
        need(c.enclosure is not None, "stabilisability is not shown")
    else:
        stabilisable(c, e.stabilisable, unseen=False)
    detectable(c, e)


def hidden_mode(c, e):
    cell, r = Polytope(c, believed=True).point(e.at), len(e.W)
    need(not e.unseen or symmetric(cell.matrix("Q")), "Q is not symmetric")
    A, B = cell.at_point(pair(e.unseen))
    W, modes = shaped(e.W, r, c.n), shaped(e.modes, r, r)
    need(definite(W @ W.T), "the rows of W are dependent")
    right = W.T @ inverse(W @ W.T)
    M, slack = W @ A @ right, max(map(abs, modes.flat)) / 10**9
    need(all(size(x) <= slack * (not is_exact(M)) for x in (M - modes).flat), "other modes")
    hidden = (W @ A @ (eye(c.n) - right @ W) == 0).all() and (W @ B == 0).all()
    need(hidden, "the modes are not hidden")
    need(not_hurwitz(M) and not_hurwitz(modes), "the hidden modes are stable")


def algebraic_mode(c, e):
    cell, (a, b) = Polytope(c, believed=True).segment(e.start, e.end), e.interval
    need(e.g and e.c and e.W and e.modes, "a polynomial has no coefficient")
    r, (t,) = len(e.W[0]), variables(1)
    need(all(M.shape == (r, c.n) for M in e.W) and all(M.shape == (r, r) for M in e.modes), "shape")
    need(not e.unseen or symmetric(cell.matrix("Q")), "Q is not symmetric")
    _, A, B = cell.numerators(pair(e.unseen), pinned=[0])

    def at(listed, t):
        return sum(coefficient * t**k for k, coefficient in enumerate(listed))

    def exactly(x):
        need(not radius(x), "a remainder where the mode is hidden")
        return cell.ratio(x).top

    need(-1 <= a < b <= 1 and at(e.g, a) * at(e.g, b) < 0, "g has no root in the interval")
    W, g = at(e.W, t), exactly(at(e.g, t))
    for x in [*(W @ A * at(e.c, t) - at(e.modes, t) @ W).flat, *(W @ B).flat]:
        need(exactly(x) % g == 0, "the modes are not hidden")
    (t,) = coordinates([(a, b)])
    need(b_positive(at(e.c, t), [WHOLE]), "c is not positive")
    need(dominant(at(e.W, t) @ at(e.W, t).T, 1), "the rows of W may be dependent")
    tests = (bernstein([routh(at(e.modes, t), i + 1)], [WHOLE]) for i in range(r))
    need(any(all(f <= 0 for (f,) in found) for found in tests), "the hidden modes may be stable")
