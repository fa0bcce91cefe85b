"""The conditions on a problem, its schedule and its box, and what the rules derive from them."""

from collections import defaultdict
from functools import cache, reduce
from itertools import pairwise
from math import prod

import numpy as np

from tests.second.checker import equations, formulas
from tests.second.checker.algebra import (
    check_box,
    definite,
    each,
    half,
    semidefinite,
    shaped,
    symmetric,
    zeros,
)
from tests.second.checker.cells import Polytope, of_ranges
from tests.second.checker.grammar import (
    CLOCK,
    LEVELS,
    MATRICES,
    NO_FORMULAS,
    need,
    stated,
)
from tests.second.checker.plant import Cell
from tests.second.checker.polynomials import ZERO, centre, poly, slope
from tests.second.checker.signals import NOUGHT, UNIT, inner, number, plus, slopes_on, times
from tests.second.checker.wiring import View, Wiring

MOST_HALVINGS = 8
CONTROLLER = ["Ks", "W", "Dc", "Ac", "Bc", "Cc", "L", *(f"model {name}" for name in "ABCD")]


def distinct(names):
    need(len(set(names)) == len(names), "a name is repeated")


def rising(points):
    need(len(points) >= 2 and all(a < b for a, b in pairwise(points)), "breakpoints do not rise")


def positive(values, count, what):
    need(0 < len(values) == count and all(x > 0 for x in values), what)


