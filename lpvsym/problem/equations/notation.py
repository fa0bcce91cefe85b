"""The many ways to write a derivative or a next value, each as one token.

derivative   x'  x''  ẋ  dx/dt  d(x)/dt  d/dt(x)  der(x)  diff(x, t)
next value   next(x)  x[k+1]  x(k+1)
the signal   x  x(t)  x[k]  x(k)
"""

import re
import unicodedata
from collections.abc import Collection, Sequence

from ...errors import InputError
from ..expression.printer import CALLS
from ..expression.tokens import Token
from ..source import quoted

# The kinds of the tokens for x', x'' and next(x). The text of each is the name of x.
FIRST, SECOND, NEXT = "derivative", "second derivative", "next value"

_MARKS = {"'": 1, "′": 1, "″": 2, "\N{COMBINING DOT ABOVE}": 1, "\N{COMBINING DIAERESIS}": 2}
INDICES = ("k", "n")
# X stands for the signal's name.
_SPELLINGS = [
    ("next ( X )", NEXT),
    ("der ( X )", FIRST),
    ("diff ( X , t )", FIRST),
    ("d ( X ) / dt", FIRST),
    ("d / dt ( X )", FIRST),
    *((f"X {a} {k} + 1 {b}", NEXT) for k in INDICES for a, b in ("[]", "()")),
    *((f"X {a} {k} {b}", "name") for k in (*INDICES, "t") for a, b in ("[]", "()")),
]
_EARLIER = re.compile(r"[(\[] [knt] - \S+ [)\]]")


def with_rates(
    tokens: Sequence[Token], declared: Collection[str], differences: bool
) -> list[Token]:
    """A spelling does not count if one of its words is `declared`: a(k) then lacks its *."""
    found: list[Token] = []
    at = 0
    while at < len(tokens):
        token, length = _spelt(tokens, at, declared, has_dt=differences and at > 0)
        at += length
        if token.kind in _MARKS and found and found[-1].kind in ("name", FIRST, SECOND):
            token = _marked(found.pop(), _MARKS[token.kind])
            after = [x.text for x in tokens[at : at + 3]]
            at += 3 * (after == ["(", "t", ")"] and "t" not in declared)
        found.append(token)
    return found


def _spelt(
    tokens: Sequence[Token], at: int, declared: Collection[str], has_dt: bool
) -> tuple[Token, int]:
    """The token that starts here, and how many of the typed ones it takes."""
    token = tokens[at]
    if token.kind != "name" or token.text in declared:
        return token, 1
    for spelling, kind in _SPELLINGS:
        words = spelling.split()
        typed = tokens[at : at + len(words)]
        if len(typed) == len(words) and all(map(_fits, words, typed)):
            name = typed[words.index("X")].text
            if name not in CALLS and not any(x in declared for x in words if x != "X"):
                return Token(kind, name, token.start, typed[-1].end), len(words)
    after = [x.text for x in tokens[at + 1 : at + 6]]
    has_dt |= "dt" in declared  # and then de/dt is a quotient
    if after[:2] == ["/", "dt"] and re.fullmatch("d.+", token.text) and not has_dt:
        return Token(FIRST, token.text[1:], token.start, tokens[at + 2].end), 3
    if _EARLIER.fullmatch(" ".join(after)) and token.text not in CALLS and after[1] not in declared:
        raise InputError(
            f"an earlier value of {quoted(token.text)} needs a state of its own, as in "
            f"next(previous) = {token.text}; the input's lag is delay, in [controller]"
        )
    letter, *accent = list(unicodedata.normalize("NFD", token.text))
    if token.end - token.start == 1 == len(accent) and accent[0] in _MARKS:
        return _marked(token._replace(text=letter), _MARKS[accent[0]]), 1
    return token, 1


def _fits(word: str, token: Token) -> bool:
    return token.kind == "name" if word == "X" else token.text == word


def _marked(token: Token, count: int) -> Token:
    """The signal or its derivative, differentiated so many more times."""
    kinds = ("name", FIRST, SECOND)
    order = kinds.index(token.kind) + count
    if order >= len(kinds):
        raise InputError(
            f"a third derivative of {quoted(token.text)} needs a state for the first, as in "
            f"{token.text}' = rate"
        )
    return token._replace(kind=kinds[order])
