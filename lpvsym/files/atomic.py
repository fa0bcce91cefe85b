"""Writing related files all together, or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..runtime.termination import cleanup_on_termination

# A large content may come in parts, each of whole lines.
Content = bytes | str | Iterable[bytes]


def parts(content: Content) -> Iterable[bytes]:
    data = content.encode() if isinstance(content, str) else content
    return [data] if isinstance(data, bytes) else data


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def is_stream(path: Path) -> bool:
    """Whether the path is a device or a pipe, which is written to and never replaced."""
    return path.exists() and not path.is_file()


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _scratch_beside(target: Path, cleanup: ExitStack) -> Path:
    """An unused name in the target's folder. Whatever has it at the end is removed."""
    path = target.with_name(f".lpvsym-{os.getpid()}-{os.urandom(4).hex()}.tmp")
    cleanup.callback(_remove, path)
    return path


def check_writable(path: Path) -> None:
    """Write a trial file, since permissions alone do not show a full disk or a read-only share."""
    with cleanup_on_termination(), writing(path), ExitStack() as cleanup:
        if path.is_dir():
            raise InputError(f"{path}: is a folder, and a file name is needed")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        if not is_stream(path):
            _scratch_beside(Path(os.path.realpath(path)), cleanup).write_bytes(b"\n")


def make_folder(path: Path) -> None:
    """Create an output folder, unless it is there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None


def write_together(contents: Mapping[Path, Content]) -> None:
    """Give each path the whole of its content, or leave them all as they were.

    Every file is first written under another name. The old files are then all moved aside before
    a new one takes its place, so not even a killed process leaves a new file beside an old one.
    A file that is replaced keeps its mode.
    """
    with cleanup_on_termination(), ExitStack() as cleanup, ExitStack() as undo:
        drafts, streams = {}, {}
        for path, content in contents.items():
            with writing(path):
                if is_stream(path):
                    streams[path] = parts(content)
                    continue
                target = Path(os.path.realpath(path))
                drafts[path] = target, _scratch_beside(target, cleanup)
                _write_draft(*drafts[path], parts(content))
        for path, data in streams.items():
            with writing(path), path.open("wb") as stream:
                stream.writelines(data)
        replaced = ExitStack()  # the old files, which are removed only once all is done
        several = len(drafts) > 1  # one file is replaced in one step, with nothing to undo
        for path, (target, _) in drafts.items():
            with writing(path):
                if several and target.exists():
                    old = _scratch_beside(target, replaced)
                    undo.callback(_put_back, old, target)
                    target.replace(old)
        for path, (target, draft) in drafts.items():
            with writing(path):
                if several:
                    undo.callback(_remove, target)
                draft.replace(target)
        undo.pop_all()
        replaced.close()


def _write_draft(target: Path, draft: Path, data: Iterable[bytes]) -> None:
    with draft.open("xb") as stream:
        with suppress(OSError):  # the target is new, or its file system has no modes
            shutil.copymode(target, draft)
        stream.writelines(data)
        stream.flush()
        os.fsync(stream.fileno())


def _put_back(old: Path, target: Path) -> None:
    with suppress(OSError):
        old.replace(target)
