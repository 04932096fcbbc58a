"""The seam between the controller and an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..headers.base import Switch
from ..headers.routed import RoutedSwitch
from ..model.decisions import QUEUE, UNKNOWN, Decision, Decisions, Reason
from ..model.network import Network
from ..model.options import Options
from ..model.requests import Requests
from ..support.columns import Array, blanks, texts


class Planner(ABC):
    """An algorithm, as the controller calls it. The constructor refuses a network that it cannot serve."""

    name: str
    takes: ClassVar[frozenset[str]] = frozenset()  # the `Options` that it reads, beside the seed
    switch: Switch

    def __init__(self, network: Network, options: Options) -> None:
        self.network = network
        self.parameters: dict[str, int | float | str] = {}
        self.notes: list[str] = []  # what the summary should say, such as that a theorem does not apply
        self.stages: dict[str, tuple[Reason, ...]] = {}  # the funnel in order: each stage's label and losses

    def check(self, requests: Requests) -> None:  # noqa: B027 (most planners take every request)
        """Refuse requests that the algorithm is not made for, before any of them changes its state."""

    @abstractmethod
    def plan(self, requests: Requests) -> Decisions:
        """Decide on requests in time order, each with a link to cross and a deadline that can be met.

        The batch is not empty. A decision must not depend on a later step, nor on where batches are cut between
        steps. One step may come in several calls; no call admits more than a node's local inputs take in a step.
        """

    def foresee(self, requests: Requests) -> None:  # noqa: B027 (only for planners that take `lookahead`)
        """Learn of requests before `plan` is asked about them. No decision may depend on one that is too far ahead."""

    def plan_one(self, time: int, src: int, dst: int, links: int, slack: int) -> Decision | None:
        """What `plan` would say of one request that can wait `slack` steps; None if there is no quicker way."""
        return None

    def admit(
        self, requests: Requests, fields: Array, reasons: Sequence[str], sketches: Sequence[str] | None = None
    ) -> Decisions:
        """Decisions that leave the route to the nodes, from header `fields` and a reason each ("" admits)."""
        count = len(requests)
        sketch = blanks(count) if sketches is None else texts(sketches)
        header, arrival = self.switch.codec.pack(fields), np.full(count, UNKNOWN)
        return Decisions(requests.time, requests.src, texts(reasons), header, blanks(count), arrival, sketch)


class RoutePlanner(Planner):
    """An algorithm that chooses every move, for the routed switch."""

    takes = frozenset({"max_wait", "routes"})
    switch: RoutedSwitch

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        self.switch = RoutedSwitch.choose(network, options)
        self.parameters["max_wait"] = self.switch.max_wait
        for name in ("source_queue", "lookahead"):
            if steps := getattr(options, name):
                self.parameters[name] = steps

    def routed(self, requests: Requests, moves: Array, reasons: Array, queued: Array | None = None) -> Decisions:
        """Decisions from two columns of byte strings: each request has moves or a reason, and the other empty.

        `queued` is the steps that each waits at its source before those moves.
        """
        entry = requests.time if queued is None else requests.time + queued
        arrival = np.where(reasons == b"", entry + np.strings.str_len(moves), UNKNOWN)
        header = self.switch.encode(requests.dst, moves)
        if queued is not None and queued.any():
            moves = np.strings.add(np.strings.multiply(np.array(QUEUE, "S"), queued), moves)
        return Decisions(entry, requests.src, reasons, header, moves, arrival, blanks(len(requests)))
