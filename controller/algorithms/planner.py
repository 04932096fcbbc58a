"""The seam between the controller and an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..headers.base import Switch
from ..headers.routed import RoutedSwitch
from ..model.decisions import UNKNOWN, Decision, Decisions, Reason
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

    def plan_one(self, time: int, src: int, dst: int, slack: int) -> Decision | None:
        """What `plan` would say of one request that can wait `slack` steps, or None if there is no quicker way."""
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

    def routed(self, requests: Requests, moves: Array, reasons: Array) -> Decisions:
        """Decisions from two columns of byte strings: each request has moves or a reason, and the other empty."""
        arrival = np.where(reasons == b"", requests.time + np.strings.str_len(moves), UNKNOWN)
        header = self.switch.encode(requests.dst, moves)
        return Decisions(requests.time, requests.src, reasons, header, moves, arrival, blanks(len(requests)))
