"""A user's own algorithm, and the guard that keeps its mistakes out of the fabric."""

import importlib.util
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from random import Random
from types import ModuleType

from ..headers.routed import RoutedSwitch
from ..model.decisions import Decisions, Reason
from ..model.errors import InputError
from ..model.network import WAIT, Network
from ..model.options import Options
from ..model.requests import Request, Requests
from ..support.columns import texts
from .planner import RoutePlanner
from .spacetime import ENTRY, edge_capacity, edges_of


class EdgeLoads:
    """How many admitted routes use each edge, from the present step on."""

    def __init__(self, switch: RoutedSwitch) -> None:
        self.switch = switch
        self.by_step: dict[int, Counter[tuple[int, str]]] = {}

    def obstacle(self, request: Request, moves: str) -> str | None:
        network = self.switch.network
        if misfit := self.switch.misfit(request, moves):
            return misfit
        for edge in edges_of(network, request, moves):
            if self.by_step.get(edge.step, Counter())[edge.node, edge.move] >= edge_capacity(network, edge):
                what = {WAIT: "buffer", ENTRY: "input"}.get(edge.move, f"{edge.move} link")
                return f"the {what} of {network.place(edge.node)} is full at step {edge.step}"
        return None

    def book(self, request: Request, moves: str) -> None:
        for edge in edges_of(self.switch.network, request, moves):
            self.by_step.setdefault(edge.step, Counter())[edge.node, edge.move] += 1

    def forget_before(self, now: int) -> None:
        self.by_step = {step: used for step, used in self.by_step.items() if step >= now}


class Algorithm(ABC):
    """Subclass this and write `route` to run an algorithm of your own, on the routed switch.

    `network`, `max_wait` and `random` (seeded by `--seed`) are set before your `__init__`, which takes no
    arguments, runs.
    """

    network: Network
    max_wait: int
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


class CustomPlanner(RoutePlanner):
    def __init__(self, network: Network, options: Options, kind: type[Algorithm]) -> None:
        super().__init__(network, options)
        self.name = kind.__name__
        self._loads, self._random = EdgeLoads(self.switch), Random(options.seed)
        algorithm = self._algorithm = kind.__new__(kind)
        algorithm.network, algorithm.max_wait = network, self.switch.max_wait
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
        coins = self._random.getstate()
        try:
            return self._plan(requests)
        except BaseException:  # the user's code may fail at any request, and a refused call must change nothing
            self._loads.by_step = loads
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
            for position in order:
                row = rows.start + position
                routes[row] = self._route(requests.id[row], step[position])
        return self.routed(requests, texts(routes), texts(["" if moves else Reason.DECLINED for moves in routes]))
