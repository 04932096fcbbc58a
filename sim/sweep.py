"""Throughput and latency against offered load: one run for each algorithm, load and seed."""

import csv
import hashlib
import inspect
import json
import logging
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from gridbar.controller import Controller, InputError, Network, ToolError
from gridbar.controller.algorithms import planner_class
from gridbar.controller.algorithms.custom import load_algorithm
from gridbar.controller.model.errors import whole_number
from gridbar.controller.model.options import Options, flag
from gridbar.controller.model.requests import Requests
from gridbar.controller.support.files import PathLike, whole_file
from gridbar.controller.traffic import generate
from gridbar.controller.traffic.names import spreadsheet_safe

from .running.runner import Run
from .workers import in_processes, on_cluster

__all__ = ["Point", "Sweep"]

DEFAULT_STEPS = 200
MAX_RUNS = 100_000
MAX_JOBS = 256

RunKey = tuple[str, float, int]  # the algorithm, the load and the seed
_log = logging.getLogger(__name__)


class Point(NamedTuple):
    """One run. `offered` and `throughput` are requests and deliveries over sources times steps of traffic."""

    algorithm: str
    load: float
    seed: int
    requests: int
    delivered: int
    rejected: int
    dropped: int
    offered: float
    throughput: float
    latency_mean: float | None
    latency_p50: int | None
    latency_p99: int | None
    latency_max: int | None


@dataclass(frozen=True)
class _Experiment:
    """What all runs share; this is what travels to a worker."""

    pattern: str
    network: Network
    steps: int
    pattern_options: Mapping[str, Any]
    options: Mapping[str, Any]

    def controller(self, algorithm: str, seed: int) -> Controller:
        takes = planner_class(algorithm).takes | {"ignore_deadlines"}
        return Controller(self.network, algorithm, seed=seed, **{k: v for k, v in self.options.items() if k in takes})

    def traffic(self, load: float, seed: int) -> Iterator[Requests]:
        return generate(self.pattern, self.network, load=load, steps=self.steps, seed=seed, **self.pattern_options)

    def measure(self, algorithm: str, load: float, seed: int) -> Point:
        run = Run(self.controller(algorithm, seed), paths=False)
        for _ in run.route(self.traffic(load, seed)):
            pass
        summary, slots = run.summary.as_dict(), self.network.inputs * self.steps
        return Point(
            algorithm,
            load,
            seed,
            **{name: summary[name] for name in ("requests", "delivered", "rejected", "dropped")},
            offered=summary["requests"] / slots,
            throughput=summary["delivered"] / slots,
            **{f"latency_{name}": summary["latency"][name] for name in ("mean", "p50", "p99", "max")},
        )


