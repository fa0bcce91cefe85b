"""The claim `convergent`: for a constant rho, the gain goes to K*(rho) from every start."""

from fractions import Fraction

from ...core.matrix import Matrix
from ...errors import Rejected, require
from ...model.certificate import ByCommonX, PositiveReal, Trap
from ...model.design import Source, sources
from ...model.loop import ClosedLoop
from ...model.plant import Plant
from ...model.problem import Box, Point
from ...model.regions.cells import sub_box
from ..ledger import Ledger
from ..lyapunov.conditions import Conditions, Goal, Motion, Unknown
from ..lyapunov.inequality import Product
from ..lyapunov.proofs import Region, owe_conditions
from .cost import cost_gradient, weighted
from .gains import owe_sandwich


def single_input(ledger: Ledger, _: ByCommonX) -> None:
    """With one input, a common X gives the circle criterion (§ Convergence)."""
    require(ledger.problem.m == 1, "this rule holds for one input only")


def passivity(loop: ClosedLoop, optimal: Box) -> Conditions:
    """The positive-real lemma, for K in the loop's box and K* in `optimal` (§ Convergence).

    The loop of K* is pushed by v, and its output is WRW (v + (K - K*) x). The box stacks K* on K.
    """
    (m, n), x, wiring = optimal.lower.shape, loop.states, loop.wiring
    c = Conditions(loop.plant.problem, Goal("passivity", Motion.FROZEN, loop.timing), {})
    Z, v = c.unknown("X", Unknown((n, n), positive=False)), sources("push", m)
    design, one = loop.plant.design, wiring.build.one
    scales = [w for (w,) in design.entries("scale")] if "scale" in design.functions else [one] * m
    difference = [
        {v[j]: w, Source("offset", j): w, Source("offset", m + j): wiring.build.negative(w)}
        for j, w in enumerate(scales)
    ]
    inner = map(dict, weighted(loop, "R", m, difference).forms.rows)
    output = loop.vector(wiring.combined([pair]) for pair in zip(scales, inner, strict=True))
    terms = (
        Product(x, Z, Fraction(1), loop.connected(pushed=True).flow),
        Product(v, (), Fraction(-1), output),
    )
    both = Box(
        *(
            Matrix.blocks([[getattr(optimal, end)], [getattr(loop.box, end)]])
            for end in ("lower", "upper")
        )
    )
    c.require_negative("positive real", loop, terms, gains=(both, loop.reads.forms))
    return c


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
        require(isinstance(leaf.proof.X, Matrix), f"{where}: X must be constant")
        conditions = passivity(ClosedLoop.of(plant, sub_box(box, part)).continuous, optimal)
        owe_conditions(ledger, f"{where}: ", plant, Region(cell), conditions, leaf.proof)


def check_trap(plant: Plant, box: Box, rho: Point, K: Matrix) -> None:
    """At a stabilising vertex of the box, the flow points outward in every entry (§ Trap)."""
    entries = (M.entries() for M in (cost_gradient(plant, rho, K), K, box.lower, box.upper))
    for slope, gain, low, high in zip(*entries, strict=True):
        outward = (gain == low and slope > 0) or (gain == high and slope < 0)
        require(outward, "the flow does not point out of a vertex")


def trap(ledger: Ledger, witness: Trap) -> None:
    rho = ledger.locate(ledger.believed, witness.at, witness.K)
    ledger.owe("a vertex attracts", check_trap, ledger.believed, ledger.box, rho, witness.K)
