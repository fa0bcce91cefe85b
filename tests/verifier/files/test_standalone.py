"""The verifier needs the standard library alone, has no floats, and runs as one file."""

import ast
import io
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import lpvsym.verifier
from lpvsym import cli
from lpvsym.archive import verifier_archive
from tests.verifier import build as b
from tests.verifier.earlier import formulas
from tests.verifier.earlier.honest import HONEST

SOURCE = Path(lpvsym.verifier.__file__).parent
ROOT = Path(__file__).parents[3]
TREES = {path: ast.parse(path.read_bytes()) for path in sorted(SOURCE.rglob("*.py"))}
ALLOWED = {
    *(
        "__future__",
        "argparse",
        "collections.abc",
        "collections",
        "contextlib",
        "contextvars",
        "dataclasses",
    ),
    *(
        "decimal",
        "enum",
        "fractions",
        "functools",
        "bisect",
        "graphlib",
        "hashlib",
        "html",
        "itertools",
        "json",
        "math",
    ),
    *("errno", "glob", "operator", "os", "re", "sys", "types", "typing"),
}
WHOLE_NUMBER_MATH = {"ceil", "comb", "factorial", "floor", "gcd", "isqrt", "lcm", "prod"}


def test_imports():
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                assert {alias.name for alias in node.names} <= ALLOWED - {"math", "decimal"}, path
            elif isinstance(node, ast.ImportFrom) and node.level:
                assert node.level <= len(path.relative_to(SOURCE).parts), path
            elif isinstance(node, ast.ImportFrom):
                assert node.module in ALLOWED, path
                assert node.module != "math" or {x.name for x in node.names} <= WHOLE_NUMBER_MATH
                assert node.module != "decimal" or path.name in ("text.py", "poles.py")


def test_no_float_is_written_and_no_text_is_run():
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            assert not isinstance(getattr(node, "value", None), float | complex), path
            assert getattr(node, "id", "") not in ("float", "complex", "eval", "exec", "__import__")


def test_no_float_arises():
    """A quotient of two integers is a float that no reading of the source would show."""
    floats, calls = [], 0

    def look(frame, event, value):
        nonlocal calls
        if event == "return" and frame.f_code.co_filename.startswith(str(SOURCE)):
            calls += 1
            for x in (value, *frame.f_locals.values()):
                if any(type(y) is float for y in (x if type(x) in (list, tuple) else [x])):
                    floats.append(frame.f_code.co_name)

    forms = ("a mass matrix", "interp1", "within an irrational end", "an X of degree 2", "one call")
    sys.setprofile(look)
    try:
        for document in [*HONEST.values(), *map(formulas.HONEST.get, forms)]:
            repr(b.check(document))
    finally:
        sys.setprofile(None)
    assert calls > 1000 and not floats


def test_each_section_that_a_rule_names_exists():
    pages = [ROOT / "docs" / name for name in ("proof-rules.md", "certificate.md")]
    titles = [x for page in pages for x in re.findall("^#+ (.*)", page.read_text("utf-8"), re.M)]
    for path in TREES:
        for section in re.findall("§ (.*)", path.read_text("utf-8")):
            assert section.startswith(tuple(titles)), (path, section)


def test_the_archive_holds_the_source_and_nothing_of_this_machine():
    data = verifier_archive()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        found = {name: archive.read(name) for name in archive.namelist()}
        stamps = {(x.date_time[0], x.create_system, x.compress_type) for x in archive.infolist()}
    assert list(found) == sorted(found) and stamps == {(1980, 3, zipfile.ZIP_STORED)}
    del found["__main__.py"]
    assert found == {
        path.relative_to(SOURCE.parent).as_posix(): path.read_text("utf-8").encode()
        for path in TREES
    }


def python(*words, folder=ROOT, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, words)],
        cwd=folder,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
        capture_output=True,
        timeout=120,
    )
    return done.returncode, done.stdout, done.stderr


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("archive") / "check.pyz"
    assert python("-m", "lpvsym", "verifier", "-o", path, TZ="Asia/Tokyo")[0] == 0
    return path


def test_the_archive_has_the_same_bytes_each_time(archive):
    assert archive.read_bytes() == verifier_archive()


def test_the_archive_and_the_bare_module_agree_with_the_command(archive):
    words = [b.FROZEN, "--json", "--explain"]
    expected = python("-m", "lpvsym", "verify", *words)
    assert expected[0] == 1 and expected[1].count(b"\n") == len(list(b.FROZEN.glob("*.cert.json")))
    assert python("-I", "-S", "-O", archive, *words, folder=archive.parent) == expected
    assert python("-S", "-m", "lpvsym.verifier", *words) == expected


@pytest.mark.parametrize(
    ("name", "code"),
    [("paper.cert.json", 0), ("absent", 2), ("undecided.cert.json", 3), ("expected.json", 4)],
)
def test_the_archive_exits_as_the_command_does(archive, name, code):
    assert python("-I", "-S", archive, b.FROZEN / name)[0] == code


def test_an_ascii_console():
    path = b.FROZEN / "greek.cert.json"
    code, out, _ = python("-S", "-m", "lpvsym.verifier", path, PYTHONIOENCODING="ascii")
    assert code == 1 and b"\\u03c1" in out


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_report_that_cannot_be_written_is_no_verdict(archive):
    with open("/dev/full", "wb") as full:
        words = [sys.executable, "-I", "-S", archive, b.FROZEN / "paper.cert.json"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, timeout=120)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)


def test_the_archive_does_not_replace_a_certificate(tmp_path, capsys):
    path = tmp_path / "design.cert.json"
    path.write_text("{}")
    assert cli.main(["verifier", "-o", str(path)]) == 2 and path.read_text() == "{}"
    assert cli.main(["verifier", "-o", str(tmp_path / "absent" / "check.pyz")]) == 2
    assert "is left as it is" in capsys.readouterr().err