class Sweep:
    """Runs of `pattern` on the model, checked here before any starts.

    For one load and seed every algorithm meets the same requests. `pattern_options` go to `generate`, and each of
    `options` goes to the `Controller` of every algorithm that takes it.
    """

    def __init__(
        self,
        pattern: str,
        network: Network,
        algorithms: Sequence[str],
        loads: Sequence[float],
        seeds: Sequence[int] = (0,),
        *,
        steps: int = DEFAULT_STEPS,
        pattern_options: Mapping[str, Any] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        count = len(algorithms) * len(loads) * len(seeds)
        if not 1 <= count <= MAX_RUNS:
            raise InputError(f"algorithms times loads times seeds make {count:,} runs; a sweep has 1 to {MAX_RUNS:,}")
        algorithms, loads, seeds = list(dict.fromkeys(algorithms)), sorted(set(loads)), sorted(set(seeds))
        self._experiment = _Experiment(pattern, network, steps, dict(pattern_options or {}), dict(options or {}))
        taken = {"ignore_deadlines"}.union(*(planner_class(algorithm).takes for algorithm in algorithms))
        if unused := sorted(Options(**self._experiment.options).given() - taken):
            raise InputError(f"{flag(unused[0])} means nothing to {' or '.join(algorithms)}; leave it out")
        self._experiment.traffic(loads[0], seeds[0])
        first = next(self._experiment.traffic(loads[-1], seeds[-1]), None)
        for algorithm in algorithms:
            controller = self._experiment.controller(algorithm, seeds[0])
            if first is not None:
                controller.admission.check(controller.admission.as_judged(first))
        self._runs = [(algorithm, load, seed) for algorithm in algorithms for load in loads for seed in seeds]

    def __len__(self) -> int:
        return len(self._runs)

    def _measured(self, runs: list[RunKey], jobs: int, scheduler: str | None) -> Generator[Point, None, None]:
        measure, heaviest_first = self._experiment.measure, sorted(runs, key=lambda run: -run[1])
        if scheduler is not None:
            return on_cluster(measure, heaviest_first, scheduler)
        if min(jobs, len(runs)) > 1:
            return in_processes(measure, heaviest_first, min(jobs, len(runs)))
        return (measure(*run) for run in runs)

    def _partial_file(self, folder: PathLike) -> Path:
        """Named after all that decides the points, so that no other sweep takes them for its own."""
        sources = [_source_of(algorithm) for algorithm in dict.fromkeys(run[0] for run in self._runs)]
        identity = repr((version("gridbar"), self._experiment, self._runs, sources))
        return Path(folder, f"sweep-{hashlib.sha256(identity.encode()).hexdigest()[:12]}.partial.csv")

    def run(
        self,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: Callable[[int], None] | None = None,
        keep_in: PathLike | None = None,
    ) -> list[Point]:
        """The points by algorithm, load and seed: the same in this process, in `jobs` others or on a Dask cluster.

        `progress` is told how many are done. A sweep that is interrupted or loses its workers leaves the finished
        points in the folder `keep_in`, and the same sweep later goes on from them.
        """
        jobs = whole_number("--jobs", jobs, 1, MAX_JOBS)
        if scheduler is not None and jobs > 1:
            raise InputError("--jobs starts processes here and --scheduler uses a cluster's; give one of them")
        partial = None if keep_in is None else self._partial_file(keep_in)
        points = _kept_points(partial, self._runs) if partial and os.path.exists(partial) else {}
        try:
            with closing(self._measured([run for run in self._runs if run not in points], jobs, scheduler)) as finished:
                for point in finished:
                    points[point[:3]] = point
                    if progress:
                        progress(len(points))
        except (ToolError, KeyboardInterrupt) as error:
            if partial and points:
                error.add_note(_keep(partial, [points[run] for run in self._runs if run in points], len(self)))
            raise
        if partial:
            with suppress(OSError):
                partial.unlink()
        return [points[run] for run in self._runs]


def _source_of(algorithm: str) -> bytes:
    """The file that defines it, which its author may mend between two tries."""
    kind = load_algorithm(algorithm) if ":" in algorithm else planner_class(algorithm)
    with suppress(OSError, TypeError):  # a class typed at a prompt has no file
        return Path(inspect.getfile(kind)).read_bytes()
    return b""


def _keep(path: Path, points: Sequence[Point], total: int) -> str:
    """Write the finished points, and return what to tell the user."""
    share = f"{len(points):,} of {total:,} points"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as scratch:
            write_points(scratch, points)
    except (OSError, InputError) as error:
        return f"{share} were finished, and could not be kept ({error})"
    return f"{share} are kept in {path}, and the same sweep will go on from them"


def _kept_points(path: Path, runs: Sequence[RunKey]) -> dict[RunKey, Point]:
    by_cells = {
        (spreadsheet_safe(algorithm), str(load), str(seed)): (algorithm, load, seed) for algorithm, load, seed in runs
    }
    points = {}
    try:
        with path.open(encoding="utf-8", newline="") as file:
            for algorithm, load, seed, *cells in list(csv.reader(file))[1:]:
                run = by_cells[algorithm, load, seed]
                points[run] = Point._make([*run, *(json.loads(cell or "null") for cell in cells)])
    except (ValueError, TypeError, KeyError, csv.Error):
        raise InputError(f"{path}: the points kept from an earlier try have been altered; delete the file") from None
    _log.warning("Going on from the %d points in %s", len(points), path)
    return points


class Mean(NamedTuple):
    """One algorithm at one load, over the seeds. The latencies are None if no seed delivered anything."""

    algorithm: str
    load: float
    offered: float
    throughput: float
    least_throughput: float
    most_throughput: float
    latency_mean: float | None
    latency_p99: float | None


def means_over_seeds(points: Sequence[Point]) -> list[Mean]:
    means = []
    for (algorithm, load), group in groupby(points, key=lambda point: (point.algorithm, point.load)):
        runs = list(group)
        rates = [run.throughput for run in runs]
        latencies = [(run.latency_mean, run.latency_p99) for run in runs if run.delivered]
        mean, p99 = map(fmean, zip(*latencies, strict=True)) if latencies else (None, None)
        offered = fmean(run.offered for run in runs)
        means.append(Mean(algorithm, load, offered, fmean(rates), min(rates), max(rates), mean, p99))
    return means


def write_points(path: Path, points: Sequence[Point]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = (point._replace(algorithm=spreadsheet_safe(point.algorithm)) for point in points)
        csv.writer(file, lineterminator="\n").writerows([Point._fields, *rows])
