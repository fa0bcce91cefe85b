"""The plain caption of a figure, with its few symbols set as mathematics."""

import re

from ..figures import Plate
from .document import Text
from .notation import math

_SYMBOLS = {"K*": "K^*", "d_i": "d_i", "f_i ≤ 0": "f_i ≤ 0", "f_i": "f_i", "alpha": "α", "rho": "ρ"}
_PATTERN = re.compile(rf"(?<!\S)({'|'.join(map(re.escape, _SYMBOLS))})(?=[.,;:]?(?:\s|$))")


def caption(plate: Plate) -> Text:
    parts = _PATTERN.split(plate.caption)
    return tuple(math(_SYMBOLS[x]) if k % 2 else x for k, x in enumerate(parts) if x)
