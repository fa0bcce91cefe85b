r"""The notation in which the report's own fixed formulas are written.

It is a little of TeX, with Unicode signs: `A_K^⊤ X + X A_K ≺ 0`. `@name` stands for a formula
given by keyword. The user's text never passes through here.
"""

import re
from collections.abc import Mapping

from .formula import QUAD, THIN, Accent, Atom, Formula, Grid, Ratio, Script, row

_TOKEN = re.compile(r'@[a-z]+|\\[A-Za-z]+|\\.|"[^"]*"|[0-9]+(?:\.[0-9]+)?|\S')
_OPERATORS = "+−×·±"
_RELATIONS = "=<>≤≥≺≻⪯⪰∈≈≠→"
_COMMANDS = {
    r"\:": Atom("relation", ":"),
    r"\,": THIN,
    r"\quad": QUAD,
    r"\{": Atom("mark", "{"),
    r"\}": Atom("mark", "}"),
}


def math(source: str, /, **values: Formula | int) -> Formula:
    """The formula written in `source`."""
    tokens = _TOKEN.findall(source.replace("-", "−"))
    return _sequence(["}", *reversed(tokens)], values)


def _sequence(tokens: list[str], values: Mapping[str, Formula | int]) -> Formula:
    """Read up to the closing brace. `tokens` is a stack."""
    parts: list[Formula] = []
    while (token := tokens.pop()) != "}":
        if token in ("_", "^"):
            base, script = parts.pop(), _item(tokens.pop(), tokens, values)
            old = base if isinstance(base, Script) else Script(base)
            below, above = (script, old.above) if token == "_" else (old.below, script)
            parts.append(Script(old.base, below, above))
        elif token == "−" and (not parts or _opens(parts[-1])):
            parts.append(Atom("sign", token))
        else:
            parts.append(_item(token, tokens, values))
    return parts[0] if len(parts) == 1 else row(*parts)


def _opens(before: Formula) -> bool:
    return isinstance(before, Atom) and (
        before.kind in ("relation", "space") or before.text in ("(", "[", ",")
    )


def _item(token: str, tokens: list[str], values: Mapping[str, Formula | int]) -> Formula:
    def argument() -> Formula:
        return _item(tokens.pop(), tokens, values)

    if token == "{":
        return _sequence(tokens, values)
    if token[0] == "@":
        value = values[token[1:]]
        return Atom("number", str(value)) if isinstance(value, int) else value
    if token[0] == '"':
        return Atom("text", token[1:-1])
    if token in _COMMANDS:
        return _COMMANDS[token]
    if token == r"\frac":
        return Ratio(argument(), argument())
    if token == r"\block":
        return Grid(((argument(), argument()), (argument(), argument())))
    if token in (r"\dot", r"\underline", r"\overline"):
        return Accent(argument(), token[1:])
    if token[0] == "\\":
        return Atom("function", token[1:])
    if token[0].isdigit():
        return Atom("number", token)
    if token in _OPERATORS or token in _RELATIONS:
        return Atom("operator" if token in _OPERATORS else "relation", token)
    return Atom("letter" if token.isalpha() else "mark", token)
