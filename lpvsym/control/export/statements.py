"""A program as C: the statements of a function, and the tables and helpers that they use."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import assert_never

from flint import arb, ctx

from .precision import DOUBLE, Precision
from .program import (
    CONSTANT_BITS,
    Argument,
    Constant,
    Operation,
    Operator,
    Parameter,
    Step,
    StraightLine,
    TableCell,
    TableValue,
    central,
    fraction,
    operands,
)
from .text import comment, filled, initialiser, statement

_SUM, _PRODUCT, _SIGNED, _ATOM = range(4)
_BINARY = {
    Operator.ADD: _SUM,
    Operator.SUBTRACT: _SUM,
    Operator.MULTIPLY: _PRODUCT,
    Operator.DIVIDE: _PRODUCT,
}
# A longer expression is given a variable, as compilers limit the nesting of parentheses.
_LONGEST = 600
# What a call adds to the stack, in reals and in bytes: values that wait, and a helper's frame.
_CALL = 6, 32


@dataclass(frozen=True)
class Assignment:
    """`target = ` the step at `place`, under a comment if there is one."""

    target: str
    place: int
    about: str | None = None


@dataclass(frozen=True)
class Function:
    """A body, with the most stack that its variables take."""

    body: str
    stack: int


def _is_call(step: Step, precision: Precision) -> bool:
    """On a small processor, even the arithmetic of double precision is done by a library."""
    if isinstance(step, Operation):
        return precision is DOUBLE or step.operator not in (*_BINARY, Operator.NEGATE)
    return isinstance(step, TableValue)


def rounded_inward(limit: arb, is_lower: bool, precision: Precision) -> float:
    """A constant limit as the code has it, so that no signal passes the one that was proved."""
    with ctx.workprec(CONSTANT_BITS):
        end = fraction(limit.upper() if is_lower else limit.lower())
    return precision.above(end) if is_lower else precision.below(end)


def _argument_of(step: Step) -> str | None:
    if isinstance(step, Parameter):
        return "rho"
    return step.name if isinstance(step, Argument) else None


class Writer:
    """Writes functions of one program. `preamble` then gives what has to stand before them.

    A parameter is read from `rho` and clipped to `ranges`.
    """

    def __init__(
        self, program: StraightLine, ranges: Sequence[tuple[float, float]], precision: Precision
    ) -> None:
        self._program, self._ranges, self._precision = program, ranges, precision
        self._arrays: dict[str, Sequence[arb]] = {}
        self._helpers: set[str] = set()

    def preamble(self) -> str:
        fields: dict[str, object] = {"f": self._precision.suffix}
        helpers = (f"{filled(name, fields)}\n" for name in sorted(self._helpers))
        arrays = (
            f"static const real {name}[{len(values)}] = "
            f"{initialiser([*map(central, values)], self._precision.exact)};\n"
            for name, values in self._arrays.items()
        )
        return "".join([*helpers, *arrays, "\n" * bool(self._arrays)])

    def function(self, assignments: Sequence[Assignment], arguments: Sequence[str]) -> Function:
        """The body of a function with these arguments, which it need not all read."""
        steps, size = self._program.steps, self._precision.size
        results = [assignment.place for assignment in assignments]
        places = self._program.needed(results)
        uses = Counter([*results, *(k for place in places for k in operands(steps[place]))])
        texts: dict[int, tuple[str, int]] = {}
        read = {_argument_of(steps[place]) for place in places}
        lines, stack = [statement(f"(void){name};") for name in arguments if name not in read], 0
        for place in places:
            step = steps[place]
            text, rank = self._expression(place, texts)
            if isinstance(step, TableCell):
                lines.append(statement(f"const cell c{place}[] = {text};"))
                text, stack = (
                    f"c{place}, {len(step.operands)}",
                    stack + (8 + size) * len(step.operands),
                )
            elif not isinstance(step, Constant | Argument) and (uses[place] > 1 or text[_LONGEST:]):
                lines.append(statement(f"const real t{place} = {text};"))
                text, rank, stack = f"t{place}", _ATOM, stack + size
            elif isinstance(step, Argument) and uses[place] > 1:
                stack += size  # the compiler may load it once, and keep it
            texts[place] = text, rank
        for assignment in assignments:
            if assignment.about is not None:
                lines.append(f"{comment(assignment.about, '    ')}\n")
            lines.append(statement(f"{assignment.target} = {texts[assignment.place][0]};"))
        if any(_is_call(steps[place], self._precision) for place in places):
            stack += _CALL[0] * size + _CALL[1]
        return Function("".join(lines), stack)

    def _expression(self, place: int, texts: dict[int, tuple[str, int]]) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        match step := self._program.steps[place]:
            case Constant(value):
                numeral = self._precision.exact(central(value))
                return numeral, _SIGNED if numeral.startswith("-") else _ATOM
            case Parameter(index):
                low, high = map(self._precision.exact, self._ranges[index])
                return f"clip(rho[{index}], {low}, {high})", _ATOM
            case Argument(name, index):
                return name if index is None else f"{name}[{index}]", _ATOM
            case Operation(Operator.SATURATE, (argument, low, high)):
                self._helpers.add("saturate.c")
                ends = (
                    self._limit(low, texts, is_lower=True),
                    self._limit(high, texts, is_lower=False),
                )
                return f"saturate({texts[argument][0]}, {', '.join(ends)})", _ATOM
            case Operation(operator, inputs):
                return self._operation(operator, [texts[k] for k in inputs])
            case TableCell(positions, breakpoints):
                self._helpers.add("lookup.c")
                cells = []
                for axis, (k, points) in enumerate(zip(positions, breakpoints, strict=True)):
                    name, stride = f"AXIS_{place}_{axis}", prod(map(len, breakpoints[axis + 1 :]))
                    self._arrays[name] = points
                    cells.append(f"locate({name}, {len(points)}, {stride}, {texts[k][0]})")
                return f"{{{', '.join(cells)}}}", _ATOM
            case TableValue((grid,), values):
                self._arrays[f"TABLE_{place}"] = values
                return f"lookup(TABLE_{place}, {texts[grid][0]})", _ATOM
            case _:
                assert_never(step)

    def _limit(self, place: int, texts: dict[int, tuple[str, int]], is_lower: bool) -> str:
        if (value := self._program.constant(place)) is None:
            return texts[place][0]
        return self._precision.exact(rounded_inward(value, is_lower, self._precision))

    def _operation(self, operator: Operator, inputs: list[tuple[str, int]]) -> tuple[str, int]:
        def operand(k: int, least: int) -> str:
            text, rank = inputs[k]
            return text if rank >= least else f"({text})"

        if operator in _BINARY:
            rank = _BINARY[operator]
            return f"{operand(0, rank)} {operator.value} {operand(1, rank + 1)}", rank
        if operator is Operator.NEGATE:
            return f"-{operand(0, _ATOM)}", _SIGNED
        argument, f = inputs[0][0], self._precision.suffix
        if operator is Operator.SINC:
            self._helpers.add("sinc.c")
            return f"sine_ratio({argument})", _ATOM
        if operator is Operator.SQRT:  # rounding may take an argument below 0
            argument = f"fmax{f}({argument}, 0)"
        return f"{operator.value}{f}({argument})", _ATOM
