"""The two ways of "Held gain" in docs/proof-rules.md. `law` is K_s and W, as nodes."""

import numpy as np

from tests.second.checker.algebra import box, check_box, shaped, within, zeros
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import need
from tests.second.checker.polynomials import extent, poly, radius, slope, split


def padded(proof):
    c = proof.c
    return [np.hstack([M, zeros(c.m, c.order - c.n)]) for M in vars(proof.gains).values()]


def boxes(proof, law):
    c, found = proof.c, proof.record.held
    for each in found:
        check_box(each, c.m, c.order)
    for Ks, W in proof.region.hull(lambda get: map(get, law)):
        ends = [Ks + W @ K for K in padded(proof)]
        need(any(all(within(K, x) for K in ends) for x in found), "a gain is in no box")
    return found


def widened(proof, law):
    c, timing, (lower, upper) = proof.c, proof.goal.timing, padded(proof)
    speeds, r = zeros(c.m, c.order + 1), zeros(c.m, c.order)
    for root in Polytope(c).boxes():
        cell = c.cell(root, root.whole)
        d, Ks, W = cell.numerators(lambda get: map(get, law), pinned=range(cell.d))
        need(not any(map(radius, [d, *W.flat])), "d or W has a remainder")
        # How fast each coordinate may move.
        pace = [2 * np.dot(c.problem.rates, edge) / np.dot(edge, edge) for edge in root.edges]
        for (i, j), entry in np.ndenumerate(np.column_stack([Ks, W.diagonal()])):
            N, floor = poly(split(entry)[0]), extent(d * W[i, i], cell.d)[0]
            need(floor > 0 < extent(W[i, i], cell.d)[0], "the scale is not positive")
            slopes = (extent(slope(N, k) * d - N * slope(d, k), cell.d) for k in range(cell.d))
            speed = sum(v * max(-low, high) for v, (low, high) in zip(pace, slopes, strict=True))
            speeds[i, j] = max(speeds[i, j], speed / floor)
            if j < c.order:
                r[i, j] += 2 * radius(entry) / extent(W[i, i], cell.d)[0]
    age = timing.periods[1] + timing.delays[1]
    moves, shrinks = speeds[:, :-1] * age, speeds[:, -1:] * age
    need((shrinks < 1).all(), "the scale moves too fast")
    least = (moves + shrinks * np.maximum(abs(lower), abs(upper)) + r) / (1 - shrinks)
    widening = shaped(proof.record.widening, c.m, c.order)
    need((widening >= least).all(), "the held gain moves further")
    return box(lower - widening, upper + widening)
