"""A user's own algorithm, and the guard that keeps its mistakes out of the fabric."""

import importlib.util
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from random import Random
from types import ModuleType

import numpy as np

from ..headers.routed import RoutedSwitch
from ..model.decisions import QUEUE, Decisions, Reason
from ..model.errors import InputError
from ..model.network import WAIT, Network
from ..model.options import Options
from ..model.requests import Request, Requests
from ..support.columns import texts
from .planner import RoutePlanner
from .spacetime import ENTRY, edge_capacity, edges_of


def _from_entry(request: Request, moves: str) -> tuple[Request, str, int]:
    """The request and its moves as from the step in which it enters, and the steps that it queues until then."""
    inside = moves.lstrip(QUEUE)
    queued = len(moves) - len(inside)
    return replace(request, time=request.time + queued) if queued else request, inside, queued


class EdgeLoads:
    """How many admitted routes use each edge, from the present step on."""

    def __init__(self, switch: RoutedSwitch, options: Options) -> None:
        self.switch, self._options = switch, options
        self.last_arrivals: dict[tuple[int, int], int] = {}  # of each pair with a packet on its way, for --in-order
        self.by_step: dict[int, Counter[tuple[int, str]]] = {}

    def obstacle(self, request: Request, moves: str) -> str | None:
        network, (request, moves, queued) = self.switch.network, _from_entry(request, moves)
        if queued > self._options.source_queue:
            return f"it waits {queued} steps at its source, and --source-queue is {self._options.source_queue}"
        if QUEUE in moves:
            return f"{QUEUE!r} is no move inside the network, and comes only before every other"
        if request.time + len(moves) <= self.last_arrivals.get((request.src, request.dst), -1):
            return "it does not arrive after its pair's last packet, as --in-order demands"
        if misfit := self.switch.misfit(request, moves):
            return misfit
        for edge in edges_of(network, request, moves):
            if self.by_step.get(edge.step, Counter())[edge.node, edge.move] >= edge_capacity(network, edge):
                what = {WAIT: "buffer", ENTRY: "input"}.get(edge.move, f"{edge.move} link")
                return f"the {what} of {network.place(edge.node)} is full at step {edge.step}"
        return None

    def book(self, request: Request, moves: str) -> None:
        request, moves, _ = _from_entry(request, moves)
        if self._options.in_order:
            self.last_arrivals[request.src, request.dst] = request.time + len(moves)
        for edge in edges_of(self.switch.network, request, moves):
            self.by_step.setdefault(edge.step, Counter())[edge.node, edge.move] += 1

    def forget_before(self, now: int) -> None:
        self.by_step = {step: used for step, used in self.by_step.items() if step >= now}
        self.last_arrivals = {pair: step for pair, step in self.last_arrivals.items() if step > now}


class Algorithm(ABC):
    """Subclass this and write `route` to run an algorithm of your own, on the routed switch.

    `network`, `max_wait`, `source_queue` and `random` (seeded by `--seed`) are set before your `__init__`, which
    takes no arguments, runs. A route may start with up to `source_queue` steps of `q`, at its source.
    """

    network: Network
    max_wait: int
    source_queue: int
    random: Random
    _loads: EdgeLoads

    @abstractmethod
    def route(self, request: Request) -> str | None:
        """The moves for `request`, such as `"xxbyy"`, or None to reject it. Returned moves are booked at once."""

    def order(self, requests: Sequence[Request]) -> Sequence[int]:
        """See one step's requests together, and give their positions in the order in which to route them."""
        return range(len(requests))

    def fits(self, request: Request, moves: str) -> bool:
        """Whether `moves` reaches the destination on time, fits the header and finds room all the way."""
        return self._loads.obstacle(request, moves) is None


def _load_module(name: str) -> ModuleType:
    """A module by its file's path or its name; a name is also looked for in the working folder."""
    if name.endswith(".py"):
        spec = importlib.util.spec_from_file_location(f"gridbar_user_{Path(name).stem}", name)
        if spec is None or spec.loader is None or not Path(name).is_file():
            raise InputError(f"--algorithm: there is no file {name}")
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"--algorithm: {name!r} is no module name; write module:Class or file.py:Class")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(f"--algorithm: {error}; run from its folder, or write path/to/file.py:Class") from None


def load_algorithm(choice: object) -> type[Algorithm]:
    found = choice
    if isinstance(choice, str):
        module, _, name = choice.rpartition(":")
        found = getattr(_load_module(module), name, None)
        if found is None:
            raise InputError(f"--algorithm: {module} has no class {name!r}")
    if not (isinstance(found, type) and issubclass(found, Algorithm)) or found.__abstractmethods__:
        raise InputError(f"{choice!r} must be a subclass of gridbar.controller.Algorithm that defines route()")
    return found


def _keep_pairs_in_order(step: Sequence[Request], order: Sequence[int]) -> list[int]:
    """`order`, but each pair's turns go to its requests from the first to the last."""
    waiting: dict[tuple[int, int], list[int]] = {}
    for position in reversed(range(len(step))):
        waiting.setdefault((step[position].src, step[position].dst), []).append(position)
    return [waiting[step[position].src, step[position].dst].pop() for position in order]


class CustomPlanner(RoutePlanner):
    takes = RoutePlanner.takes | {"source_queue", "in_order"}

    def __init__(self, network: Network, options: Options, kind: type[Algorithm]) -> None:
        super().__init__(network, options)
        self.name = kind.__name__
        self._loads, self._random = EdgeLoads(self.switch, options), Random(options.seed)
        self._in_order = options.in_order
        algorithm = self._algorithm = kind.__new__(kind)
        algorithm.network, algorithm.max_wait = network, self.switch.max_wait
        algorithm.source_queue = options.source_queue
        algorithm.random, algorithm._loads = self._random, self._loads
        kind.__init__(algorithm)

    def _route(self, number: int, request: Request) -> str:
        moves = self._algorithm.route(request)
        if moves is None:
            return ""
        fault = self._loads.obstacle(request, moves) if isinstance(moves, str) else "it is no string of moves"
        if fault:
            raise InputError(
                f"request {number} (time {request.time}, src {request.src}, dst {request.dst}): {self.name} gave "
                f"the route {moves!r}, but {fault}. Test routes with self.fits(), and return None to reject"
            )
        self._loads.book(request, moves)
        return moves

    def plan(self, requests: Requests) -> Decisions:
        loads = {step: used.copy() for step, used in self._loads.by_step.items()}
        arrivals, coins = dict(self._loads.last_arrivals), self._random.getstate()
        try:
            return self._plan(requests)
        except BaseException:  # the user's code may fail at any request, and a refused call must change nothing
            self._loads.by_step, self._loads.last_arrivals = loads, arrivals
            self._random.setstate(coins)
            raise

    def _plan(self, requests: Requests) -> Decisions:
        routes = [""] * len(requests)
        for rows in requests.steps():
            step = tuple(requests.take(rows))
            self._loads.forget_before(step[0].time)
            order = list(self._algorithm.order(step))
            if sorted(order) != list(range(len(step))):
                raise InputError(
                    f"step {step[0].time}: {self.name}.order() must give each of 0 to {len(step) - 1} once"
                )
            for position in _keep_pairs_in_order(step, order) if self._in_order else order:
                row = rows.start + position
                routes[row] = self._route(requests.id[row], step[position])
        reasons = texts(["" if moves else Reason.DECLINED for moves in routes])
        queued = np.array([moves.count(QUEUE) for moves in routes])
        return self.routed(requests, texts([moves.lstrip(QUEUE) for moves in routes]), reasons, queued)
