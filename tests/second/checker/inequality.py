"""Weights, terms, and "Checking an inequality" of docs/certificate.md."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from tests.second.checker.algebra import (
    definite,
    evaluate,
    half,
    mid,
    robust,
    signs,
    sym,
    zeros,
)
from tests.second.checker.cells import leaves
from tests.second.checker.clock import NEVER
from tests.second.checker.grammar import CLOCK, Record, need
from tests.second.checker.polynomials import (
    ONE,
    WHOLE,
    ZERO,
    bernstein,
    flat,
    moves_with,
    variables,
)
from tests.second.checker.signals import UNIT, places, sources

SLAB = ["x", "u", "w", "xc", "sat"]


def derivative(terms, k):
    return [
        Record(
            power=[max(exponent - (place == k), 0) for place, exponent in enumerate(term.power)],
            coefficient=term.coefficient * term.power[k],
        )
        for term in terms
    ]


@dataclass(frozen=True, eq=False)
class Weight:
    """A matrix, a Table or a polynomial. It may be taken at the time 0, or by its trace."""

    given: object
    free: bool = False
    restarted: bool = False
    traced: bool = False

    @property
    def is_constant(self):
        return isinstance(self.given, np.ndarray)

    @property
    def terms(self):
        return getattr(self.given, "terms", [])

    @property
    def matrices(self):
        if self.is_constant:
            return [self.given]
        return [term.coefficient for term in self.terms] or self.given.values

    @property
    def cuts(self):
        axes = getattr(self.given, "parameters", [])
        found = dict(zip(axes, getattr(self.given, "breakpoints", []), strict=True))
        return {name: x for name, x in found.items() if not (self.restarted and name == CLOCK)}

    def powers(self):
        """The variables of a polynomial that have a positive power."""
        return {k for term in self.terms for k, exponent in enumerate(term.power) if exponent}

    def parameters(self, names):
        return (set(self.cuts) & set(names)) | {names[k] for k in self.powers() if k < len(names)}

    def at(self, cell, K, by=None):
        """Its polynomials on the cell, or their derivative by a parameter or the clock."""
        if self.is_constant:
            found = self.given * (by is None)
        elif self.terms:
            names, terms = cell.model.problem.parameters, self.terms
            terms = derivative(terms, names.index(by)) if by in names else terms
            found = evaluate(terms, [*cell.rho, *K.flat]) * (by is None or by in names)
        else:
            found = cell.table(self.given, by, {CLOCK: ZERO} if self.restarted else {})
        return np.array([[found.trace()]], dtype=object) if self.traced else found


class Term(NamedTuple):
    """factor * left' * (the product of the weights) * right. The left's slopes are numbers."""

    factor: object
    left: list
    weights: tuple
    right: list


def form(factor, a, *weights):
    return [Term(factor, a, weights, a)]


def square(name, a, *weights, factor=1):
    """(factor a)' W (factor a), with new sources."""
    v = sources(name, len(a))
    return [Term(2 * factor, v, weights, a), *form(-1, v, *weights)]


@dataclass
class Inequality:
    """`moving` is a weight, its sources and its sign, if the sum holds that form's derivative."""

    name: str
    terms: list
    reads: list = ()
    clock: tuple = NEVER
    gains: Record | None = None
    moving: tuple | None = None
    copies: int = 1


