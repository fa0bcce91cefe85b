import os
import sys
from pathlib import Path

import pytest


@pytest.fixture
def mock(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(name):
        source = Path(__file__).with_name("mock_solver.py").read_text()
        (tmp_path / name).write_text(f"#!{sys.executable}\n{source}")
        (tmp_path / name).chmod(0o755)
        return name

    return install
