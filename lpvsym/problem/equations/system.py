"""The equations of a plant or of a controller: their states, their signals and their text."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ...errors import InputError
from .. import limits
from ..expression import Declarations, Expression
from ..expression.algebra import signal
from ..expression.parser import UnknownName
from ..expression.printer import CALLS, spelt
from ..expression.tokens import Token
from ..faults import each
from ..source import place, quoted
from .lines import Line, read_lines
from .notation import FIRST, INDICES, NEXT, SECOND, with_rates
from .parser import parse_side
from .switches import refuse_switch

_RATE_NAME = re.compile(r"(\w+?)_?(?:dot|next|new|plus)|d_?(\w+?)(?:_?dt)?")


@dataclass(frozen=True)
class Equation:
    """`where` names it in a message. It may be the definition of the `signal`."""

    where: str
    signal: str | None
    left: Expression
    right: Expression

    @property
    def text(self) -> str:
        """As a certificate holds it. There, a name alone on the left is always being defined."""
        left, right = self.left.text, self.right.text
        is_name = re.fullmatch(r"[A-Za-z_]\w*|`(?:[^`]|``)+`", left)
        return f"{right}={left}" if is_name and self.signal is None else f"{left}={right}"

    def gives(self, name: str) -> bool:
        """Whether it defines this signal, or holds the derivative or next value of this state."""
        word = re.escape(spelt(name))
        return self.signal == name or bool(
            re.search(rf"(?<!\w)({word}'|next\({word}\))", self.text)
        )

    @property
    def parameters(self) -> frozenset[str]:
        """With the signals, which vary too."""
        return self.left.parameters | self.right.parameters


@dataclass(frozen=True)
class _Sides:
    where: str
    left: Sequence[Token]
    right: Sequence[Token]

    @property
    def rates(self) -> list[Token]:
        return [x for x in (*self.left, *self.right) if x.kind in (FIRST, SECOND, NEXT)]

    @property
    def subject(self) -> str | None:
        """The name that stands alone on the left."""
        return self.left[0].text if [x.kind for x in self.left] == ["name"] else None


@dataclass(frozen=True)
class EquationSet:
    """Equations whose names are not yet looked up. With none, it is false.

    Unless it `shows_order`, the user cannot tell from them in which order the states appear.
    """

    where: str
    sides: Sequence[_Sides] = ()
    differences: bool = False
    shows_order: bool = True

    def __bool__(self) -> bool:
        return bool(self.sides)

    @property
    def states(self) -> tuple[str, ...]:
        """The names that have a derivative or a next value, as those appear."""
        return tuple(dict.fromkeys(x.text for sides in self.sides for x in sides.rates))

    @property
    def assigned(self) -> set[str]:
        """The names that stand alone on a left side, with no derivative on the right."""
        return {x.subject for x in self.sides if x.subject and not x.rates}

    def equations(self, declared: Declarations, variables: Collection[str]) -> list[Equation]:
        """`variables` are the states, and the signals that come from outside."""
        for name in (x for x in variables if self and x in declared.names):
            raise InputError(
                f"{self.where}: {quoted(name)} is both a signal and a parameter or a constant: "
                "rename one of them"
            )
        defined: dict[str, _Sides] = {}
        for sides in self.sides:
            with place(sides.where):
                if subject := self._defined_by(sides, declared, variables, defined):
                    defined[subject] = sides
        clock = ["dt"] if self.differences and "dt" not in declared.names else []
        moving = _moving(variables, defined)
        signals = {name: signal(name, name in moving) for name in (*variables, *defined, *clock)}
        names = declared.with_signals(signals)

        def parsed(sides: _Sides) -> Equation:
            name = sides.subject if defined.get(sides.subject or "") is sides else None
            with place(sides.where):
                try:
                    left, right = (parse_side(x, names) for x in (sides.left, sides.right))
                except UnknownName as error:
                    raise InputError(f"{error}{self._advice(error.name, defined)}") from None
            return Equation(sides.where, name, left, right)

        return each(parsed, self.sides)

    def _defined_by(
        self,
        sides: _Sides,
        declared: Declarations,
        variables: Collection[str],
        defined: Collection[str],
    ) -> str | None:
        """In force = m*v', a known name stands alone, and is not being defined."""
        name = sides.subject
        if name in defined:
            raise InputError(f"{quoted(name or '')} is defined twice")
        if name is None or not (name in variables or name in declared.names):
            return name
        if sides.rates:
            return None
        if name in self.states:
            raise InputError(
                f"{quoted(name)} is a state, so only its {self.rate_of(name)} can be given"
            )
        kind = "comes from outside" if name in variables else "is a parameter or a constant"
        raise InputError(f"{quoted(name)} {kind}, and cannot be defined here")

    def rate_of(self, name: str) -> str:
        return f"next({name})" if self.differences else f"{name}'"

    def _advice(self, name: str, defined: Collection[str]) -> str:
        """What the user may have meant by a name that is never defined."""
        for other in defined:
            if (found := _RATE_NAME.fullmatch(other)) and name in found.groups():
                return f". If it is a state, write {self.rate_of(name)} in place of {other}"
        if name in ("dt", "t"):
            return ". The equations cannot use the time, and only a difference equation has dt"
        if self.where.startswith("controller"):
            return ". A controller reads the plant's sensors, and its own references"
        return ". An input or a disturbance must be listed in [plant]"


