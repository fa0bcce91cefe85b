"""The stored certificates, by their paths from the root or from tests/data."""

from functools import cache
from pathlib import Path

import lpvsym

ROOT = Path(__file__).parents[2]


@cache
def verdict(name):
    folder = ROOT / ("tests/data" if "/" in name else "certificates")
    return lpvsym.verify(folder / f"{name}.cert.json")