class Layout:
    """The sources of an inequality, and its blocks F and Y."""

    def __init__(self, inequality, gains):
        self.terms, self.copies = inequality.terms, inequality.copies
        signals = [x for term in self.terms for x in (*term.left, *term.right)]
        keys = dict.fromkeys(key for x in signals for key in x.slopes)
        self.rows = sorted(key[1] for key in keys if key[0] == "offset")
        reads = inequality.reads
        keys |= dict.fromkeys(key for x in reads for key in x.slopes if self.rows)
        keys = [key for key in keys if key[0] != "offset"]
        self.size = len(keys)
        self.index = {key: k for k, key in enumerate(keys + [("offset", j) for j in self.rows])}
        slopes = (node for x in signals for node in x.slopes.values() if node[0] != "number")
        self.nodes = tuple(dict.fromkeys([UNIT, *slopes]))
        self.columns = {node: k for k, node in enumerate(self.nodes)}
        self.rights = [
            [
                (i, self.index[key], node[1] if node[0] == "number" else self.columns[node])
                for i, x in enumerate(term.right)
                for key, node in x.slopes.items()
            ]
            for term in self.terms
        ]
        self.J = zeros(len(reads) or gains.lower.shape[1], self.size)
        for i, x in enumerate(reads if self.rows else ()):
            for key, node in x.slopes.items():
                self.J[i, self.index[key]] = node[1]

    def wanted(self, get):
        return [get((self.nodes,))]

    def of_the_gain(self, K):
        """The rows of K that occur, with a block for each copy and a column for each read."""
        padded = zeros(len(K), len(self.J) // self.copies)
        padded[:, : K.shape[1]] = K
        blocks = np.kron(np.eye(self.copies, dtype=int).astype(object), padded)
        return blocks[self.rows] if self.rows else zeros(1, len(self.J))

    def blocks(self, values, d, slopes, K):
        G = zeros(self.size, len(self.index))
        for term, entries in zip(self.terms, self.rights, strict=True):
            right = zeros(len(term.right), len(self.index))
            for i, k, slope in entries:
                right[i, k] = slopes[0, slope] if isinstance(slope, int) else slope * d
            used = sorted({k for _, k, _ in entries})
            found = reduce(lambda M, W: values[W] @ M, reversed(term.weights), right[:, used])
            for x, row in zip(term.left, found, strict=True):
                for key, node in x.slopes.items():
                    G[self.index[key], used] += row * (node[1] * term.factor / 2)
        if not self.rows:
            return sym(G), zeros(1, self.size)
        Y = -G[:, self.size :].T
        return sym(G[:, : self.size] + Y.T @ (self.of_the_gain(K) @ self.J)), Y

    def embedded(self, M, signals):
        found, where = (
            zeros(self.size, self.size),
            [self.index[k] for x in signals for k in x.slopes],
        )
        found[np.ix_(where, where)] = M
        return found


def check(proof, inequality):
    """`proof` has the region, the box of gains, the rates, the multipliers and the slab's sizes."""
    name, gains = inequality.name, inequality.gains or proof.gains
    layout, fails = Layout(inequality, gains), f"{name}: the inequality fails"
    weights = list(dict.fromkeys(W for term in inequality.terms for W in term.weights))
    multipliers, cover = proof.record.multipliers.get(name), proof.record.covers.get(name)
    further = places(layout.nodes)
    if all(W.is_constant for W in weights) and not further and not cover:
        H, values = layout.of_the_gain(half(gains)), {W: W.at(None, None) for W in weights}
        for (slopes,) in proof.region.hull(layout.wanted):
            F, Y = layout.blocks(values, ONE, slopes, mid(gains))
            need(robust(F, Y, H, layout.J, multipliers), fails)
        return
    p, (start, end) = proof.c.p, inequality.clock
    followed = sorted({k - p for W in weights for k in W.powers() if k >= p})
    followed = [k for k in followed if half(gains).flat[k]]
    times = {x for W in weights for x in W.cuts.get(CLOCK, ()) if start < x < end}
    clocked = CLOCK in further or any(CLOCK in W.cuts for W in weights)
    pieces = [((CLOCK, *x),) * clocked for x in pairwise([start, *sorted(times), end])]
    slab = sorted(further - {CLOCK}, key=lambda key: (SLAB.index(key[0]), key[1]))
    slab = tuple((key, -proof.size(key), proof.size(key)) for key in slab)
    cuts = [pair for W in weights for pair in W.cuts.items()]
    cells = list(product(proof.region.pieces(cuts), pieces))
    need(not cover or len(cover) == len(cells), "one tree for each cell")
    for ((root, part), clock), tree in zip(cells, cover or [None] * len(cells), strict=True):
        cell, K, H = proof.c.cell(root, part, clock + slab), mid(gains), half(gains)
        for k, t in zip(followed, variables(cell.d + len(followed))[cell.d :], strict=True):
            K.flat[k], H.flat[k] = K.flat[k] + H.flat[k] * t, 0
        F, Y, D, positive = on_cell(proof, inequality, layout, weights, cell, K)
        for leaf, piece in leaves(tree, (WHOLE,) * (cell.d + len(followed))):
            own = multipliers if leaf is None else leaf.multipliers
            for F_j, Y_j, *rest in bernstein([F, Y, *D, *positive], piece):
                need(all(map(definite, rest[len(D) :])), "a weight is not positive definite")
                for sigma in signs(len(D)):
                    moved = F_j + sum(s * M for s, M in zip(sigma, rest, strict=False))
                    need(robust(moved, Y_j, layout.of_the_gain(H), layout.J, own), fails)


def on_cell(proof, inequality, layout, weights, cell, K):
    """F, Y, the D_i, and the weights that must be positive definite."""
    values, ageing, motions = {W: W.at(cell, K) for W in weights}, [], []
    if inequality.moving:
        X, signals, sign = inequality.moving
        ageing = [X.at(cell, K, CLOCK) * sign] * proof.goal.timing.digital
        motions = [X.at(cell, K, name) * rate for name, rate in proof.rates().items()]
    pinned = set().union(*map(moves_with, flat([*values.values(), *ageing, *motions])))
    d, slopes = cell.numerators(layout.wanted, pinned)
    F, Y = layout.blocks(values, d, slopes, K)
    F = F + sum(layout.embedded(M * d, signals) for M in ageing)
    D = [layout.embedded(M * d, signals) for M in motions if (M != 0).any()]
    positive = [replace(W, traced=False).at(cell, K) for W in weights if not W.free]
    return F, Y, D, positive
