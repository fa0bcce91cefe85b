"""pdflatex, pdftotext and Chromium. Without one a test is skipped, but fails where CI is set."""

import os
import re
import shutil
import subprocess

import pytest

_QUIET = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]


def _missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need(*names):
    return next(filter(None, map(shutil.which, names)), None) or _missing(names[0])


def _run(*words, folder=None):
    return subprocess.run(words, cwd=folder, capture_output=True, timeout=300, check=False)


def typeset(path):
    """Compile twice, require a clean log, and return the text of each page."""
    for _ in range(2):
        options = ("-interaction=nonstopmode", "-no-shell-escape")
        done = _run(need("pdflatex"), *options, path.name, folder=path.parent)
    log = path.with_suffix(".log").read_text(errors="replace")
    assert done.returncode == 0, re.findall(r"^!.*\n.*", log, re.MULTILINE)
    assert not re.findall(r".*(?:Reference.*undefined|multiply.defined|Missing character).*", log)
    overfull = map(float, re.findall(r"Overfull \\[hv]box \(([0-9.]+)pt", log))
    assert max(overfull, default=0) <= 10
    return pages(path.with_suffix(".pdf"))


def typeset_in_two_columns(folder, *fragments):
    if _run(need("kpsewhich"), "IEEEtran.cls").returncode:
        _missing("IEEEtran")
    inputs = "".join(f"\\section{{Verification}}\n\\input{{{name}}}\n" for name in fragments)
    (folder / "ieee.tex").write_text(
        "\\documentclass{IEEEtran}\n\\usepackage{amsmath,amssymb,array,booktabs,graphicx}\n"
        f"\\begin{{document}}\n{inputs}\\end{{document}}\n"
    )
    return typeset(folder / "ieee.tex")


def pages(pdf):
    done = _run(need("pdftotext"), "-raw", "-enc", "UTF-8", pdf, "-")
    assert done.returncode == 0
    return [" ".join(page.split()) for page in done.stdout.decode().split("\f")[:-1]]


def in_browser(path, action):
    """Open a local file in Chromium, with a new profile, and return what it prints."""
    program = need("chromium", "chromium-browser", "google-chrome")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={path.parent / 'profile'}"
    done = _run(program, *_QUIET, *as_root, profile, action, path.as_uri())
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-2000:]
    return done.stdout.decode()