class Model:
    """A certificate whose statement is well formed. Its own fields are attributes too."""

    def __init__(self, certificate):
        vars(self).update(vars(certificate))
        problem = self.problem
        self.p, self.m, self.n = map(len, (problem.parameters, problem.inputs, problem.states))
        self.formulas = problem.formulas or NO_FORMULAS
        given, self.sensors = self.formulas, problem.sensors or problem.states
        self.order = self.n + len(problem.controller_states)
        self.w = len(problem.disturbances + problem.references)
        self.laws = [x for x in (given.gain, given.Dc, given.controller_equations) if x]
        self.observed = bool(given.L or given.process_noise)
        self.adapts = not (problem.dt or self.observed or self.laws)
        self.on_states = not (self.observed or given.Dc or given.controller_equations)
        self.cell, self.wiring, self.entries = map(cache, (self.cell, self.wiring, self.entries))
        self.check_names()
        self.check_polytope()
        self.check_timing()
        self.read_formulas()
        self.check_matrices()
        self.check_controller()
        if problem.requirements is not None:
            self.check_requirements(problem.requirements)
        if self.on_states:
            self.read_at = equations.find_reads(self)
        else:
            equations.trim_inputs(self)
        if given.equations or given.trim or given.saturation or not self.on_states:
            equations.check_trim(self)

    def cell(self, root, part, further=()):
        return Cell(self, root(part), len(part), further)

    def wiring(self, view, feed):
        return Wiring(self, view, feed)

    def steps(self, side):
        """Whether that side has difference equations."""
        return self.problem.discrete if side == "plant" else bool(self.problem.dt)

    def has(self, name):
        by_numbers = name in ("A", "B", "Q", "R") and self.by_numbers(name)
        return by_numbers or name in self.functions or (name == "Q" and "C" in self.functions)

    def entries(self, name):
        """A matrix as it is given, in rows of nodes."""
        if name in ("A", "B", "Q", "R") and self.by_numbers(name):
            given = getattr(self.problem, name) if name in "AB" else [getattr(self.problem, name)]
            factors = [UNIT, *(("name", x) for x in self.problem.parameters)]
            return [
                [reduce(plus, map(times, map(number, entry), factors)) for entry in row]
                for row in np.dstack(given)
            ]
        function = self.functions.get(name)
        if isinstance(function, list):
            return function
        used = np.any(np.array(function.values) != 0, axis=0) if function else np.ones([self.n] * 2)
        return [
            [("entry", name, i, j) if entry else NOUGHT for j, entry in enumerate(row)]
            for i, row in enumerate(used)
        ]

    def linearisation(self, name):
        """A or B of the plant, or As or Bs of the continuous loop, in rows of nodes."""
        if name in ("A", "B"):
            kind, count = ("x", self.n) if name == "A" else ("u", self.m)
            return slopes_on(
                self.wiring(View(), "free").rates("plant"), [(kind, i) for i in range(count)]
            )
        wiring = self.wiring(View(), "direct")
        keys = wiring.state if name == "As" else [("offset", j) for j in range(self.m)]
        return slopes_on(wiring.motion(), keys)

    def named_in(self, nodes):
        """The parameters that these nodes name."""
        found = set()
        for node in inner(nodes):
            if node[0] in ("name", "interp1"):
                found |= formulas.parameters(node, self.scope)
            elif node[0] in ("entry", "scale"):
                found |= self.uses("W" if node[0] == "scale" else node[1])
        return found

    def gain_box(self):
        need(self.box is not None, "there is no box")
        return self.box

    def by_numbers(self, name):
        given = getattr(self.problem, name)
        return given is not None and len(given) > 0

    def check_names(self):
        problem = self.problem
        for field in "parameters", "states", "inputs", "outputs", "sensors", "actuators":
            distinct(getattr(problem, field))
        distinct(problem.disturbances + problem.references)
        distinct(problem.controller_states)
        need(
            self.formulas.controller_equations or not problem.references, "no one reads a reference"
        )
        need(self.m and self.n, "no state, or no input")
        distinct([name for name, _ in problem.units])
        self.measured = problem.parameters if problem.measured is None else problem.measured
        distinct(self.measured)
        need(set(self.measured) <= set(problem.parameters), "a stranger is measured")

    def check_polytope(self):
        problem, p = self.problem, self.p
        need((problem.ranges is None) != (problem.vertices is None), "ranges or vertices")
        if problem.ranges is not None:
            need(len(problem.ranges) == p, "one range for each parameter")
            need(all(low <= high for low, high in problem.ranges), "a bad range")
        else:
            need(p >= 1 and problem.vertices, "no vertex, or no parameter")
            need(all(len(vertex) == p for vertex in problem.vertices), "a bad vertex")
            need(len(self.measured) in (0, p), "a part of a vertex is measured")
        if problem.rates is not None:
            need(len(problem.rates) == p and all(rate >= 0 for rate in problem.rates), "rates")
        need(self.halvings <= MOST_HALVINGS, "too costly")
        need(len(self.cuts) in (0, p), "cuts for each parameter")
        if self.outline is not None:
            constant = self.by_numbers("Q") and not self.formulas.N
            need(problem.vertices and (constant or not self.adapts), "no outline here")
            need(self.outline.frame.shape[1] == p, "the frame has the wrong width")

    def check_timing(self):
        problem, delay = self.problem, self.problem.delay or ZERO
        stateless = not problem.dt and self.order == self.n
        need(problem.sample_time is None or (problem.sample_time > 0 and stateless), "sample_time")
        need(problem.X is None or stateless, "no given X here")
        need(0 <= problem.least_delay <= delay, "the delays")
        need(not (self.asks_common_x and problem.least_delay), "no common X is asked for")
        if problem.dt:
            need(0 < problem.dt[0] <= problem.dt[1] and CLOCK not in problem.parameters, "dt")
        if problem.discrete:
            need(problem.dt and problem.dt[0] == problem.dt[1], "a discrete plant has one period")
            need(all((x / problem.dt[0]).q == 1 for x in (problem.least_delay, delay)), "delays")

    def check_table(self, table, graded=False, further=()):
        """Returns the shape of its values."""
        distinct(table.parameters)
        need(set(table.parameters) <= {*self.problem.parameters, *further}, "a table of a stranger")
        need(len(table.breakpoints) == len(table.parameters), "breakpoints for each axis")
        need(table.degree == 1 or (graded and table.degree > 1), "a table of the wrong degree")
        for points in table.breakpoints:
            rising(points)
        count = prod(table.degree * (len(points) - 1) + 1 for points in table.breakpoints)
        need(len(table.values) == count, "a value for each position")
        need(len({M.shape for M in table.values}) == 1, "values of several shapes")
        return table.values[0].shape

    def read_formulas(self):
        """Sets `scope`, `functions`, `true_ends`, and the breakpoints of plant and schedule."""
        given, self.scope = self.formulas, dict.fromkeys(self.problem.parameters)
        nodes, self.functions = {"plant": [], "schedule": []}, {}
        self.breakpoints = {owner: defaultdict(set) for owner in nodes}

        def read(text, owner="plant", constant=False):
            nodes[owner].append(node := formulas.parse(text, self.scope))
            need(not (constant and formulas.parameters(node, self.scope)), "a constant varies")
            return node

        distinct([*self.scope, *(name for name, _ in given.constants + given.definitions)])
        for k, (name, text) in enumerate(given.constants + given.definitions):
            self.scope[name] = read(text, constant=k < len(given.constants))
        ends = [[read(text, constant=True) for text in pair] for pair in given.ranges or []]
        sources = [(name.replace("gain", "Ks"), getattr(given, name), "plant") for name in MATRICES]
        if self.schedule is not None:
            sources += (
                ("Ks", self.schedule.gain, "schedule"),
                ("W", self.schedule.scale, "schedule"),
            )
        for name, function in vars(self.observer).items() if self.observer else ():
            sources.append((name if name == "L" else f"model {name}", function, "schedule"))
        if factors := getattr(self.claims.well_posed, "factors", None):
            sources += [(name, function, "plant") for name, function in vars(factors).items()]
        for name, function, owner in sources:
            if isinstance(function, list):
                self.functions[name] = [[read(text, owner) for text in row] for row in function]
            elif function is not None:
                self.check_table(function)
                self.functions[name] = function
                for axis, points in zip(function.parameters, function.breakpoints, strict=True):
                    self.breakpoints[owner][axis].update(points)
        self.read_loop(read, nodes["plant"])
        parts = {
            (owner, x) for owner in nodes for node in nodes[owner] for x in formulas.parts(node)
        }
        # pi; and each call, with the sinc of a sine, or the sine and cosine of a tangent.
        self.most_calls = 1 + 2 * sum(part[0] == "call" for _, part in parts)
        # A call of a signal also has its value at the trim, and those of its slope.
        self.most_calls *= 5 if given.equations or given.controller_equations else 1
        anywhere = Cell(self, [ZERO] * self.p, 0)
        for owner, part in parts:
            if part[0] == "interp1":
                points = [anywhere.value(x).rational() for x in part[1]]
                need(all(x is not None for x in points), "a breakpoint is not rational")
                rising(points)
                self.breakpoints[owner][part[3]].update(points)
        self.true_ends = self.problem.ranges
        if given.ranges is not None:
            need(len(ends) == len(self.problem.ranges or []), "true ends for each range")
        if ends:
            self.true_ends = [[anywhere.value(x) for x in pair] for pair in ends]
            for (low, high), (a, b) in zip(self.problem.ranges, self.true_ends, strict=True):
                gaps = a - low, b - a, high - b
                need(all(anywhere.enclosed(gap) >= 0 for gap in gaps), "a range is not covered")
            self.true_ends = [[*map(anywhere.enclosed, pair)] for pair in self.true_ends]

    def read_loop(self, read, nodes):
        """Sets `k`, `trims` and `saturation`, and reads the equations."""
        problem, given, A = self.problem, self.formulas, self.functions.get("A")
        rows = A if isinstance(A, list) else A.values[0] if A else (problem.A or [[]])[0]
        self.k = len(rows)
        need(len(given.saturation) in (0, self.m), "limits for each input")
        self.saturation = [
            ends and tuple(read(text, constant=True) for text in ends)
            for ends in given.saturation or [None] * self.m
        ]
        lists = {"x": problem.states, "u": problem.inputs}
        lists["xc"] = [] if self.observed else problem.controller_states
        distinct([name for name, _ in given.trim])
        self.trims = {}
        for name, text in given.trim:
            keys = [(kind, names.index(name)) for kind, names in lists.items() if name in names]
            need(len(keys) == 1, "the trim of a stranger")
            self.trims[keys[0]] = read(text)

        def parse(text, side):
            nodes.append(formulas.parse(text, self.scope, self.atoms[side], self.steps(side)))
            known = side == "plant" or formulas.parameters(nodes[-1], self.scope) <= {
                *self.measured
            }
            need(known, "the controller uses what is not measured")
            return nodes[-1]

        equations.read(self, parse)

    def numbers_by_formulas(self, name):
        ranges = [(low, high + (low == high)) for low, high in Polytope(self).ranges]
        whole = of_ranges(ranges)
        M = self.cell(whole, whole.whole).written(name)
        need(M is not None, f"there are no formulas for {name}")
        for x in M.flat:
            affine = x.top.total_degree() <= (name in "AB") and x.variables() <= set(range(self.p))
            need(x.bottom.is_one() and affine, f"the formulas of {name} give no numbers")
        M = each(lambda x: poly(x.top), M)
        slopes = [
            each(lambda x, k=k: slope(x, k), M) * 2 / (b - a) for k, (a, b) in enumerate(ranges)
        ]
        first = each(centre, M) - sum(
            S * (a + b) / 2 for S, (a, b) in zip(slopes, ranges, strict=True)
        )
        return [first, *slopes] if name in "AB" else first

    def uses(self, *names):
        """The parameters that these functions name."""
        found = set()
        for function in filter(None, map(self.functions.get, names)):
            if isinstance(function, list):
                found.update(*(formulas.parameters(x, self.scope) for row in function for x in row))
            else:
                found.update(function.parameters)
        return found

    def check_matrices(self):
        problem, m, n, k, c = self.problem, self.m, self.n, self.k, self.order - self.n
        a, w, y = len(problem.actuators) or m, len(problem.disturbances), len(self.sensors)
        shapes = {"A": (k, k), "E": (k, k), "B": (k, a), "Bw": (k, w), "Q": (n, n), "R": (m, m)}
        shapes |= {"N": (n, m), "Ks": (m, n), "W": (m, 1), "L": (n, y), "process_noise": (n, n)}
        shapes |= {
            "Dc": (m, y),
            "Ac": (c, c),
            "Bc": (c, y),
            "Cc": (m, c),
            "measurement_noise": (y, y),
        }
        shapes |= {"model A": (n, n), "model B": (n, m), "model C": (y, n), "model D": (y, m)}
        found = {}
        for name, function in self.functions.items():
            rows = function if isinstance(function, list) else function.values[0]
            found[name] = len(rows), len(rows[0])
        for letter, names in ("y", problem.sensors), ("z", problem.outputs):
            columns = {f"C{letter}": k, f"D{letter}": a, f"D{letter}w": w}
            height = min([len(names)] + [found[name][0] for name in columns if name in found])
            shapes |= {name: (height, width) for name, width in columns.items()}
        for name, shape in found.items():
            free = (shape[0], shape[0] if name == "inner" else n)
            need(shape == shapes.get(name, free), f"{name} has the wrong shape")
        need(k <= n and not {"Q", "C"} <= set(found), "too large an A, or both Q and C")
        written = {"Q" if name == "C" else name for name in found}
        for name in "ABQR":
            if isinstance(getattr(problem, name), str):
                setattr(problem, name, self.numbers_by_formulas(name))
            else:
                need(not (name in written and self.by_numbers(name)), f"{name} is given twice")
            if not self.by_numbers(name):
                need(
                    name in written or (self.laws if name in "QR" else k == 0),
                    f"there is no {name}",
                )
                continue
            given = getattr(problem, name) if name in "AB" else [getattr(problem, name)]
            need(name in "QR" or len(given) == self.p + 1, "p + 1 matrices")
            for M in given:
                shaped(M, *shapes[name])
        if self.by_numbers("Q") and self.by_numbers("R"):
            need(semidefinite(problem.Q) and definite(problem.R), "the weights")
        need(problem.X is None or symmetric(shaped(problem.X, n, n)), "X")

    def check_controller(self):
        problem, m, n, C, given = self.problem, self.m, self.n, self.box, self.formulas
        need(problem.scheduled + (problem.box is not None) + len(self.laws) <= 1, "two controllers")
        designed = not (self.adapts or self.laws)
        need(self.schedule is None or problem.scheduled or designed, "no schedule is asked for")
        need(self.uses(*CONTROLLER) <= set(self.measured), "the gain uses what is not measured")
        dynamic = bool(given.Dc) and self.order > n
        need(all(self.has(x) == dynamic for x in ("Ac", "Bc", "Cc")), "the controller's matrices")
        need(not self.on_states or self.order == n, "a gain has no state")
        if self.observed:
            need(self.order == 2 * n and not (given.Dc or given.controller_equations), "observer")
        if self.observer is not None:
            need(self.observed and bool(self.observer.L) != bool(given.L), "the observer's gain")
            need(not (problem.dt and self.observer.D), "a digital observer has no D")
        if self.figures or any(e and e.rule != "undecided" for e in vars(self.claims).values()):
            need(self.observer or not self.observed, "the observer is missing")
            need(self.schedule or not designed, "the schedule is missing")
        tolerance = zeros(m, n)
        if problem.gain_tolerance is not None:
            tolerance = shaped(problem.gain_tolerance, m, n)
            need(given.gain and not self.observed and (tolerance >= 0).all(), "gain_tolerance")
        if C is not None:
            check_box(C, m, n)
            need(not self.adapts or (C.lower < C.upper).all(), "the box has no interior")
        need(self.adapts or problem.box is None, "only a gain that adapts has a box")
        if not self.adapts or problem.box is not None:
            ends = vars(problem.box).values() if self.adapts else (-tolerance, tolerance)
            same = map(np.array_equal, ends, vars(self.gain_box()).values())
            need(all(same) and not self.fit, "not the problem's box")

    def check_requirements(self, wanted):
        problem = self.problem
        given = {name: x for name, x in stated(wanted).items() if x is not None}
        need(set(given) - {"margins_at", "use_rates", "lenient"}, "no requirement")
        for name in "decay_rate", *LEVELS:
            need(given.get(name, 1) > 0, f"{name} is not positive")
        need(given.get("phase_margin", 0) < 180 and given.get("damping", 0) <= 1, "out of range")
        starts = wanted.initial_points
        if wanted.initial_states is not None:
            need(not starts, "a box and points")
            starts = list(vars(wanted.initial_states).values())
        shapes = {x.shape for x in starts}
        need(shapes <= {(self.n, 1)} or shapes == {(self.order, 1)}, "the initial states' shape")
        need(
            not wanted.initial_states or (half(wanted.initial_states) >= 0).all(), "initial_states"
        )
        needs = {
            "input_limit": (self.m, starts),
            "disturbance_limit": (self.w, wanted.output_limit),
            "output_limit": (len(problem.outputs), starts or wanted.disturbance_limit),
        }
        for name, (count, beside) in needs.items():
            if name in given:
                positive(given[name], count, name)
                need(beside, f"{name} alone")
        distinct(wanted.margins_at)
        need(set(wanted.margins_at) <= {*problem.inputs, *self.sensors}, "a margin at a stranger")
        if wanted.lenient is not None:
            need(outline(wanted) == outline(wanted.lenient), "the lenient record is another")


def outline(wanted):
    """What a record of requirements is, but for its rationals and names."""
    fields = {name: x for name, x in vars(wanted).items() if name != "lenient"}
    fields["initial_states"] = wanted.initial_states and list(vars(wanted.initial_states).values())
    return {
        name: x
        if x is None or isinstance(x, bool)
        else [*map(np.shape, x if isinstance(x, list) else [])]
        for name, x in fields.items()
    }
