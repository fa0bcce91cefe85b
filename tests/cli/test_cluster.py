"""The search on a Dask cluster that the test starts on the loopback interface."""

import os
import signal
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import lpvsym
from lpvsym.cli import main

CASES = Path(__file__).parents[1] / "data" / "cases"


class DieOnce(WorkerPlugin):
    """Kills the first worker that starts on its third task."""

    def __init__(self, marker):
        self.marker, self.started = marker, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing"
        if self.started == 3 and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def test_a_worker_killed_midway_changes_nothing(cluster, tmp_path):
    source, target, marker = (
        CASES / "switching-unstable.toml",
        tmp_path / "a.json",
        tmp_path / "died",
    )
    with Client(cluster, set_as_default=False) as client:
        client.register_plugin(DieOnce(marker))
    words = ["--solver", "none", "--scheduler", cluster.scheduler_address]
    assert main(["certify", str(source), "-o", str(target), *words]) == 1
    assert marker.exists()
    assert target.read_bytes() == lpvsym.certify(source, solver="none").data


def test_a_sweep_on_the_cluster(cluster, tmp_path):
    files = [str(CASES / f"{name}.toml") for name in ("paper", "paper-box")]
    words = ["--solver", "none", "--scheduler", cluster.scheduler_address]
    assert main(["certify", *files, "-o", str(tmp_path), *words]) == 0
    assert lpvsym.verify(tmp_path / "paper-box.cert.json", files[1]).verdict == "proved"
