"""What `--sections` can choose."""

from collections.abc import Iterable

from ..errors import InputError
from ..problem.source import unknown

# In the order of the report. The last two are no sections: they stand inside the others.
_REVIEW = ("summary", "loop", "envelope", "attraction", "simulation")
_APPENDIX = (
    *("plant", "nonlinear", "region", "gains", "box", "distances", "lyapunov", "vertices"),
    *("margins", "rates", "sampling", "disk", "disturbances", "controller", "argument"),
    *("witnesses", "numbers"),
)
PARTS = (*_REVIEW, *_APPENDIX, "figures", "signatures")
GROUPS = {
    "all": PARTS,
    "review": (*_REVIEW, "figures", "signatures"),
    "appendix": (*_APPENDIX, "figures"),
    "journal": ("plant", "nonlinear", "region", "box", "lyapunov", "rates", "sampling"),
}


def chosen_parts(names: str | Iterable[str] | None, fragment: bool) -> frozenset[str]:
    """From a list, or a text with commas. Nobody signs a paper's appendix, unless they ask to."""
    if names is None:
        return frozenset(PARTS) - ({"signatures"} if fragment else set())
    found: set[str] = set()
    for given in names.split(",") if isinstance(names, str) else names:
        name = str(given).strip()
        if name not in (*PARTS, *GROUPS):
            raise unknown("section", name, (*PARTS, *GROUPS))
        found.update(GROUPS.get(name, [name]))
    if not found:
        raise InputError("names no section")
    return frozenset(found)
