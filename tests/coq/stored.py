"""The stored certificates, by their paths from the root or from tests/data."""

from functools import cache
from pathlib import Path

import lpvsym
from lpvsym.cli import main

ROOT = Path(__file__).parents[2]


def path(name):
    return ROOT / ("tests/data" if "/" in name else "certificates") / f"{name}.cert.json"


@cache
def verdict(name):
    return lpvsym.verify(path(name))


def export(name, folder, *flags):
    """The exit code of the command."""
    return main(["export", str(path(name)), "--coq", "-o", str(folder), *flags])
