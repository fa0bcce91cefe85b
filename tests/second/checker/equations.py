"""Reading the equations, the trim and the limits, and checking that the trim is one."""

import numpy as np

from tests.second.checker import formulas
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import CLOCK, need
from tests.second.checker.plant import Cell
from tests.second.checker.signals import NOUGHT, UNIT, minus, places
from tests.second.checker.wiring import View, Wiring

SIDES = {"plant": "equations", "controller": "controller_equations"}


def variables(c, side):
    problem, disturbances = c.problem, len(c.problem.disturbances)
    if side == "plant":
        lists = [("x", problem.states, 0), ("u", problem.inputs, 0), ("w", problem.disturbances, 0)]
    else:
        lists = [("y", c.sensors, 0), ("xc", problem.controller_states, 0)]
        lists.append(("w", problem.references, disturbances))
    return [
        (name, ("variable", kind, i))
        for kind, names, first in lists
        for i, name in enumerate(names, first)
    ]


def read(c, parse):
    """Sets `atoms`, `signals` and `equations` for each side, and numbers the `sats`."""
    c.atoms, c.signals, c.equations, c.sats = {}, {}, {}, {}
    for side, field in SIDES.items():
        lines = [formulas.sides(text) for text in getattr(c.formulas, field)]
        own = variables(c, side)
        atoms = c.atoms[side] = dict(own)
        distinct = len(atoms) == len(own) and not atoms.keys() & c.scope.keys()
        need(distinct or not lines, "a variable has the name of something else")
        names = [formulas.lone_name(left) for left, _ in lines]
        names = [None if name in atoms or name in c.scope else name for name in names]
        need(len({*names} - {None}) == len(names) - names.count(None), "a signal is given twice")
        atoms |= {name: ("signal", name) for name in names if name is not None}
        c.signals[side], c.equations[side] = {}, []
        for name, texts in zip(names, lines, strict=True):
            if name is None:
                c.equations[side].append([parse(text, side) for text in texts])
            else:
                c.signals[side][name] = parse(texts[1], side)
        for name in c.signals[side]:
            number_sats(c, side, ("signal", name), ())
        for pair in c.equations[side]:
            number_sats(c, side, ("sum", pair), ())
    for j, limits in enumerate(c.saturation):
        if limits is not None:
            c.sats["input", j] = len(c.sats)
    need(len(c.equations["plant"]) == c.n - c.k, "an equation for each state")
    if c.formulas.controller_equations:
        need(len(c.equations["controller"]) == c.order - c.n, "an equation for each state")
        for pair in c.equations["controller"]:
            need(len(rates_in(("sum", pair))) == 1, "an equation has one derivative")


def rates_in(node):
    return {node} if node[0] == "rate" else set().union(*map(rates_in, formulas.children(node)))


def number_sats(c, side, node, within):
    if node[0] == "signal":
        need(node[1] not in within, "a signal depends on itself")
        number_sats(c, side, c.signals[side][node[1]], (*within, node[1]))
    for part in formulas.children(node):
        number_sats(c, side, part, within)
    if node[0] == "sat":
        c.sats.setdefault((side, node), len(c.sats))


def find_reads(c):
    """For each state, the first sensor that is that state."""
    wiring = Wiring(c, View(nonlinear=True, disturbed=True), "free")
    slopes = [wiring.sensor(j).slopes for j in range(len(c.sensors))]
    need(all({("x", i): UNIT} in slopes for i in range(c.n)), "a state has no sensor")
    return [slopes.index({("x", i): UNIT}) for i in range(c.n)]


def trim_inputs(c):
    """An input with no trim takes the controller's value, which may read the other inputs."""
    open_inputs = [j for j in range(c.m) if ("u", j) not in c.trims]
    for _ in open_inputs:
        wiring = Wiring(c, View(), "trim")
        c.trims = c.trims | {("u", j): wiring.command(j).trim for j in open_inputs}


def check_trim(c):
    problem, wiring = c.problem, Wiring(c, View(), "trim")
    if not problem.dt or (problem.discrete and not problem.least_delay):
        Wiring(c, View(), "direct").motion()
    zero = [x.trim for side in SIDES for x in wiring.residuals(side)]
    zero += [minus(wiring.command(j).trim, c.trims.get(("u", j), NOUGHT)) for j in range(c.m)]
    for side in SIDES:
        for name in c.signals[side]:
            wiring.named(side, name)
    for j in range(len(problem.outputs)):
        wiring.output(j)
    for j in range(len(c.sensors)):
        wiring.sensor(j)
    positive = list(wiring.positive)
    for a, low, high in wiring.sats.values():
        positive += [minus(a.trim, low), minus(high, a.trim)]
    clock = ((CLOCK, *problem.dt),) if problem.dt else ()
    for root in Polytope(c).roots():
        cell = Cell(c, root(root.whole), len(root.whole), clock, by_value=True)
        need(all(cell.is_zero(cell.value(x)) for x in zero), "the trim is no equilibrium")
        need(all(cell.sign(cell.value(x)) > 0 for x in positive), "a corner at the trim")
        for x in wiring.divisors:
            cell.sign(cell.value(x))
    if not c.named_in(trims := tuple(c.trims.values())) and not places(trims):
        return
    for root in Polytope(c).boxes():
        cell = Cell(c, root(root.whole), len(root.whole), clock, by_value=True)
        for axis in cell.moving(map(cell.value, trims)):
            need(axis < len(root.edges), "the trim follows the period")
            still = problem.rates is not None and not np.dot(root.edges[axis], problem.rates)
            need(still, "the trim follows a parameter that moves")
            need(not problem.requirements or problem.requirements.use_rates, "the trim may jump")
