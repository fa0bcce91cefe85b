"""The verifier as one file that Python can run, to keep beside a certificate."""

import io
import zipfile
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable

# An older Python would stop at a syntax error with exit code 1, which means "refuted".
MAIN = b"""\
import sys

if sys.version_info < (3, 11):
    sys.stderr.write("this verifier needs Python 3.11 or later\\n")
    sys.exit(2)

from verifier.command import main

sys.exit(main())
"""


def _sources(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for item in folder.iterdir():
        if item.is_dir():
            yield from _sources(item, f"{prefix}{item.name}/")
        elif item.name.endswith(".py"):
            yield prefix + item.name, item.read_bytes().replace(b"\r\n", b"\n")


def verifier_archive() -> bytes:
    """A zip application of lpvsym/verifier, whose bytes depend on that source alone.

    Nothing is compressed, as versions of zlib differ, and no date or system is recorded.
    """
    stream = io.BytesIO()
    members = [("__main__.py", MAIN), *_sources(files("lpvsym.verifier"), "verifier/")]
    with zipfile.ZipFile(stream, "w") as archive:
        for name, source in sorted(members):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, source)
    return stream.getvalue()
