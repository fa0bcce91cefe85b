"""The obligations of a `Dissipation`, and of proofs that are made of several."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...core.linalg import is_positive_semidefinite
from ...core.matrix import Matrix
from ...errors import require, step
from ...model.certificate import Dissipation, LyapunovProof, Monomials, Partition, Pieces, Weight
from ...model.loop import ClosedLoop
from ...model.plant import Plant
from ...model.problem import Ends, Table
from ...model.regions.cells import Cell, sub_box
from ...model.regions.polytope import Ranges
from ...model.timing import CLOCK
from ..channels.held_gain import owe_held_gain
from ..ledger import Ledger
from .conditions import Conditions, Goal, Motion, Structure, Unknown
from .goals import conditions_for
from .inequality import Inequality, Instance
from .weights import check_form, coefficients, follows


class Region(NamedTuple):
    """A part of the polytope: one cell, or what lies within some ranges. By default, all of it."""

    cell: Cell | None = None
    ranges: tuple[Ends, ...] | None = None

    def cells(self, plant: Plant, tables: Sequence[Table] = ()) -> list[Cell]:
        if self.cell is not None:
            return [self.cell]
        return plant.cells(tables, Ranges(self.ranges, self.ranges) if self.ranges else None)

    def hull_cells(self, plant: Plant) -> Sequence[Cell | None]:
        return [None] if self == Region() else self.cells(plant)


def owe_goal(ledger: Ledger, goal: Goal, proof: LyapunovProof) -> None:
    loop = replace(ledger.loop, timing=goal.timing)
    for where, part, region, leaf in _leaves(ledger, goal, loop, Region(), proof):
        conditions = conditions_for(goal, part, leaf.numbers, leaf.widening, leaf.held)
        owe_conditions(ledger, where, loop.plant, region, conditions, leaf)


def _leaves(
    ledger: Ledger,
    goal: Goal,
    loop: ClosedLoop,
    region: Region,
    proof: LyapunovProof,
    where: str = "",
) -> Iterator[tuple[str, ClosedLoop, Region, Dissipation]]:
    """Each `Dissipation` with its name, and with the loops that it must serve (§ Pieces)."""
    ledger.limits.check("nesting", len(where))
    if isinstance(proof, Dissipation):
        yield where and f"part {where}: ", loop, region, proof
    elif isinstance(proof, Pieces):
        require(goal.motion is Motion.FROZEN, "pieces serve only loops that are frozen")
        for name, cell, part, leaf in ledger.cells(
            loop.plant, proof.cover, len(loop.box.half.entries())
        ):
            yield f"{name}: ", replace(loop, box=sub_box(loop.box, part)), Region(cell), leaf
    else:
        sides = zip("01", sides_of(proof, goal, loop, region), (proof.low, proof.high), strict=True)
        for digit, (some, within), side in sides:
            yield from _leaves(ledger, goal, some, within, side, where + digit)


def sides_of(
    cut: Partition, goal: Goal, loop: ClosedLoop, region: Region
) -> list[tuple[ClosedLoop, Region]]:
    """The loops below a cut, and those above. No solution may pass from the ones to the others."""
    problem, timing, k = loop.plant.problem, loop.timing, cut.along
    rates, p = goal.motion.rates(problem), problem.p
    constant = [rates is not None and not rates[i] for i in range(p)]
    constant += [goal.motion is Motion.FROZEN and timing.digital, True]
    require(k < len(constant) and constant[k], "a proof is split along something that may move")
    ranges = [*(region.ranges or loop.plant.polytope.bounds), timing.period, timing.delay]
    low, high = ranges[k]
    require(low < cut.at < high, "a proof is split outside its range")
    found = []
    for ends in (low, cut.at), (cut.at, high):
        *within, period, delay = [ends if i == k else x for i, x in enumerate(ranges)]
        part = replace(loop, timing=replace(timing, period=period, delay=delay))
        found.append((part, Region(ranges=tuple(within)) if k < p else region))
    return found


def _check_weight(plant: Plant, goal: Goal, W: Weight, unknown: Unknown) -> None:
    problem, (height, width) = plant.problem, unknown.shape
    check_form(plant, W)
    for M in coefficients(W):
        require(M.shape == unknown.shape, f"it must be {height} x {width}")
        require(unknown.structure is Structure.FULL or M.rows == M.T.rows, "it is not symmetric")
        beside = (x for i, row in enumerate(M.rows) for j, x in enumerate(row) if i != j)
        require(
            unknown.structure is not Structure.DIAGONAL or not any(beside), "it is not diagonal"
        )
    names, frozen = follows(problem, W), goal.motion is Motion.FROZEN
    if unknown.steady:
        require(CLOCK not in names and (frozen or not names), "it may not change in time")
    if unknown.lyapunov and goal.motion is Motion.ANY:
        require(names <= {CLOCK}, "the claim covers jumps, but the proof uses the rates")
    if isinstance(W, Monomials):
        on_gain = any(any(term.power[problem.p :]) for term in W.terms)
        require(
            not on_gain or frozen or goal.slow_gain, "an X that follows the gain needs alpha_max"
        )


def _weights(plant: Plant, c: Conditions, proof: Dissipation) -> dict[str, Weight]:
    """The proof's weights and the goal's own, once each is of the kind that the conditions ask."""
    require("X" not in proof.weights, "X is given twice")
    weights = {"X": proof.X, **proof.weights}
    names = {inequality.name for inequality in c.inequalities}
    for what, given, known in (
        ("weight", weights, c.unknowns),
        ("number", proof.numbers, c.used_numbers),
        ("inequality", {**proof.multipliers, **proof.covers}, names),
    ):
        for name in given:
            require(name in known, f"the conditions have no {what} {name[:40]!a}")
    for name, unknown in c.unknowns.items():
        require(name in weights or unknown.optional, f"the proof needs the weight {name!r}")
        if name in weights:
            with step(name):
                _check_weight(plant, c.goal, weights[name], unknown)
    for name, factors, most in c.sums:
        require(isinstance(M := weights[name], Matrix), f"{name} must be constant")
        assert isinstance(M, Matrix)
        total = sum(M[k, k] * factor for k, factor in enumerate(factors))
        require(total <= most, f"{name} is too large for the sizes of its signals")
    return weights | c.given


def check_eigenvalues(matrices: Sequence[Matrix], least: Fraction, most: Fraction) -> None:
    for X in matrices:
        identity = Matrix.identity(len(X.rows))
        require(is_positive_semidefinite(X - identity * least), "X is below its floor")
        require(is_positive_semidefinite(identity * most - X), "the overshoot is too small")


def owe_conditions(
    ledger: Ledger, where: str, plant: Plant, region: Region, c: Conditions, proof: Dissipation
) -> None:
    weights, rates = _weights(plant, c, proof), c.goal.motion.rates(c.problem)
    owe_held_gain(ledger, where, c)
    if c.eigenvalues is not None:
        lyapunov = [weights[name] for name, unknown in c.unknowns.items() if unknown.lyapunov]
        require(
            not any(isinstance(X, Monomials) for X in lyapunov), "X must be a matrix or a table"
        )
        matrices = [M for X in lyapunov for M in coefficients(X)]
        ledger.owe(f"{where}X is within the overshoot", check_eigenvalues, matrices, *c.eigenvalues)
    for inequality in c.inequalities:
        terms = tuple(term for term in inequality.terms if weights.keys() >= {*term.weights})
        if len(terms) < len(inequality.terms):
            inequality = replace(inequality, terms=terms)
        own = {name: weights[name] for name in inequality.weights}
        positive = frozenset(x for x in own if x in c.unknowns and c.unknowns[x].positive)
        instance = Instance(plant, inequality, own, positive, rates or (Fraction(0),) * c.problem.p)
        if not _is_empty(instance):
            _owe_instance(ledger, where, region, instance, proof)


def _is_empty(instance: Instance) -> bool:
    """Whether this is the flow of a discrete plant, along which V plainly stays as it is."""
    inequality, problem = instance.inequality, instance.plant.problem
    if inequality.drifting is None or any(term.factor for term in inequality.terms):
        return False
    moving = {
        CLOCK,
        *(x for x, rate in zip(problem.parameters, instance.rates, strict=True) if rate),
    }
    return not moving & follows(problem, instance.weights[inequality.drifting])


def root_cells(
    plant: Plant, region: Region, inequality: Inequality, weights: Mapping[str, Weight]
) -> list[Cell]:
    """The cells of the region, the clock and the slab, on each of which a cover has one tree."""
    tables = [W for W in weights.values() if isinstance(W, Table)]
    boxes, cells = inequality.further_ranges(plant.problem.p, tables), region.cells(plant, tables)
    plant.limits.check("cells", len(boxes) * len(cells))
    return [cell.times_box(box) for cell in cells for box in boxes]


def _owe_instance(
    ledger: Ledger, where: str, region: Region, instance: Instance, proof: Dissipation
) -> None:
    plant, inequality, name = instance.plant, instance.inequality, instance.inequality.name
    multipliers, cover = proof.multipliers.get(name), proof.covers.get(name)
    constant = all(isinstance(W, Matrix) for W in instance.weights.values())
    if constant and cover is None and not inequality.extras:
        how = "multipliers" if multipliers else "the corners of the box"
        for cell in region.hull_cells(plant):
            ledger.owe(
                f"{where}{name}, by {how}", Instance.check_on_hull, instance, cell, multipliers
            )
        return
    roots = root_cells(plant, region, inequality, instance.weights)
    gain_axes = sum(map(bool, instance.moving_gains.entries()))
    for number, root, tree in ledger.trees(roots, [None] * len(roots) if cover is None else cover):
        for k, (part, leaf) in enumerate(ledger.leaves(tree, root.axes + gain_axes), 1):
            own = leaf.multipliers if leaf else multipliers
            what = f"{where}{name}, cell {number}.{k}"
            ledger.owe(what, Instance.check_on_part, instance, root, part, own)
