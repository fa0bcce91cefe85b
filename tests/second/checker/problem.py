"""The conditions on a problem, its schedule and its box, and what the rules derive from them."""

from collections import defaultdict
from functools import cache
from itertools import pairwise
from math import prod

import numpy as np

from tests.second.checker import formulas
from tests.second.checker.algebra import (
    check_box,
    definite,
    half,
    semidefinite,
    shaped,
    symmetric,
    zeros,
)
from tests.second.checker.grammar import MATRICES, NO_FORMULAS, need
from tests.second.checker.plant import Cell
from tests.second.checker.polynomials import ZERO

MOST_HALVINGS = 8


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
        self.own_gain = self.formulas.gain is not None
        self.h, self.tau = problem.sample_time or ZERO, problem.delay or ZERO
        self.cell = cache(self.cell)
        self.check_names()
        self.check_polytope()
        self.read_formulas()
        self.check_matrices()
        self.check_controller()
        if problem.requirements is not None:
            self.check_requirements(problem.requirements)

    def cell(self, root, part):
        return Cell(self, root(part), len(part))

    def gain_box(self):
        need(self.box is not None, "there is no box")
        return self.box

    def by_numbers(self, name):
        given = getattr(self.problem, name)
        return given is not None and len(given) > 0

    def check_names(self):
        problem = self.problem
        for field in "parameters", "states", "inputs", "disturbances", "outputs":
            distinct(getattr(problem, field))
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
            need(problem.vertices and (self.own_gain or self.by_numbers("Q")), "no outline here")
            need(self.outline.frame.shape[1] == p, "the frame has the wrong width")

    def check_table(self, table, graded=False):
        """Returns the shape of its values."""
        distinct(table.parameters)
        need(set(table.parameters) <= set(self.problem.parameters), "a table of a stranger")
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
        for name, function, owner in sources:
            if isinstance(function, list):
                self.functions[name] = [[read(text, owner) for text in row] for row in function]
            elif function is not None:
                self.check_table(function)
                self.functions[name] = function
                for axis, points in zip(function.parameters, function.breakpoints, strict=True):
                    self.breakpoints[owner][axis].update(points)
        parts = {
            (owner, x) for owner in nodes for node in nodes[owner] for x in formulas.parts(node)
        }
        # pi; and each call, with the sinc of a sine, or the sine and cosine of a tangent.
        self.most_calls = 1 + 2 * sum(part[0] == "call" for _, part in parts)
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
        problem, m, n = self.problem, self.m, self.n
        w, z = len(problem.disturbances), len(problem.outputs)
        shapes = dict.fromkeys("AEQ", (n, n)) | {"B": (n, m), "R": (m, m), "Ks": (m, n)}
        shapes |= {"W": (m, 1), "Bw": (n, w), "Cz": (z, n), "Dz": (z, m)}
        for name, function in self.functions.items():
            rows = function if isinstance(function, list) else function.values[0]
            shape = len(rows), len(rows[0])
            need(shape == shapes.get(name, (shape[0], n)), f"{name} has the wrong shape")
        need(not {"Q", "C"} <= set(self.functions), "both Q and C")
        written = {name.replace("C", "Q") for name in self.functions}
        for name in "ABQR":
            if not self.by_numbers(name):
                need(name in written or (self.own_gain and name in "QR"), f"there is no {name}")
                continue
            given = getattr(problem, name) if name in "AB" else [getattr(problem, name)]
            need(name in "QR" or len(given) == self.p + 1, "p + 1 matrices")
            for M in given:
                shaped(M, *shapes[name])
        if self.by_numbers("Q") and self.by_numbers("R"):
            need(semidefinite(problem.Q) and definite(problem.R), "the weights")
        need(problem.X is None or symmetric(shaped(problem.X, n, n)), "X")
        self.given_twice = [name for name in "ABQR" if name in written and self.by_numbers(name)]

    def check_controller(self):
        problem, m, n, C = self.problem, self.m, self.n, self.box
        need(problem.scheduled + (problem.box is not None) + self.own_gain <= 1, "two controllers")
        need(self.schedule is None or problem.scheduled, "no schedule is asked for")
        need(self.uses("Ks", "W") <= set(self.measured), "the gain uses what is not measured")
        need(problem.sample_time is None or self.h > 0, "sample_time")
        need(self.tau >= 0, "delay")
        tolerance = zeros(m, n)
        if problem.gain_tolerance is not None:
            tolerance = shaped(problem.gain_tolerance, m, n)
            need(self.own_gain and (tolerance >= 0).all(), "gain_tolerance")
        if C is not None:
            check_box(C, m, n)
            need(self.own_gain or (C.lower < C.upper).all(), "the box has no interior")
        if self.own_gain or problem.box is not None:
            ends = (-tolerance, tolerance) if self.own_gain else vars(problem.box).values()
            same = map(np.array_equal, ends, vars(self.gain_box()).values())
            need(all(same) and not self.fit, "not the problem's box")

    def check_requirements(self, wanted):
        problem = self.problem
        given = {name: x for name, x in vars(wanted).items() if x is not None}
        need(set(given) != {"use_rates"}, "no requirement")
        for name in "decay_rate", "disk_margin", "gain_margin", "phase_margin", "l2_gain":
            need(given.get(name, 1) > 0, f"{name} is not positive")
        need(given.get("phase_margin", 0) < 180, "phase_margin")
        need(("input_limit" in given) == ("initial_states" in given), "limit and states")
        need(("disturbance_limit" in given) == ("output_limit" in given), "limits go together")
        if "input_limit" in given:
            positive(wanted.input_limit, self.m, "input_limit")
            need((half(check_box(wanted.initial_states, self.n, 1)) >= 0).all(), "initial_states")
        if "output_limit" in given:
            positive(wanted.disturbance_limit, len(problem.disturbances), "disturbance_limit")
            positive(wanted.output_limit, len(problem.outputs), "output_limit")
