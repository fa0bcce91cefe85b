"""One side of an equation, as an expression.

atom = ... | signal | derivative | next value | "sat(" sum "," sum "," sum ")"
"""

from collections.abc import Sequence

from ...errors import InputError
from ..expression import Declarations, Expression
from ..expression.algebra import Precedence, made_of, signal
from ..expression.parser import Parser, hidden
from ..expression.printer import spelt
from ..expression.tokens import Token
from ..source import quoted
from .notation import FIRST, NEXT

_SAT = "write sat(x, low, high), with both limits"


def parse_side(tokens: Sequence[Token], names: Declarations) -> Expression:
    return names.checked(_TypedEquationParser(tokens, names).whole())


def saturation(argument: Expression, low: Expression, high: Expression) -> Expression:
    text = f"sat({argument.text},{low.text},{high.text})"
    return made_of(text, Precedence.ATOM, None, argument, low, high)


class _TypedEquationParser(Parser):
    def atom(self, depth: int) -> Expression:
        if token := self.take(FIRST, NEXT):
            name = spelt(token.text)
            text = f"{name}'" if token.kind == FIRST else f"next({name})"
            return made_of(text, Precedence.ATOM, None, signal(token.text))
        return super().atom(depth)

    def named(self, token: Token, depth: int) -> Expression:
        if token.text != "sat" or self.tokens[self.at].kind != "(":
            return super().named(token, depth)
        if "sat" in self.declared.names:
            raise hidden("sat")
        arguments = []
        for opening in "(,,":
            if not self.take(opening):
                raise InputError(_SAT)
            arguments.append(self.sum(depth + 1))
        if not self.take(")"):
            raise InputError(_SAT)
        moves, *limits_move = (x.parameters - {*self.declared.parameters} for x in arguments)
        if not moves:
            raise InputError("sat limits a signal; to limit a parameter, write interp1")
        if moving := set[str]().union(*limits_move):
            raise InputError(
                f"the limits of sat may use parameters alone, and not {quoted(min(moving))}"
            )
        return saturation(*arguments)

    def unexpected(self) -> InputError:
        kind = self.tokens[self.at].kind
        if kind in (FIRST, NEXT):
            return InputError(f"write * for a product, before the {kind}")
        if kind == "%":
            return InputError('unexpected "%"; a comment starts with #')
        return super().unexpected()
