"""The host's small part in the local policies: it writes the destination into the header."""

from collections import Counter

import numpy as np

from ..headers.nearest import DEFAULT_MAX_SLACK, GreedySwitch, NearestSwitch
from ..model.decisions import Decisions, Reason
from ..model.errors import InputError
from ..model.network import Network
from ..model.options import Options
from ..model.requests import NO_DEADLINE, Requests
from ..support.columns import Array
from .planner import Planner


class NearestToGo(Planner):
    name = "nearest-to-go"
    takes = frozenset({"max_wait", "node_model"})
    switch: NearestSwitch
    switch_kind = NearestSwitch

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        node_model = options.node_model or 1
        if node_model == 2 and (network.dimensions > 1 or network.wraps or network.capacity > 1 or not network.buffer):
            raise InputError(
                "the paper defines Model 2 only on a line with a buffer and a capacity of 1; use "
                f"--network line:{network.endpoints} --buffer {max(1, network.buffer)} --capacity 1"
            )
        max_slack = DEFAULT_MAX_SLACK if options.max_wait is None else options.max_wait
        self.switch = self.switch_kind(network, max_slack, node_model)
        self.parameters = {"node_model": node_model, "max_wait": max_slack}
        self.stages = {"found a local input": (Reason.INPUT_FULL,)}
        self._step = -1
        self._entered: Counter[int] = Counter()

    def _ranks(self, requests: Requests) -> Array:
        return self.network.distance(requests.src, requests.dst)

    def _fields(self, requests: Requests) -> Array:
        network, switch = self.network, self.switch
        fields, first = switch.codec.blank(len(requests)), switch.codec.column["dst_x"]
        axes = len(network.destination_sides)
        slack = requests.slack(network).clip(max=switch.max_slack)
        fields[:, switch.codec.column["slack"]] = np.where(requests.deadline == NO_DEADLINE, switch.unlimited, slack)
        fields[:, first : first + axes] = network.coordinates[network.destination_node(requests.dst), :axes]
        return fields

    def _turn_away(self, requests: Requests) -> list[str]:
        """Where a source has more requests than local inputs, leave out those that would lose even in an empty node."""
        network = self.network
        inputs = self.switch.slots.local_inputs[network.source_node(requests.src)].tolist()
        axes = (network.hops(requests.src, requests.dst) > 0).argmax(axis=1).tolist()
        can_wait = ((requests.slack(network) > 0) & (self.switch.max_slack > 0)) | (requests.deadline == NO_DEADLINE)
        times, sources = requests.time.tolist(), requests.src.tolist()
        reasons = [""] * len(requests)
        taken: Counter[tuple[int, int | None]] = Counter()
        for row in np.lexsort((self._ranks(requests), requests.time)).tolist():
            if times[row] != self._step:
                self._step, self._entered, taken = times[row], Counter(), Counter()
            src = sources[row]
            linked = taken[src, axes[row]] < network.capacity
            if self._entered[src] < inputs[row] and (linked or (can_wait[row] and taken[src, None] < network.buffer)):
                self._entered[src] += 1
                taken[src, axes[row] if linked else None] += 1
            else:
                reasons[row] = Reason.INPUT_FULL
        return reasons

    def plan(self, requests: Requests) -> Decisions:
        return self.admit(requests, self._fields(requests), self._turn_away(requests))


class Greedy(NearestToGo):
    name = "greedy"
    switch_kind = GreedySwitch
    _serial = 0

    def _ranks(self, requests: Requests) -> Array:
        return np.zeros(len(requests))

    def _fields(self, requests: Requests) -> Array:
        fields = super()._fields(requests)
        fields[:, self.switch.codec.column["serial"]] = self._serial + np.arange(len(requests))
        self._serial += len(requests)
        return fields
