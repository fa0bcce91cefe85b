"""Whether a loop has limits or nonlinear terms, which make its results local."""

import re
from collections.abc import Iterator

from ..findings import Findings
from ..model.design import Design
from ..model.formulas.formula import Node
from ..model.problem import Problem

# A longer equation is named by its number.
_LONGEST_QUOTE = 100
_QUOTED_NAME = r"`(?:[^`]|``)+`"


def is_curved(design: Design) -> bool:
    """Whether some formula is not linear in its signals, even where no limit acts."""

    def has_signals(node: Node) -> bool:
        return max(node.uses, default=0) >= design.first

    waiting = [*design.residuals.values(), *design.actuators, *design.sensors, *design.outputs]
    waiting += [*design.inputs, *design.updates]
    seen = set[Node]()
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            moving = [*filter(has_signals, node.arguments)]
            if node.kind not in ("+", "name", "sat") and len(moving) > (node.kind == "*"):
                return True
            waiting += moving
    return False


def is_nonlinear(verdict: Findings) -> bool:
    design = verdict.plant.design
    has_limits = design.saturations or any(verdict.problem.written.saturation)
    return bool(has_limits) or is_curved(design)


def linearised(verdict: Findings) -> str:
    """A space and what marks a figure of a nonlinear loop's linearisation."""
    return " (linearised at the trim)" * is_nonlinear(verdict)


def spaced(equation: str) -> str:
    """A stored equation has no spaces. These are the ones that a person would type."""
    spacing = {"=": " = ", "+": " + ", "-": " - ", ",": ", "}
    pattern = rf"{_QUOTED_NAME}|(?<![\w.])[0-9.]+e-?[0-9]+|[=,]|(?<=[\w)'`])[-+]"
    return re.sub(pattern, lambda found: spacing.get(found[0], found[0]), equation)


def with_unit(problem: Problem, name: str) -> str:
    unit = dict(problem.units).get(name)
    return f"{name} in {unit}" if unit else name


def limits(problem: Problem) -> Iterator[str]:
    """Each saturation, as the problem states it."""
    written, units = problem.written, dict(problem.units)
    for name, ends in zip(problem.inputs, written.saturation, strict=False):
        if ends is not None:
            yield f"the input {with_unit(problem, name)} is limited to [{ends[0]}, {ends[1]}]"
    parts = ("plant", written.equations), ("controller", written.controller_equations)
    for part, equations in parts:
        for number, equation in enumerate(equations, 1):
            if re.search(r"\bsat\(", re.sub(_QUOTED_NAME, "", equation)):
                name = equation.partition("=")[0].rstrip("'")
                unit = f", with {with_unit(problem, name)}" * (name in units)
                is_short = len(equation) <= _LONGEST_QUOTE
                shown = spaced(equation) + unit if is_short else f"those of its equation {number}"
                yield f"the {part} has {shown}"
