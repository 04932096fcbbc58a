"""The paper's algorithm for large buffers and links: IPP on the space-time graph, capacities scaled down by k."""

from dataclasses import replace
from functools import partial

from ..model.decisions import Decisions, Reason
from ..model.errors import InputError
from ..model.network import Network
from ..model.options import Options
from ..model.requests import Request, Requests
from ..support.columns import texts
from .packing import PathPacker, load_limit, longest_useful_path, refuse_wrapping
from .planner import RoutePlanner
from .spacetime import Edge, edge_capacity, lightest_route, moves_of

MAX_SEARCHED_VERTICES = 1_000_000


def _nearest_served(network: Network) -> Network:
    """`network` with its buffer and capacity raised as little as gets both to k. No buffer at all is fine."""
    floor = 1
    while True:  # k itself depends on B / c
        buffer, capacity = network.buffer and max(network.buffer, floor), max(network.capacity, floor)
        raised = replace(network, buffer=buffer, capacity=capacity)
        if min(buffer or capacity, capacity) >= load_limit(longest_useful_path(raised)):
            return raised
        floor += 1


class Ipp(RoutePlanner):
    name = "ipp"

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        refuse_wrapping(self.name, network)
        nearest = _nearest_served(network)
        if nearest != network:
            raise InputError(
                f"ipp divides the buffer and the capacity by k, so neither can be below k; on {network} use "
                f"--buffer {nearest.buffer} --capacity {nearest.capacity}, or --algorithm reserve"
            )
        p_max = longest_useful_path(network)
        k = load_limit(p_max)
        self.switch = replace(self.switch, max_wait=min(self.switch.max_wait, p_max - network.diameter - 1))
        if (most := MAX_SEARCHED_VERTICES // network.nodes - 1) < self.switch.max_wait:
            raise InputError(
                f"ipp searches every node of {network} at every wait, and at most {MAX_SEARCHED_VERTICES:,} in all; "
                f"use --max-wait {most}, or --algorithm reserve"
            )
        self.packer: PathPacker[Edge] = PathPacker(p_max, lambda edge: edge_capacity(network, edge) // k)
        self.parameters |= {"k": k, "p_max": p_max, "max_wait": self.switch.max_wait}
        self.stages = {"passed IPP": (Reason.IPP,)}
        if network.buffer and self.switch.longest_route + 1 < p_max:
            self.notes.append(
                f"The ratio holds against schedules that wait at most {self.switch.max_wait} steps (--max-wait)."
            )
        if network.dimensions > 1 and not self.switch.free:
            self.notes.append("The ratio holds against schedules that finish each axis in turn (--routes).")

    def _route(self, request: Request) -> str:
        self.packer.forget(lambda edge: edge.step < request.time)
        return moves_of(list(self.packer.offer(partial(lightest_route, self.switch, request)) or []))

    def plan(self, requests: Requests) -> Decisions:
        routes = [self._route(request) for request in requests]
        return self.routed(requests, texts(routes), texts(["" if moves else Reason.IPP for moves in routes]))
