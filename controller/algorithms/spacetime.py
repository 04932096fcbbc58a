"""The space-time graph in plain Python: the edges of a route, and the exact search for a lightest one."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..headers.routed import RoutedSwitch
from ..model.network import AXES, WAIT, Network
from ..model.requests import Request

ENTRY = "input"


class Edge(NamedTuple):
    """What a packet uses at `node` during `step`: a link (`x`, `y`, ...), the buffer (`b`) or a crossbar's input."""

    step: int
    node: int
    move: str


def edge_capacity(network: Network, edge: Edge) -> int:
    return network.buffer if edge.move == WAIT else network.capacity


def edges_of(network: Network, request: Request, moves: str) -> Iterator[Edge]:
    node = network.source_node(request.src)
    if network.is_crossbar:
        yield Edge(request.time, node, ENTRY)
    for step, move in enumerate(moves, request.time):
        yield Edge(step, node, move)
        if move != WAIT:
            node = network.far_nodes.item(node, AXES.index(move))


def moves_of(edges: list[Edge]) -> str:
    return "".join(edge.move for edge in edges if edge.move != ENTRY)


def lightest_route(switch: RoutedSwitch, request: Request, weight: Callable[[Edge], float]) -> list[Edge] | None:
    """A lightest route that is on time and fits the header, or None if all weigh infinitely much.

    The network must not wrap. Of equally light routes it takes the one that arrives first, then the one that
    waits latest and finishes the lower axes first.
    """
    network = switch.network
    hops = tuple(network.hops(request.src, request.dst).tolist())
    start = network.source_node(request.src)
    most_waits = switch.max_wait
    if request.deadline is not None:
        most_waits = min(most_waits, request.deadline - request.time - sum(hops))
    entry = [Edge(request.time, start, ENTRY)] if network.is_crossbar else []

    # A vertex counts the moves made along each axis and, last, in buffers: the paper's untilted coordinates.
    origin = (0,) * (len(hops) + 1)
    moves = [*AXES[: len(hops)], WAIT]
    distance: dict[tuple[int, ...], float] = {origin: sum(map(weight, entry))}
    came_by: dict[tuple[int, ...], tuple[tuple[int, ...], Edge]] = {}
    limits = (*hops, most_waits)
    for vertex in itertools.product(*(range(limit + 1) for limit in limits)):
        gone = vertex[:-1]
        if vertex not in distance or gone == hops or (network.is_crossbar and gone[1] == hops[1]):
            continue
        node = start + sum(count * stride for count, stride in zip(gone, network.strides, strict=True))
        open_axes = [axis for axis in range(len(hops)) if gone[axis] < hops[axis]]
        for axis in (open_axes if switch.free else open_axes[:1]) + [len(hops)] * (vertex[-1] < most_waits):
            edge = Edge(request.time + sum(vertex), node, moves[axis])
            after = (*vertex[:axis], vertex[axis] + 1, *vertex[axis + 1 :])
            total = distance[vertex] + weight(edge)
            if total < math.inf and total <= distance.get(after, math.inf):
                distance[after], came_by[after] = total, (vertex, edge)

    ends = [(*hops, waits) for waits in range(most_waits + 1) if (*hops, waits) in distance]
    if not ends:
        return None
    vertex, route = min(ends, key=distance.__getitem__), []
    while vertex != origin:
        vertex, edge = came_by[vertex]
        route.append(edge)
    return entry + route[::-1]
