"""Throughput and latency against offered load: one run for each algorithm, load and seed."""

import csv
import logging
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from gridbar.controller import Controller, InputError, Network, ToolError
from gridbar.controller.algorithms import planner_class
from gridbar.controller.model.errors import whole_number
from gridbar.controller.model.options import Options, flag
from gridbar.controller.model.requests import Requests
from gridbar.controller.traffic import generate
from gridbar.controller.traffic.names import spreadsheet_safe

from .running.runner import Run

__all__ = ["Point", "Sweep"]

DEFAULT_STEPS = 200
MAX_RUNS = 100_000
MAX_JOBS = 256
CONNECT_SECONDS = 10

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


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    # Spawned, since a fork would copy the progress bar's thread in mid-stride. Ctrl-C is the parent's to handle.
    context, ignore_ctrl_c = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(jobs, context, signal.signal, ignore_ctrl_c) as pool:
        try:
            # The pool watches a new worker only from the next submission on, and would miss the last one's death.
            for _ in range(jobs):
                pool.submit(int)
            yield pool
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()  # or leaving the block would wait for every run
            if isinstance(error, BrokenProcessPool):
                raise ToolError("a worker process died, perhaps for want of memory; try fewer --jobs") from error
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ToolError("--scheduler needs Dask; run pip install 'gridbar[dask]', or use --jobs") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}; write it as tcp://HOST:PORT") from None
    except OSError:
        raise ToolError(f"no Dask scheduler answers at {address}; start one, or use --jobs") from None
    with client:
        if not client.nthreads():
            _log.warning("Waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        for worker, found in client.run(version, "gridbar", on_error="return").items():
            if found != version("gridbar"):
                has = "no gridbar" if isinstance(found, Exception) else f"gridbar {found}"
                raise ToolError(f"the worker {worker} has {has}; install gridbar {version('gridbar')} there")
        try:
            yield client.get_executor(pure=False)
        except KilledWorker as error:
            raise ToolError(f"a run killed the workers of {address}, perhaps for want of memory") from error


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
                controller._check(controller._as_judged(first))
        self._runs = [(algorithm, load, seed) for algorithm in algorithms for load in loads for seed in seeds]

    def __len__(self) -> int:
        return len(self._runs)

    def _measured(self, executor: Executor) -> Iterator[Point]:
        heaviest_first = sorted(self._runs, key=lambda run: -run[1])
        futures = [executor.submit(self._experiment.measure, *run) for run in heaviest_first]
        return (future.result() for future in as_completed(futures))

    def run(
        self, *, jobs: int = 1, scheduler: str | None = None, progress: Callable[[int], None] | None = None
    ) -> list[Point]:
        """The points by algorithm, load and seed: the same in this process, in `jobs` others or on a Dask cluster.

        `progress` is told how many are done.
        """
        jobs = whole_number("--jobs", jobs, 1, MAX_JOBS)
        if scheduler is not None and jobs > 1:
            raise InputError("--jobs starts processes here and --scheduler uses a cluster's; give one of them")
        points: dict[tuple[object, ...], Point] = {}
        with ExitStack() as stack:
            if scheduler is not None:
                finished = self._measured(stack.enter_context(_cluster(scheduler)))
            elif min(jobs, len(self)) > 1:
                finished = self._measured(stack.enter_context(_processes(min(jobs, len(self)))))
            else:
                finished = (self._experiment.measure(*run) for run in self._runs)
            for point in finished:
                points[point[:3]] = point
                if progress:
                    progress(len(points))
        return [points[run] for run in self._runs]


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
