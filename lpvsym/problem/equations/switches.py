"""Switches, which no proof covers, and the use of sat that does the same job."""

from ...errors import InputError
from ..source import quoted

_CLAMP = "write sat(x, low, high)"
_CONDITION = (
    "for a limit, write sat(x, low, high). In place of conditional integration, write "
    "back-calculation: u = sat(wanted, low, high) and next(i) = i + dt*(e + kaw*(u - wanted)); "
    "or clamp the integrator: next(i) = sat(i + dt*e, low, high)"
)
_REMEDIES = {
    "max": "for max(x, low), write sat(x, low, high) with a high that x never reaches",
    "min": "for min(x, high), write sat(x, low, high) with a low that x never reaches",
    "abs": "for |x| up to X, write 2*sat(x, 0, X) - x, about a trim at which x is not 0",
    "sign": "write sat(x/width, -1, 1), with the width of the band in which it changes sign",
    "heaviside": "write sat(0.5 + x/width, 0, 1), with the width of the band in which it rises",
    "deadzone": "write x - sat(x, -width, width)",
    **dict.fromkeys(("clip", "clamp", "constrain", "limit", "saturate", "saturation"), _CLAMP),
    **dict.fromkeys(("if", "else", "where", "piecewise", "?", "<", ">", "≤", "≥"), _CONDITION),
}
_SYNONYMS = {
    **dict.fromkeys(("maximum", "fmax", "fmaxf"), "max"),
    **dict.fromkeys(("minimum", "fmin", "fminf"), "min"),
    **dict.fromkeys(("fabs", "fabsf", "|"), "abs"),
    **dict.fromkeys(("sgn", "signum", "copysign"), "sign"),
    **dict.fromkeys(("ifelse", "elif", "elseif"), "if"),
    "deadband": "deadzone",
}


def refuse_switch(word: str, is_called: bool) -> None:
    """A signal may be called max or limit, so most words are switches only as functions."""
    key = _SYNONYMS.get(word.casefold(), word.casefold())
    if key in _REMEDIES and (is_called or word in ("if", "else") or not word.isidentifier()):
        raise InputError(f"{quoted(word)} is a switch, which no proof covers: {_REMEDIES[key]}")
