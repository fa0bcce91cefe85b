"""LaTeX to PDF, by the pdflatex that is installed."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

_SECONDS = 300
_ADVICE = (
    "install TeX Live (Debian and Ubuntu: apt install texlive-latex-recommended lmodern), "
    "MacTeX or MiKTeX, or ask for .html, which needs nothing"
)
# Without dates and paths, the same source gives the same file.
_START = r"\pdfinfoomitdate=1 \pdftrailerid{}\pdfsuppressptexinfo=-1 \input report.tex"


class NoPdf(Exception):
    """pdflatex is missing, or has failed."""


def compile_pdf(source: str, figures: Mapping[str, bytes]) -> bytes:
    """Run pdflatex in a folder of its own until the references and the tables have settled."""
    engine = shutil.which("pdflatex")
    if engine is None:
        raise NoPdf(f"pdflatex was not found: {_ADVICE}")
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-jobname=report"]
    with TemporaryDirectory(prefix="lpvsym-") as name:
        folder = Path(name)
        for file, data in {**figures, "report.tex": source.encode()}.items():
            (folder / file).write_bytes(data)
        for _ in range(4):
            try:
                done = subprocess.run(
                    [engine, *options, _START],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=_SECONDS,
                )
            except (OSError, subprocess.TimeoutExpired) as error:
                cause = getattr(error, "strerror", f"no result after {_SECONDS} s")
                raise NoPdf(f"pdflatex failed: {cause}") from None
            log = done.stdout.decode(errors="replace")
            if done.returncode or not (folder / "report.pdf").exists():
                errors = (line[2:] for line in log.splitlines() if line.startswith("! "))
                cause = next(errors, f"exit code {done.returncode}")
                raise NoPdf(f"pdflatex failed: {cause}" + f": {_ADVICE}" * ("not found" in cause))
            if "Rerun" not in log:
                break
        return (folder / "report.pdf").read_bytes()
