"""The host controller: admits requests online and gives each admitted one its header."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .algorithms import AlgorithmChoice, make_planner
from .headers.base import Switch
from .model.decisions import UNKNOWN, Decision, Decisions
from .model.errors import InputError
from .model.network import Network
from .model.options import Options
from .model.requests import Request, Requests, first_fault
from .support.columns import Array

IMPOSSIBLE_DEADLINE = "impossible deadline"


class Controller:
    """Decides on requests in time order, knowing nothing of later steps.

    `algorithm` is a name, `"module:Class"` or a subclass of `Algorithm`. `options` are the command's algorithm
    flags: `seed`, `max_wait`, `routes`, `tile_side`, `sparsify`, `request_class`, `ignore_deadlines`, `node_model`.

    Requests of one step that arrive in one call are weighed together, which admits more than one call each.
    """

    def __init__(self, network: Network, algorithm: AlgorithmChoice = "reserve", **options: Any) -> None:
        if not isinstance(network, Network):
            raise InputError(f"{network!r} is not a Network; make one with Network.parse or Network.crossbar")
        known = [field.name for field in fields(Options)]
        if unknown := sorted(set(options) - set(known)):
            raise InputError(f"there is no option {unknown[0]!r}; choose from {', '.join(known)}")
        self.network = network
        self._options = Options(**options)
        self._planner = make_planner(algorithm, network, self._options)
        self._now = 0
        self._submitted = 0

    @property
    def algorithm(self) -> str:
        return self._planner.name

    @property
    def switch(self) -> Switch:
        """The hardware that this controller plans for; give it to `open_fabric` or `export`."""
        return self._planner.switch

    @property
    def parameters(self) -> dict[str, int | float | str]:
        """The values that the algorithm derived or drew, under the paper's symbols."""
        return dict(self._planner.parameters)

    def submit(self, request: Request) -> Decision:
        """Decide on one request."""
        return self.submit_many([request])[0]

    def submit_many(self, requests: Iterable[Request]) -> Decisions:
        """Decide on the requests of one step or many, in time order."""
        return self._decide(Requests.of(requests, self._submitted))

    def submit_batch(
        self, time: ArrayLike, src: ArrayLike, dst: ArrayLike, deadline: ArrayLike | None = None
    ) -> Decisions:
        """`submit_many` over arrays, with no Python loop. In `deadline`, None or `NO_DEADLINE` means none."""
        return self._decide(Requests.from_arrays(time, src, dst, deadline, self._submitted))

    def _as_judged(self, requests: Requests) -> Requests:
        """`requests` without their deadlines, if those are to be ignored."""
        return requests.without_deadlines() if self._options.ignore_deadlines else requests

    def _check(self, requests: Requests) -> None:
        if fault := first_fault(requests, self.network):
            raise InputError(f"request {requests.id[fault[0]]}: {fault[1]}")
        gaps = np.diff(requests.time, prepend=self._now)
        if (gaps < 0).any():
            row = int((gaps < 0).argmax())
            raise InputError(
                f"request {requests.id[row]}: time {requests.time[row]} is before step "
                f"{requests.time[row] - gaps[row]}, which is already decided; submit requests in time order"
            )
        self._planner.check(requests)

    def _decide(self, requests: Requests) -> Decisions:
        requests = self._as_judged(requests)
        self._check(requests)
        self._submitted += len(requests)
        self._now = int(requests.time.max(initial=self._now))
        hopeless = requests.slack(self.network) < 0
        travels = ~hopeless & (self.network.distance(requests.src, requests.dst) > 0)
        if len(requests) and travels.all():
            return self._planner.plan(requests)
        rest = requests.take(travels)
        planned = self._planner.plan(rest) if len(rest) else self._planner.admit(rest, self.switch.codec.blank(0), [])

        def spread(column: Array) -> Array:
            whole = np.zeros((len(requests), *column.shape[1:]), dtype=column.dtype)
            whole[travels] = column
            return whole

        reason = np.where(hopeless, IMPOSSIBLE_DEADLINE.encode(), spread(planned.reason))
        arrival = np.where(travels, spread(planned.arrival), np.where(hopeless, UNKNOWN, requests.time))
        header, moves, sketch = spread(planned.header), spread(planned.moves), spread(planned.sketch)
        return Decisions(requests.time, requests.src, reason, header, moves, arrival, sketch)
