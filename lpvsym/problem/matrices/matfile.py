"""Arrays from MATLAB files, named as "plant.mat:A" or "plant.mat:model.A"."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...errors import InputError
from .. import limits
from ..source import place, quoted, unknown
from .companions import NAMES, Companion

REFERENCE = re.compile(
    r"(?P<file>[^\n]{1,4096}?\.mat)(?::(?P<variable>\w++(?:\.\w++|\{\d{1,9}\}|\(\d{1,9}\))*+))?",
    re.IGNORECASE,
)
_SECONDS = 60  # for one file: far more than the largest that is allowed needs
_OCTAVE = "is in a format of Octave's own: write it again with save -v7"
_FOREIGN = {b"# Created by Octave": _OCTAVE, b"# name:": _OCTAVE, b"Octave-1-": _OCTAVE} | {
    b"\x1f\x8b": _OCTAVE,  # save -zip
    b"\x89HDF": "is plain HDF5, and not a MATLAB file: write it again with save -v7",
    b"version https://git-lfs": "is a Git LFS pointer, and not the file itself: run git lfs pull",
}


@dataclass(frozen=True)
class Array:
    """The entries are in the order in which the last index runs fastest."""

    shape: tuple[int, ...]
    entries: list[Decimal]
    file: str
    beside: list[Companion]


class MatFiles:
    """The .mat files of one problem. Names are relative to `folder`.

    Each file is opened once, for all the variables that `document` names in it.
    """

    def __init__(self, folder: Path, document: object = None) -> None:
        self._folder = folder
        self._wanted: dict[Path, set[str]] = defaultdict(set)
        self._answers: dict[Path, dict[str, Any] | str] = {}
        stack = [("", document)]
        while stack:
            key, value = stack.pop()
            if isinstance(value, Mapping):
                stack += value.items()
            elif isinstance(value, list):
                stack += [(key, item) for item in value if isinstance(item, str | list)]
            elif isinstance(value, str) and (found := REFERENCE.fullmatch(value.strip())):
                self._wanted[folder / found["file"]].add(found["variable"] or key)

    def array(self, file: str, variable: str) -> Array:
        path = self._folder / file
        with place(path):
            if path not in self._answers or variable not in self._wanted[path]:
                self._wanted[path].add(variable)
                self._answers[path] = _load(path, sorted(self._wanted[path]))
            answer = self._answers[path]
            if isinstance(answer, str):
                raise InputError(answer)
            if variable not in answer["arrays"]:
                raise unknown("variable", re.split(r"[.({]", variable)[0], answer["names"])
            array = answer["arrays"][variable]
            if isinstance(array, str):
                raise InputError(f"{quoted(variable)} {array}")
            beside = [Companion(**fields) for fields in array["beside"]]
            return Array(tuple(array["shape"]), list(map(Decimal, array["entries"])), file, beside)


def _load(path: Path, variables: list[str]) -> dict[str, Any] | str:
    """What `matdump` prints, or why the file cannot serve."""
    import json
    import subprocess

    if not os.path.isfile(path):
        return "there is no such file"
    try:
        if path.stat().st_size > limits.MAT_FILE_BYTES:
            return f"is larger than the limit of {limits.MAT_FILE_BYTES // 10**6} MB"
        with path.open("rb") as stream:
            head = stream.read(128)
    except OSError as error:
        return f"cannot be read: {error.strerror}"
    for start, cause in _FOREIGN.items():
        if head.startswith(start):
            return cause
    if re.fullmatch(rb"[-+.\deE\s,]+", head):
        return "is text, as save -ascii writes it: rename it to end in .txt, or use save -v7"
    # SciPy's reader can crash the interpreter on a damaged file, so it gets a process of its own.
    program = Path(__file__).with_name("matdump.py")
    try:
        child = subprocess.run(
            [sys.executable, "-P", str(program), str(path), str(limits.VALUES), NAMES.pattern],
            input=json.dumps(variables).encode(),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            timeout=_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return f"was not read within {_SECONDS} s: save the matrices in a file of their own"
    except subprocess.SubprocessError:
        return "is damaged, or is not a MATLAB file of format 4 to 7.3"
    answer: dict[str, Any] | str = json.loads(child.stdout)
    return answer
