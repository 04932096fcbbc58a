"""`gridbar sweep`, in this process, in others and on a local Dask cluster."""

import csv
import multiprocessing
import socket
import sys
from xml.etree import ElementTree

import pytest
from distributed import LocalCluster
from support.command import gridbar, gridbar_json

from gridbar.sim import sweep, workers
from gridbar.sim.sweep import Point, means_over_seeds

TRAFFIC = ("uniform", "--network", "line:6", "--steps", 40)
SWEEP = ("sweep", *TRAFFIC, "--algorithm", "reserve,nearest-to-go", "--load", "0.3,0.9", "--seeds", 2, "--seed", 5)

OWN = """
import os, time
from gridbar.controller import Algorithm

class Never(Algorithm):
    def route(self, request):
        return None

class Wrong(Algorithm):
    def route(self, request):
        return "y"

class Stuck(Algorithm):
    def route(self, request):
        time.sleep(3600)

class Dies(Algorithm):
    def route(self, request):
        os._exit(1)
"""


@pytest.fixture(scope="module")
def points():
    return gridbar_json(*SWEEP)["points"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=own.py").write_text(OWN)
    return tmp_path


@pytest.fixture
def cluster():
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as local:
        yield local


def test_each_point_is_what_generate_and_run_give(points, tmp_path):
    assert [(point["algorithm"], point["load"], point["seed"]) for point in points] == [
        (algorithm, load, seed) for algorithm in ("reserve", "nearest-to-go") for load in (0.3, 0.9) for seed in (5, 6)
    ]
    for point in points:
        seed, trace = ("--seed", point["seed"]), tmp_path / "trace.csv"
        gridbar_json("generate", *TRAFFIC, "--load", point["load"], *seed, "-o", trace)
        run = gridbar_json("run", trace, "--network", "line:6", "--algorithm", point["algorithm"], *seed)
        expected = {name: run[name] for name in ("requests", "delivered", "rejected", "dropped")}
        expected |= {f"latency_{name}": value for name, value in run["latency"].items()}
        expected |= {"offered": run["requests"] / 240, "throughput": run["delivered"] / 240}
        assert expected.items() <= point.items()


@pytest.mark.slow
def test_local_processes_give_the_same_points(points):
    assert gridbar_json(*SWEEP, "--jobs", 2)["points"] == points
    assert not multiprocessing.active_children()


def test_a_dask_cluster_gives_the_same_points(points, cluster):
    assert gridbar_json(*SWEEP, "--scheduler", cluster.scheduler_address)["points"] == points
    assert sum(worker.state.executed_count for worker in cluster.workers.values()) == len(points)


def test_a_failure_on_the_cluster_keeps_its_message(cluster, folder):
    result = gridbar("sweep", *TRAFFIC, "--algorithm==own.py:Wrong", "--scheduler", cluster.scheduler_address)
    assert result.status == 2 and "Wrong gave the route 'y'" in result.stderr


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = gridbar(*SWEEP, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert result.status == 1 and "no Dask scheduler answers" in result.stderr


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = gridbar(*SWEEP, "--scheduler", "unused")
    assert result.status == 1 and "gridbar[dask]" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("culprit", "status", "message"), [("Wrong", 2, "gave the route"), ("Dies", 1, "died")])
def test_a_failed_run_ends_the_other_workers_and_writes_nothing(folder, culprit, status, message):
    algorithms = f"--algorithm==own.py:Stuck,=own.py:{culprit}"
    result = gridbar("sweep", *TRAFFIC, algorithms, "--load", 1, "--seeds", 1, "--jobs", 2, "-o", "out.csv")
    assert result.status == status and message in result.stderr
    assert not multiprocessing.active_children()
    assert not list(folder.glob("*.csv"))


def test_csv_plot_and_table(points, folder):
    result = gridbar(*SWEEP, "--algorithm==own.py:Never", "-o", "out.csv", "--plot", "out.svg")
    with open("out.csv") as file:
        rows = list(csv.DictReader(file))
    assert rows[:8] == [{name: str(value) for name, value in point.items()} for point in points]
    assert (rows[8]["algorithm"], rows[8]["delivered"], rows[8]["latency_mean"]) == ("'=own.py:Never", "0", "")
    assert {"reserve", "nearest-to-go", "=own.py:Never"} <= set(ElementTree.parse("out.svg").getroot().itertext())
    throughput = (points[0]["throughput"] + points[1]["throughput"]) / 2
    assert result.stdout.splitlines()[2].split()[:4:3] == ["reserve", f"{throughput:.4g}"]


def test_png_of_a_sweep_that_delivers_nothing(folder):
    gridbar_json("sweep", *TRAFFIC, "--algorithm==own.py:Never", "--load", "1e-9", "--plot", "out.PNG")
    assert (folder / "out.PNG").read_bytes().startswith(b"\x89PNG")


def test_latency_is_averaged_over_the_seeds_that_delivered():
    runs = [Point("a", 1, 0, 4, 2, 2, 0, 1, 0.5, 3, 3, 5, 5), Point("a", 1, 1, 2, 0, 2, 0, 0.5, 0, *[None] * 4)]
    assert means_over_seeds(runs) == [("a", 1, 0.75, 0.25, 0, 0.5, 3, 5)]


def test_ranges_repeats_and_a_config_file(folder):
    (folder / "a.toml").write_text('algorithm = "reserve"\n[sweep]\nload = [0.7, "0.1:0.3:0.1", 0.2]\nseeds = 1\n')
    found = gridbar_json("sweep", *TRAFFIC, "--config", "a.toml")["points"]
    assert [point["load"] for point in found] == [0.1, 0.2, 0.3, 0.7]


def test_a_flag_goes_to_the_algorithms_that_take_it():
    flags = ("--algorithm", "randomized,reserve", "--load", 1, "--seeds", 1, "--class", "far")
    kept, lost = (gridbar_json("sweep", "uniform", "--network", "line:32", *flags, "--sparsify", p) for p in (1, 0))
    assert kept["points"][0]["delivered"] > lost["points"][0]["delivered"] == 0
    assert kept["points"][1] == lost["points"][1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--load", "0,5"), "with a decimal point"),
        (("--load", "nan"), "numbers above 0"),
        (("--load", "0.1:1"), "FIRST:LAST:STEP"),
        (("--load", "1:0.5:0.1"), "must rise"),
        (("--load", "0.1:1:1e-9"), "at most 1,000 loads"),
        (("--load", "5000"), "--load must be"),
        (("--seeds", 100_000), "a sweep has 1 to 100,000"),
        (("--seed", -1), "--seed must be"),
        (("--algorithm", "fast"), "there is no algorithm 'fast'"),
        (("--algorithm", "deterministic"), "--buffer 3 --capacity 3"),
        (("--algorithm", "randomized", "--slack", 2), "--ignore-deadlines"),
        (("--tile-side", 3), "--tile-side means nothing to reserve or"),
        (("--jobs", 0), "--jobs must be"),
        (("--jobs", 2, "--scheduler", "unused"), "give one of them"),
        (("--scheduler", "nonsense://"), "tcp://HOST:PORT"),
        (("--plot", "a.pdf"), ".svg or .png"),
        (("--plot", "a.svg", "-o", "a.svg"), "a file of its own"),
        (("-o", "no/such.csv"), "cannot write there"),
    ],
)
def test_bad_flags_are_refused_before_any_run(folder, monkeypatch, flags, message):
    monkeypatch.setattr(sweep, "Run", None)
    result = gridbar("sweep", *TRAFFIC, *flags)
    assert result.status == 2 and message in result.stderr
