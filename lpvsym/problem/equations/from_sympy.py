"""SymPy's equations as text. A signal is a symbol, or a function of one symbol, such as x(t)."""

from dataclasses import replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from ...errors import InputError
from ..expression import Declarations, Expression
from ..expression.algebra import signal
from ..expression.from_sympy import Translator
from .parser import saturation
from .switches import refuse_switch


def equation_texts(equation: Any, declared: Declarations) -> list[str]:
    """An expression stands for the equation that it is 0, as in sympy.solve."""
    if isinstance(equation, sympy.logic.boolalg.BooleanAtom):
        raise InputError(f"SymPy has turned an equation into {equation}: pass evaluate=False to Eq")
    sides = equation.args if isinstance(equation, sympy.Eq) else (equation, sympy.S.Zero)
    pairs = zip(*map(list, sides), strict=True) if hasattr(sides[0], "shape") else [sides]
    translator = _EquationTranslator(declared)
    return [" = ".join(translator.read(side).text for side in pair) for pair in pairs]


class _EquationTranslator(Translator):
    def __init__(self, declared: Declarations) -> None:
        super().__init__(
            lambda name: declared.named(name) if name in declared.names else signal(name),
            declared.parameters,
        )

    def read(self, x: Any, depth: int = 0) -> Expression:
        if isinstance(x, sympy.Derivative):
            return self._derivative(x)
        name = x.func.__name__
        if x.args:
            refuse_switch(name, is_called=not _is_signal(x))
        if not isinstance(x, AppliedUndef) or name == "interp1":
            return super().read(x, depth)
        if name == "sat" and len(x.args) == 3:
            return saturation(*(self.read(argument, depth + 1) for argument in x.args))
        if name == "next" and len(x.args) == 1:
            return _next(self.read(x.args[0], depth + 1))
        if len(x.args) == 1 and str(x.args[0]) in ("t", "k", "n"):
            return self.named(name)
        if len(x.args) == 1 and str(x.args[0]) in ("k + 1", "n + 1"):
            return _next(self.named(name))
        raise InputError(
            f"{x} is not known: a signal is x(t) or x(k), its next value x(k + 1), and a limit "
            'Function("sat")(x, low, high)'
        )

    def _derivative(self, x: Any) -> Expression:
        if not (_is_signal(x.expr) or x.expr.is_Symbol) or {*map(str, x.variables)} != {"t"}:
            raise InputError(f"{x} must be the derivative of one signal by t: call doit() first")
        found = self.read(x.expr)
        return replace(found, text=found.text + "'" * len(x.variables), form=None)


def _is_signal(x: Any) -> bool:
    return isinstance(x, AppliedUndef) and len(x.args) == 1 and x.args[0].is_Symbol


def _next(state: Expression) -> Expression:
    return replace(state, text=f"next({state.text})", form=None)
