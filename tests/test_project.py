"""The tree is as the docs say."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imported_parts(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            for alias in node.names:
                yield (*base, *(node.module.split(".") if node.module else ()), alias.name)[:2]


def test_imports_run_one_way():
    table = (ROOT / "docs" / "layout.md").read_text().split("\n\n")[2].splitlines()[2:]
    rank = {
        name: k for k, row in enumerate(table) for name in re.findall(r"`(\w+)`", row.split("|")[1])
    }
    for path in (ROOT / "lpvsym").rglob("*.py"):
        own = path.relative_to(ROOT / "lpvsym").parts[0].removesuffix(".py")
        used = {part for top, part in imported_parts(path) if top == "lpvsym"}
        if not own.startswith("__"):
            assert all(rank[part] >= rank[own] for part in used), path
            assert own not in ("reporting", "figures", "control") or "search" not in used, path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_names_every_page_and_the_command_that_ci_runs():
    readme = PAGES[0].read_text()
    assert all(f"docs/{page.name}" in readme for page in PAGES[1:])
    assert re.search(r"^.*pytest.*$", readme, re.MULTILINE)[0] in (ROOT / ".ci" / "run").read_text()


def test_the_python_example_runs(tmp_path):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "commands.md").read_text(), re.DOTALL
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "paper.cert.json").exists()


def test_the_example_appendix_is_of_the_stored_certificate():
    import lpvsym

    digest = lpvsym.verify(ROOT / "certificates" / "paper.cert.json").certificate_sha256
    assert digest in (ROOT / "docs" / "example" / "appendix.html").read_text()


def test_one_name_means_one_class():
    """But for `Problem`: the public one is the verifier's record, with its constructors."""
    names = Counter(
        node.name
        for path in (ROOT / "lpvsym").rglob("*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == ["Problem"]
