"""Which files a command may replace: those that lpvsym wrote for the same design."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from ..errors import InputError
from .atomic import Content, check_writable, make_folder, write_together, writing
from .stamps import read_stamp, stamped

# What `lpvsym range` adds to the name of a problem, which stays the same design.
_DERIVED = re.compile(r" \((range scaled by|no range,|rates times|with rates|constant parameters)")

# The bytes at the start of a file that show whether it is a certificate or the verifier's archive.
_HEAD = 1024

# The design under which the verifier's archive is written, since it belongs to no problem.
VERIFIER = "lpvsym verifier"


def _tag(name: str) -> str:
    return sha256(_DERIVED.split(name)[0].encode(errors="replace")).hexdigest()[:12]


def _named_design(path: Path) -> str | None:
    """The design of a file that needs no stamp, as it says what it is."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD)
    if head.startswith(b"PK") and b"from verifier.command import main" in head:
        return VERIFIER
    if b'"lpvsym-certificate"' in head:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            return str(json.loads(path.read_bytes())["problem"]["name"])
    return None


def certificate_stem(path: Path) -> str:
    """NAME for NAME.cert.json, with which the files that belong to a certificate start."""
    return path.name.removesuffix(".json").removesuffix(".cert")


def check_target(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, or that is one of the inputs."""
    check_writable(path)
    with writing(path):
        if _is_among(path, inputs):
            raise InputError(f"{path}: is an input of this command; choose another output name")


@dataclass(frozen=True)
class Outputs:
    """The files that one command writes for the design of this name.

    None of the `inputs` is ever replaced. With `force`, any other file is.
    """

    design: str
    inputs: Sequence[Path] = ()
    force: bool = False

    def check(self, *paths: Path) -> None:
        """Refuse a path that cannot or may not be written. Call it before any long work."""
        for path in paths:
            check_target(path, self.inputs)
            with writing(path):
                if not self.force and (cause := self._reason_to_keep(path)):
                    raise InputError(
                        f"{path}: {cause}, and is left as it is; choose another output name, "
                        "or replace it with --force (in Python, force=True)"
                    )

    def allows(self, path: Path) -> bool:
        try:
            self.check(path)
        except InputError:
            return False
        return True

    def write(self, contents: Mapping[Path, Content], unstamped: Mapping[Path, bytes] = {}) -> None:
        """Write all the files, or none. The `unstamped` ones keep their exact bytes."""
        self.check(*contents, *unstamped)
        files: dict[Path, Content] = {}
        for path, content in contents.items():
            files |= stamped(path, content, _tag(self.design))
        write_together(files | dict(unstamped))

    def write_exactly(self, path: Path, data: bytes) -> None:
        self.write({}, {path: data})

    def write_folder(self, folder: Path, contents: Mapping[str, Content]) -> list[Path]:
        """Write the files of these relative names, and make the folders that they need."""
        files = {folder / name: content for name, content in contents.items()}
        for path in files:
            make_folder(path.parent)
            self.check(path)
        self.write(files)
        return list(files)

    def _reason_to_keep(self, path: Path) -> str | None:
        if not path.is_file() or not path.stat().st_size:
            return None
        if (name := _named_design(path)) is not None:
            # A problem file keeps the certificate beside it, even if its `name` has changed.
            beside = (x.with_suffix(".cert.json") for x in self.inputs if x.suffix == ".toml")
            is_own = _tag(name) == _tag(self.design) or _is_among(path, beside)
            return None if is_own else f'was written for "{name}"'
        if (stamp := read_stamp(path)) is None:
            return "exists already without a stamp of lpvsym's"
        design, is_intact = stamp
        if design != _tag(self.design):
            return "was written for another design"
        return None if is_intact else "has been edited since lpvsym wrote it"


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
