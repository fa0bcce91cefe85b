"""A figure's plain caption, with its symbols set as in the rest of the report."""

import re
from fractions import Fraction

from ...verifier.display.text import printable
from ..common.subject import Subject
from ..typeset.document import Inline, Text
from ..typeset.formula import math
from ..typeset.numbers import exact

_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]{1,3})?"


def _value(subject: Subject, place: int, number: Fraction) -> Inline:
    """A caption's numbers are rounded, unless they are the ends or the middle of a range."""
    vertices = subject.problem.vertices
    ends = [x[place] for x in vertices] if vertices else subject.plant.polytope.bounds[place]
    known = {*ends, (min(ends) + max(ends)) / 2}
    near = {x for x in known if abs(x - number) <= abs(number) / 1000}
    relation = "=" if near == {number} and not subject.written.ranges else "≈"
    return math(f"@x {relation} @value", x=subject.parameters[place], value=exact(number))


def caption(subject: Subject, plain: str) -> Text:
    names = list(map(printable, subject.problem.parameters))
    pattern = re.compile(
        rf"(?<![^ (])(?:(?<=controller, with )alpha = (?P<alpha>{_NUMBER})"
        rf"|(?P<name>{'|'.join(map(re.escape, names)) or '(?!)'}) = (?P<value>{_NUMBER})"
        r"|f_?(?P<index>i|[0-9]+) ≤ 0|(?P<symbol>K\*|d_i))(?![^ .,;:)])"
    )
    parts: list[Inline] = []
    done = 0
    for found in pattern.finditer(plain):
        parts.append(plain[done : found.start()])
        done = found.end()
        if found["alpha"]:
            parts.append(math("α ≈ @value", value=exact(Fraction(found["alpha"]))))
        elif found["value"]:
            parts.append(_value(subject, names.index(found["name"]), Fraction(found["value"])))
        elif found["index"]:
            parts.append(math(f"f_{{{found['index']}}} ≤ 0"))
        else:
            parts.append(math(found["symbol"].replace("*", "^*")))
    return (*parts, plain[done:])
