"""The search on a Dask cluster that the test starts on the loopback interface."""

import os
import signal
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import lpvsym
from lpvsym import run
from lpvsym.cli import main

CASES = Path(__file__).parents[1] / "data" / "cases"


class DieOnce(WorkerPlugin):
    """Kills the first worker that starts on its second task."""

    def __init__(self, marker):
        self.marker, self.started = marker, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing"
        if self.started == 2 and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


@pytest.mark.parametrize("small", [run.SMALL, 0], ids=["here", "in a process of its own"])
def test_a_worker_killed_midway_changes_nothing(small, cluster, tmp_path, monkeypatch):
    source, target, marker = CASES / "paper.toml", tmp_path / "a.json", tmp_path / "died"
    expected = lpvsym.certify(source, solver="none").data
    monkeypatch.setattr(run, "SMALL", small)
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)  # the one that was last killed may still be starting
        client.register_plugin(DieOnce(marker), name="die once")
    words = ["--solver", "none", "--scheduler", cluster.scheduler_address]
    assert main(["certify", str(source), "-o", str(target), *words]) == 0
    assert marker.exists()
    assert target.read_bytes() == expected


def test_a_sweep_on_the_cluster(cluster, tmp_path):
    files = [str(CASES / f"{name}.toml") for name in ("paper", "paper-box")]
    words = ["--solver", "none", "--scheduler", cluster.scheduler_address]
    assert main(["certify", *files, "-o", str(tmp_path), *words]) == 0
    assert lpvsym.verify(tmp_path / "paper-box.cert.json", files[1]).verdict == "proved"
