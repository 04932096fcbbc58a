"""The paper's claim, measured: how far each algorithm falls behind the bound as the network grows."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from gridbar.controller import Controller, Network
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.dual import upper_bound
from gridbar.controller.offline.problem import Problem
from gridbar.controller.traffic import generate

from .running.compare import gather
from .running.runner import Run


class Rate(NamedTuple):
    """How a worst-case ratio is proved to grow, up to a constant factor: as n^`power` · log^`logs` n."""

    words: str
    power: float = 0
    logs: int = 0

    def at(self, nodes: float) -> float:
        return nodes**self.power * math.log2(nodes) ** self.logs


class Result(NamedTuple):
    nodes: int
    algorithm: str
    bound: int
    delivered: float  # for `randomized`, the mean over its coin

    @property
    def ratio(self) -> float | None:
        return self.bound / self.delivered if self.delivered else None


@dataclass(frozen=True)
class Experiment:
    """An adversary on ever larger lines or square grids, and the algorithms that are made for such networks."""

    name: str
    pattern: str
    dimensions: int
    sides: tuple[int, ...]
    buffer: int
    capacity: int
    load: int
    steps: Callable[[int], int]  # of traffic, from the side
    slack: int | None
    rates: dict[str, Rate | None]  # by algorithm

    @property
    def title(self) -> str:
        shape = "a line" if self.dimensions == 1 else "a grid"
        deadlines = "no" if self.slack is None else "tight"
        return f"{self.pattern} on {shape}, B = {self.buffer}, c = {self.capacity}, {deadlines} deadlines"

    def sides_up_to(self, most_nodes: int | None) -> list[int]:
        return [side for side in self.sides if most_nodes is None or side**self.dimensions <= most_nodes]

    def measure(self, side: int, algorithms: Sequence[str], seed: int = 0) -> Iterator[Result]:
        make = Network.line if self.dimensions == 1 else Network.grid
        network = make(*[side] * self.dimensions, buffer=self.buffer, capacity=self.capacity)
        steps = self.steps(side)
        requests = gather(generate(self.pattern, network, load=self.load, steps=steps, slack=self.slack, stagger=True))
        bound = upper_bound(Problem(network, requests))
        for algorithm in algorithms:
            # One fair coin decides whether `randomized` serves near or far requests, so both sides are run.
            coins = [{"request_class": "near"}, {"request_class": "far"}] if algorithm == "randomized" else [{}]
            controllers = (Controller(network, algorithm, seed=seed, **coin) for coin in coins)
            yield Result(network.nodes, algorithm, bound, fmean(_delivered(each, requests) for each in controllers))


def _delivered(controller: Controller, requests: Requests) -> int:
    run = Run(controller, paths=False)
    for _ in run.route([requests]):
        pass
    return int(run.summary.delivered_by_source.sum())


_ROOT_OR_WORSE = Rate("√n or worse", power=0.5)
_LOG = Rate("at most log n", logs=1)

LINE = Experiment(
    name="line",
    pattern="long-short",
    dimensions=1,
    sides=(8, 16, 32, 64, 128, 256),
    buffer=1,
    capacity=1,
    load=1,
    slack=None,
    steps=lambda side: 4 * side,  # a shorter trace would end before the buffers along the line have settled
    rates={"greedy": _ROOT_OR_WORSE, "nearest-to-go": None, "randomized": _LOG, "reserve": None},
)
LINE_WITH_DEADLINES = Experiment(
    name="line with deadlines",
    pattern="long-short",
    dimensions=1,
    sides=(8, 16, 32, 64, 128, 256, 512, 1024),
    buffer=3,
    capacity=3,
    load=1,
    slack=0,
    steps=lambda side: 64,  # several tiles long
    rates={
        "greedy": _ROOT_OR_WORSE,
        "nearest-to-go": None,
        "deterministic": Rate("at most log⁵ n", logs=5),
        "reserve": None,
    },
)
# On the grids no packet has time to wait, so each step's requests meet no others and a few steps tell all.
WIDE_GRID = Experiment(
    name="wide grid",
    pattern="merge",
    dimensions=2,
    sides=(3, 4, 6, 8, 12, 16, 24, 32),
    buffer=24,
    capacity=24,
    load=24,
    steps=lambda side: 4,
    slack=0,
    rates={"greedy": _ROOT_OR_WORSE, "nearest-to-go": _ROOT_OR_WORSE, "ipp": _LOG, "reserve": None},
)
BUFFERLESS_GRID = Experiment(
    name="bufferless grid",
    pattern="merge",
    dimensions=2,
    sides=(4, 8, 16, 32, 64, 128),
    buffer=0,
    capacity=3,
    load=3,
    steps=lambda side: 4,
    slack=0,
    rates={
        "greedy": _ROOT_OR_WORSE,
        "nearest-to-go": _ROOT_OR_WORSE,
        "deterministic": Rate("at most log⁴ n", logs=4),
        "reserve": None,
    },
)
EXPERIMENTS = (LINE, LINE_WITH_DEADLINES, WIDE_GRID, BUFFERLESS_GRID)
