"""Choosing the node that each endpoint sits on, so that busy streams get short routes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.errors import InputError
from ..model.network import Network
from ..support.columns import Array
from ..support.jit import compiled
from .endpoints import Endpoints
from .stream import Stream

MAX_NODES = 1_024
_SWAPS_A_ROUND, _ROUNDS = 50_000, 8


class Floorplan(NamedTuple):
    streams: list[Stream]
    endpoints: Endpoints


def mean_route(network: Network, streams: Sequence[Stream]) -> float:
    """The links that a beat crosses, on average."""
    rates = [float(stream.rate) for stream in streams]
    return float(np.average([network.distance(*stream.pair) for stream in streams], weights=rates)) if streams else 0


def place_endpoints(network: Network, plan: Floorplan, pinned: Collection[int]) -> Floorplan:
    """Move the endpoints, but for those on the `pinned` nodes, to lower `mean_route`. One plan gives one answer."""
    if not network.wraps or network.nodes > MAX_NODES:
        raise InputError(
            f"--place is for a ring or a torus of at most {MAX_NODES:,} nodes, not {network}; name one with --network"
        )
    nodes = np.arange(network.nodes)
    distances, traffic = network.distance(nodes[:, None], nodes).astype(float), np.zeros((len(nodes), len(nodes)))
    for stream in plan.streams:
        traffic[stream.pair] += float(stream.rate)
    movable = np.setdiff1d(nodes, list(pinned))
    talkers = np.intersect1d(movable, np.argwhere(traffic))
    candidates, random = [nodes], np.random.default_rng(0)
    for _ in range(_ROUNDS * bool(len(talkers))):
        swaps = np.column_stack([random.choice(group, _SWAPS_A_ROUND) for group in (talkers, movable)])
        # Simulated annealing: a swap may cost a little at first, and ever less.
        heat = np.geomspace(traffic.max(), traffic[traffic > 0].min() / 10, _SWAPS_A_ROUND)
        candidates.append(nodes.copy())
        _anneal(traffic, distances, swaps, heat * random.exponential(size=_SWAPS_A_ROUND), candidates[-1])
    node_of = min(candidates, key=lambda node_of: (traffic * distances[node_of[:, None], node_of]).sum()).tolist()
    streams = [replace(stream, src=node_of[stream.src], dst=node_of[stream.dst]) for stream in plan.streams]
    return Floorplan(streams, {name: node_of[port] for name, port in plan.endpoints.items()})


@compiled
def _anneal(traffic: Array, distances: Array, swaps: Array, tolerances: Array, node_of: Array) -> None:
    """Make each swap of two endpoints that adds less than its tolerance to the traffic times the distance."""
    for number in range(len(swaps)):
        one, two = swaps[number, 0], swaps[number, 1]
        here, there = node_of[one], node_of[two]
        added = (traffic[one, two] - traffic[two, one]) * (distances[there, here] - distances[here, there])
        for other in range(len(node_of)):
            if other != one and other != two:
                node = node_of[other]
                added += (traffic[one, other] - traffic[two, other]) * (distances[there, node] - distances[here, node])
                added += (traffic[other, one] - traffic[other, two]) * (distances[node, there] - distances[node, here])
        if added < tolerances[number]:
            node_of[one], node_of[two] = there, here