def _moving(variables: Collection[str], defined: Mapping[str, _Sides]) -> set[str]:
    """The variables, and the signals that depend on any."""
    uses = {name: {token.text for token in sides.right} for name, sides in defined.items()}
    found = set(variables)
    while new := {name for name in uses.keys() - found if uses[name] & found}:
        found |= new
    return found


def read_system(
    value: object, where: str, declared: Declarations, differences: bool, source: str
) -> EquationSet:
    """`source` is the text of the file, by which lines are counted."""
    if value is None:
        return EquationSet(where, (), differences)
    lines = read_lines(value, where, declared, source)
    if len(lines) > limits.CONSTANTS:
        raise InputError(f"{where}: has more than the limit of {limits.CONSTANTS} equations")
    sides = each(lambda line: _sides(line, declared.names, differences), lines)
    # Where k or n is a signal, u(n) is no sample of u: it lacks its *.
    if indices := {x.text for one in sides for x in (*one.left, *one.right)} & {*INDICES}:
        each(lambda line: _check_indices(line, indices), lines)
    first_order = list(_first_order(sides, declared))
    is_typed = all(isinstance(x, str) for x in (value if isinstance(value, list) else [value]))
    sorted_by_sympy = not is_typed and any(len({x.text for x in one.rates}) > 1 for one in sides)
    added_speeds = len(first_order) - len(sides)
    return EquationSet(where, first_order, differences, added_speeds < 2 and not sorted_by_sympy)


def _sides(line: Line, declared: Collection[str], differences: bool) -> _Sides:
    with place(line.where):
        for token, after in pairwise([*line.tokens, line.tokens[-1]]):
            if token.text not in declared and not token.is_ticked:
                refuse_switch(token.text, after.kind == "(")
        tokens = with_rates(line.tokens, declared, differences)
        kinds = [token.kind for token in tokens]
        if "=" not in kinds:
            raise InputError("an equation needs =")
        split = kinds.index("=")
        left, right = tokens[:split], tokens[split + 1 :]
        # Modelica and Maple write :=, and MATLAB's symbolic equations ==.
        left = left[:-1] if kinds[split - 1] == ":" else left
        right = right[1:] if kinds[split + 1 : split + 2] == ["="] else right
        if any(token.kind == "=" for token in right):
            raise InputError("has more than one =: give each equation a line of its own")
        if [x.kind for x in left] in (["name", "+"], ["name", "-"]):
            name = left[0].text
            raise InputError(f"write the whole of the next value, as next({name}) = {name} + ...")
        sides = _Sides(line.where, left, right)
        for rate in sides.rates:
            _check_rate(rate, line.where.partition(".")[0], differences, declared)
        return sides


def _check_indices(line: Line, signals: Collection[str]) -> None:
    for name, bracket, index in zip(line.tokens, line.tokens[1:], line.tokens[2:], strict=False):
        is_call = name.kind == "name" and bracket.kind == "(" and index.text in signals
        if is_call and name.text not in (*CALLS, "sat", "next", "der", "diff", "d", "dt"):
            raise InputError(
                f"{line.where}: {quoted(index.text)} is a signal: write * for a product, or "
                f"{name.text}[{index.text}] for a sample"
            )


def _check_rate(rate: Token, table: str, differences: bool, declared: Collection[str]) -> None:
    name = rate.text
    if name in declared:
        raise InputError(f"{quoted(name)} is a parameter or a constant, and has no {rate.kind}")
    if rate.kind == NEXT and not differences:
        raise InputError(f"next({name}) needs a period: give dt in [{table}]")
    if rate.kind != NEXT and differences:
        raise InputError(
            f"with dt, the {table}'s equations are difference equations: write the step that it "
            f"takes, such as next({name}) = {name} + dt*(...)"
            + "; for a continuous plant under a digital controller, put dt in [controller]"
            * (table == "plant")
        )


def _first_order(system: Sequence[_Sides], declared: Declarations) -> Iterator[_Sides]:
    """With x'', x' becomes a state: the v of an equation x' = v, or else a new one, x_dot."""
    seconds = {x.text: sides for sides in system for x in sides.rates if x.kind == SECOND}
    taken = {*declared.names, *(sides.subject for sides in system)}
    links = {name: sides for sides in system if (name := _link(sides)) in seconds}
    speeds = {name: f"{name}_dot" for name in seconds}
    for name, sides in links.items():
        speeds[name] = next(x.text for x in (*sides.left, *sides.right) if x.kind == "name")
    for name in seconds.keys() - links.keys():
        if speeds[name] in taken:
            raise InputError(f"{seconds[name].where}: name the state {name}', as in {name}' = rate")

    def lowered(token: Token) -> Token:
        if token.kind not in (FIRST, SECOND) or token.text not in speeds:
            return token
        kind = FIRST if token.kind == SECOND else "name"
        return token._replace(kind=kind, text=speeds[token.text])

    for sides in system:
        for rate in sides.rates:
            if rate.kind == SECOND and rate.text not in links:
                speed = rate._replace(kind="name", text=speeds[rate.text])
                links[rate.text] = _Sides(sides.where, [rate._replace(kind=FIRST)], [speed])
                yield links[rate.text]
        if any(sides is link for link in links.values()):
            yield sides
        else:
            yield replace(
                sides, left=[*map(lowered, sides.left)], right=[*map(lowered, sides.right)]
            )


def _link(sides: _Sides) -> str | None:
    """The x of an equation x' = v."""
    kinds = sorted(x.kind for x in (*sides.left, *sides.right))
    return sides.rates[0].text if kinds == [FIRST, "name"] else None
