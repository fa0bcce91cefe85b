"""The stamp by which lpvsym knows a file that it wrote, and that nobody has edited since.

A stamp holds a hash of the design's name and a checksum of the rest of the file. It stands in a
comment. A format that has no comments, such as CSV, gets it in a hidden file beside it.
"""

import re
from collections.abc import Iterable, Iterator
from hashlib import sha256
from pathlib import Path

from .atomic import Content, parts

_STAMP = re.compile(rb"Written by lpvsym for design (\w{12}), checksum (\w{16})")

# For each suffix, or name without one: what opens and closes a comment, and the text before whose
# last occurrence it goes. Without that text, it goes at the end.
_COMMENTS = {
    ".bar": (b"// ", b"\n", b""),
    ".c": (b"/* ", b" */\n", b""),
    ".gms": (b"* ", b"\n", b""),
    ".h": (b"/* ", b" */\n", b""),
    ".html": (b"<!-- ", b" -->\n", b"</html>"),
    ".md": (b"<!-- ", b" -->\n", b""),
    ".nl": (b"# ", b" ", b"# vars"),  # only the ends of lines may be comments
    ".pdf": (b"% ", b"\n", b"startxref"),  # here it moves no object from its recorded offset
    ".svg": (b"<!-- ", b" -->\n", b"</svg>"),
    ".tex": (b"% ", b"\n", rb"\end{document}"),
    ".toml": (b"# ", b"\n", b""),
    ".v": (b"(* ", b" *)\n", b""),
    "_coqproject": (b"# ", b"\n", b""),
    "makefile": (b"# ", b"\n", b""),
}


class _Checksum:
    """The hash of a file that comes in whole lines, whatever line endings Git gives them."""

    def __init__(self, lines: Iterable[bytes] = ()) -> None:
        self._hash = sha256()
        for line in lines:
            self.add(line)

    def add(self, lines: bytes) -> bytes:
        self._hash.update(lines.replace(b"\r\n", b"\n"))
        return lines

    def __str__(self) -> str:
        return self._hash.hexdigest()[:16]


def _stamp(design: str, checksum: _Checksum) -> bytes:
    return f"Written by lpvsym for design {design}, checksum {checksum}".encode()


def _comment(path: Path) -> tuple[bytes, bytes, bytes] | None:
    return _COMMENTS.get((path.suffix or path.name).lower())


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.lpvsym")


def stamped(path: Path, content: Content, design: str) -> dict[Path, Content]:
    """The files that hold this content and its stamp. They must be written in this order."""
    if comment := _comment(path):
        opening, closing, anchor = comment
        data = b"".join(parts(content))
        cut = data.rindex(anchor) if anchor in data else len(data)
        before, after = data[:cut] + opening, closing + data[cut:]
        return {path: before + _stamp(design, _Checksum([before + after])) + after}

    checksum = _Checksum()

    def once_written() -> Iterator[bytes]:
        yield _stamp(design, checksum) + b"\n"

    return {path: map(checksum.add, parts(content)), _beside(path): once_written()}


def read_stamp(path: Path) -> tuple[str, bool] | None:
    """The design of the file's stamp, and whether the file is as it was written."""
    holder = path if _comment(path) else _beside(path)
    data = holder.read_bytes() if holder.is_file() else b""
    stamps = list(_STAMP.finditer(data))
    if not stamps:
        return None
    stamp = stamps[-1]
    if holder == path:
        checksum = _Checksum([data[: stamp.start()] + data[stamp.end() :]])
    else:
        with path.open("rb") as lines:
            checksum = _Checksum(lines)
    return stamp[1].decode(), stamp[2].decode() == str(checksum)
