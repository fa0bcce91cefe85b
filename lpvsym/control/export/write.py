"""`lpvsym.export`."""

import warnings
from os import PathLike
from pathlib import Path

from ...errors import InputError
from ...files import Outputs
from ...verifier.verdict import Verdict
from ..controller.deployment import load_for_use
from .c99 import as_c

FileName = str | PathLike[str]


def export(
    certificate: FileName | Verdict,
    output: FileName,
    *,
    static: bool = False,
    precision: str = "double",
    alpha: float | None = None,
    name: str | None = None,
    unproved: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write the certified controller as C99, with a program that checks it on the target.

    A warning names each guarantee that the code does not have.

    Parameters
    ----------
    certificate : path or Verdict
        A certificate file, which is verified first, or what `certify` or `verify` returned.
    output : path
        The folder, which is made if it is not there.
    static : bool
        Apply the schedule plus the middle of the box, and adapt nothing.
    precision : {"double", "single"}
    alpha : float, optional
        The learning rate, as for `Controller`.
    name : str, optional
        The start of the file names and identifiers. By default, the problem's name.
    unproved : bool
        Accept a verdict other than proved, and a certificate that no longer matches the problem
        file beside it. ``frozen_stable`` must be proved even so.
    force : bool
        Replace files that lpvsym did not write for this design, or that were edited since.

    Returns
    -------
    list of Path
        The header, the source and the test program.

    Raises
    ------
    InputError
        If the design is not proved, if rounding could take the gain out of what was
        certified, or if a file cannot be written. No file is then changed.
    Rejected
        If the certificate does not verify.
    """
    if not isinstance(output, str | PathLike):
        raise InputError(f"output: a folder's path is needed, not a {type(output).__name__}")
    design = load_for_use(certificate, unproved)
    code = as_c(design, static=static, precision=precision, alpha=alpha, prefix=name)
    inputs = [] if isinstance(certificate, Verdict) else [Path(certificate)]
    outputs = Outputs(design.problem.name, inputs, force)
    paths = outputs.write_folder(Path(output), code.files)
    for sentence in code.warnings:
        warnings.warn(sentence, stacklevel=2)
    return paths
