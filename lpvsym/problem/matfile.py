"""Plain arrays from MATLAB files, named as "plant.mat:A"."""

import os
import re
import sys
from decimal import Decimal
from pathlib import Path

from ..errors import InputError
from . import limits
from .source import place, quoted, unknown

REFERENCE = re.compile(r"(?P<file>[^\n]{1,4096}\.mat)(?::(?P<variable>\w+))?", re.IGNORECASE)
_Variables = dict[str, str | list[list[str]]]


class MatFiles:
    """The .mat files of one problem, each read once. Names are relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.read: dict[Path, _Variables] = {}

    def rows(self, file: str, variable: str) -> list[list[Decimal]]:
        path = self._folder / file
        with place(path):
            if path not in self.read:
                self.read[path] = _variables(path)
            if variable not in self.read[path]:
                raise unknown("variable", variable, list(self.read[path]))
            array = self.read[path][variable]
            if isinstance(array, str):
                raise InputError(f"{quoted(variable)} {array}")
            return [list(map(Decimal, row)) for row in array]


def _variables(path: Path) -> _Variables:
    import json
    import subprocess

    if not os.path.isfile(path):
        raise InputError("there is no such file")
    if not os.access(path, os.R_OK):
        raise InputError("cannot be read: Permission denied")
    if path.stat().st_size > limits.MAT_FILE_BYTES:
        raise InputError(f"is larger than the limit of {limits.MAT_FILE_BYTES // 10**6} MB")
    # SciPy's reader can crash the interpreter on a damaged file, so it gets a process of its own.
    program = Path(__file__).with_name("matdump.py")
    most_entries = limits.VERTICES * limits.PARAMETERS
    command = [sys.executable, "-P", str(program), str(path), str(most_entries)]
    try:
        child = subprocess.run(command, capture_output=True, timeout=60, check=True)
    except subprocess.SubprocessError:
        raise InputError("is damaged, or is not a MATLAB file of format 4 to 7") from None
    answer: _Variables | str = json.loads(child.stdout)
    if isinstance(answer, str):
        raise InputError(answer)
    return answer
