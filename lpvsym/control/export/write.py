"""`lpvsym.export`, and what it shares with the command."""

import warnings
from os import PathLike
from pathlib import Path

from ...errors import InputError
from ...files import check_target, make_folder, write_together
from ...verifier.verdict import Verdict
from ..controller.design import load
from .c99 import Export, as_c

FileName = str | PathLike[str]


def write(code: Export, folder: Path, certificate: FileName | Verdict) -> list[Path]:
    """Write all the files, or none."""
    files = {folder / name: text for name, text in code.files.items()}
    for path in files:
        make_folder(path.parent)
        check_target(path, [] if isinstance(certificate, Verdict) else [Path(certificate)])
    write_together(files)
    return list(files)


def export(
    certificate: FileName | Verdict,
    output: FileName,
    *,
    static: bool = False,
    precision: str = "double",
    alpha: float | None = None,
    name: str | None = None,
) -> list[Path]:
    """Write the certified controller as C99, with a program that checks it on the target.

    A warning names each guarantee that the code does not have.

    Parameters
    ----------
    certificate : path or Verdict
        A certificate file, which is verified first, or what `certify` or `verify` returned.
        It must prove ``frozen_stable``.
    output : path
        The folder, which is made if it is not there.
    static : bool
        Apply the schedule plus the middle of the box, and adapt nothing.
    precision : {"double", "single"}
    alpha : float, optional
        The learning rate, as for `Controller`.
    name : str, optional
        The start of the file names and identifiers. By default, the problem's name.

    Returns
    -------
    list of Path
        The header, the source and the test program.

    Raises
    ------
    InputError
        If ``frozen_stable`` is not proved, if rounding could take the gain out of what was
        certified, or if a file cannot be written. No file is then changed.
    Rejected
        If the certificate does not verify.
    """
    if not isinstance(output, str | PathLike):
        raise InputError(f"output: a folder's path is needed, not a {type(output).__name__}")
    code = as_c(load(certificate), static=static, precision=precision, alpha=alpha, prefix=name)
    paths = write(code, Path(output), certificate)
    for sentence in code.warnings:
        warnings.warn(sentence, stacklevel=2)
    return paths
