"""A sweep that is cut short keeps its points. The clusters are this test's own, on the loopback address."""

import csv
import re
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import LocalCluster
from support.command import gridbar, gridbar_json

from gridbar.sim import workers

SWEEP = ("sweep", "uniform", "--network", "line:4", "--steps", 10, "--load", 1, "--seeds", 5, "-o", "out.csv")
SWEEP += ("--algorithm", "own.py:Straight")

# While the file `trouble` exists, the third run to route anything stops there.
OWN = """
import time
from pathlib import Path
from gridbar.controller import Algorithm

class Straight(Algorithm):
    counted = False

    def route(self, request):
        if not self.counted:
            self.counted = True
            with open("runs", "a") as runs:
                runs.write("r")
        while Path("trouble").exists() and Path("runs").read_text() == "rrr":
            if Path("trouble").read_text() == "Ctrl-C":
                raise KeyboardInterrupt
            time.sleep(0.05)
        moves = "x" * (request.dst - request.src)
        return moves if self.fits(request, moves) else None
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    return tmp_path


def check_that_a_second_sweep_goes_on(folder):
    (kept,) = folder.glob("*.csv")
    assert len(list(csv.DictReader(kept.read_text().splitlines()))) == 2
    (folder / "trouble").unlink(missing_ok=True)
    (folder / "runs").unlink()
    resumed = gridbar_json(*SWEEP)
    assert (folder / "runs").read_text() == "rrr" and [path.name for path in folder.glob("*.csv")] == ["out.csv"]
    assert resumed == gridbar_json(*SWEEP)


def interrupt(folder):
    (folder / "trouble").write_text("Ctrl-C")
    result = gridbar(*SWEEP)
    assert result.status == 1 and "interrupted; 2 of 5 points are kept in sweep-" in result.stderr


def test_an_interrupted_sweep_goes_on(folder):
    interrupt(folder)
    check_that_a_second_sweep_goes_on(folder)


def test_kept_points_serve_no_other_flags_and_no_edited_algorithm(folder):
    interrupt(folder)
    (folder / "trouble").unlink()
    gridbar_json(*SWEEP, "--buffer", 2)
    (folder / "own.py").write_text(OWN + "# mended\n")
    gridbar_json(*SWEEP)
    assert len((folder / "runs").read_text()) == 3 + 5 + 5


def test_damaged_points_are_refused(folder):
    interrupt(folder)
    (kept,) = folder.glob("*.csv")
    kept.write_text(kept.read_text()[:-12])
    result = gridbar(*SWEEP)
    assert result.status == 2 and f"{kept.name}: the points kept" in result.stderr


@contextmanager
def sweep_on(cluster):
    """In a process of its own, so that all that Dask prints is seen."""
    script = f"import {workers.__name__} as w, gridbar.cli as c; w.PATIENCE_SECONDS = 5; c.main()"
    command = [sys.executable, "-c", script, *map(str, SWEEP), "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lost", "message"), [("scheduler", "lost the Dask scheduler"), ("worker", "last worker left")]
)
def test_a_lost_cluster_is_told_and_the_sweep_goes_on_without_it(folder, lost, message):
    (folder / "trouble").touch()
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster, sweep_on(cluster) as process:
        try:
            worker = cluster.workers[0]
            while len(worker.transfer_outgoing_log) < 2 or (folder / "runs").read_text() != "rrr":
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.1)
            if lost == "worker":
                cluster.sync(worker.close, executor_wait=False)
            else:
                cluster.sync(cluster.scheduler.close)
            printed = process.communicate(timeout=120)[1]
        finally:
            (folder / "trouble").unlink()
    assert process.returncode == 1 and "Traceback" not in printed, printed
    assert re.search(f"{message}.*; 2 of 5 points are kept in", printed), printed
    check_that_a_second_sweep_goes_on(folder)
