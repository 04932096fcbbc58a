"""The compiled search for a lightest route, which `reserve`, the streams and the bound share.

In the paper's untilted coordinates a request's routes fill a box: the nodes between its ends, times the steps waited
so far. `lay_out` lists the box's *arcs*, each a link or a buffer. The caller supplies the weights as one flat array,
in which an arc taken after `wait` waits weighs `weights[box.offset[arc] + wait]`. Steps in the source's queue count as
waits too: a route that queues for `wait` steps starts there, at the weight `box.entering[wait]`.

Indices are unsigned wherever they can be, which spares numba's check for negative ones.
"""

from typing import NamedTuple

import numpy as np

from ...model.network import Network
from ...support.columns import Array
from ...support.jit import compilable

NO_ROUTE = np.float32(np.inf)
NO_EDGE = -1
_QUEUED = np.uint64(2**63)  # in a route, in place of an arc


class Box(NamedTuple):
    """A network's shape, and room for one search. Arcs are listed by tail: first its buffer, then its links."""

    coordinates: Array
    sides: Array
    far_nodes: Array
    free: bool
    crossbar: bool
    hops: Array
    gone: Array
    spans: Array
    tail: Array
    head: Array  # the same as `tail` for a buffer
    edge: Array  # node * (axes + 1) + move, where the buffer is the last move
    level: Array  # the links crossed before the arc
    offset: Array
    first_arc: Array  # by vertex, as are the next two
    node: Array
    depth: Array  # the links crossed to get there
    rest: Array  # [vertex, waits so far]: the weight of the lightest way on to the goal
    reach: Array  # likewise, of the lightest way there from the start
    route: Array  # the arc of each step
    entering: Array  # by steps in the source's queue


def box_for(network: Network, max_wait: int, free: bool) -> Box:
    vertices = network.nodes if free else network.diameter + 1
    hops, gone, spans = np.zeros((3, network.dimensions), np.int64)
    tail, head, edge, level, offset = np.zeros((5, vertices * (network.dimensions + 1 if free else 2)), np.uint64)
    rest, reach = np.zeros((2, vertices, max_wait + 1), np.float32)
    first_arc, route = np.zeros(vertices, np.uint64), np.zeros(network.diameter + max_wait + 1, np.uint64)
    node, depth = np.zeros((2, vertices), np.int64)
    shape = network.coordinates, np.array(network.sides), network.far_nodes, free, network.is_crossbar
    arcs, entering = (tail, head, edge, level, offset), np.zeros(max_wait + 1, np.float32)
    return Box(*shape, hops, gone, spans, *arcs, first_arc, node, depth, rest, reach, route, entering)


def edge_capacities(network: Network) -> Array:
    """By the numbers in `Box.edge`."""
    return np.tile([network.capacity] * network.dimensions + [network.buffer], network.nodes)


def capacities_with_inputs(network: Network) -> Array:
    """`edge_capacities`, and then a crossbar's inputs. Elsewhere a node takes in as much as it can pass on."""
    return np.concatenate([edge_capacities(network), np.full(network.inputs * network.is_crossbar, network.capacity)])


def input_edges(network: Network, src: Array) -> Array:
    """The place of each source's input in `capacities_with_inputs`, if it has one."""
    return src + network.nodes * (network.dimensions + 1) if network.is_crossbar else np.full(len(src), NO_EDGE)


@compilable
def lighter(one: np.float32, other: np.float32) -> np.float32:
    return one if one < other else other  # one instruction, unlike `min`, which minds NaN


@compilable
def _add_arc(box: Box, arc: int, tail: int, head: int, edge: int, level: int) -> int:
    box.tail[arc], box.head[arc], box.edge[arc], box.level[arc] = tail, head, edge, level
    return arc + 1


@compilable
def lay_out(box: Box, start: int, goal: int, waits: int) -> int:
    """List the arcs between two different nodes, with buffers if `waits`, and count them. The last ends at the goal."""
    axes, hops, gone = len(box.sides), box.hops, box.gone
    vertices = 1
    for axis in range(axes):
        ahead = box.coordinates[goal, axis] - box.coordinates[start, axis]
        hops[axis], gone[axis] = ahead if ahead >= 0 else ahead + box.sides[axis], 0  # behind: the route wraps
        box.spans[axis] = vertices if box.free else 1
        vertices = vertices * (hops[axis] + 1) if box.free else vertices + hops[axis]
    if box.crossbar and box.free:
        vertices -= hops[0]  # the row of outputs holds only the goal
    box.node[0], box.depth[0], arcs = start, 0, 0
    for vertex in range(vertices - 1):
        node, level, box.first_arc[vertex] = box.node[vertex], box.depth[vertex], arcs
        if waits:
            arcs = _add_arc(box, arcs, vertex, vertex, node * (axes + 1) + axes, level)
        for axis in range(axes):
            wrong_output = box.crossbar and axis == 1 and gone[1] == hops[1] - 1 and gone[0] < hops[0]
            if gone[axis] < hops[axis] and not wrong_output:
                head = min(vertex + box.spans[axis], vertices - 1)
                box.node[head], box.depth[head] = box.far_nodes[np.uint64(node), axis], level + 1
                arcs = _add_arc(box, arcs, vertex, head, node * (axes + 1) + axis, level)
                if not box.free:
                    break
        axis = 0
        while gone[axis] == hops[axis]:
            if box.free:
                gone[axis] = 0
            axis += 1
        gone[axis] += 1
    return arcs


@compilable
def weigh(box: Box, weights: Array, arcs: int, waits: int, least_waits: int = 0) -> np.float32:
    """The weight of a lightest route that starts at once, and waits from `least_waits` to `waits` steps."""
    rest, width, one = box.rest, np.uint64(waits + 1), np.uint64(1)
    known = box.head[arcs - 1]
    for wait in range(width):
        rest[known, wait] = 0
    for wait in range(min(least_waits, waits + 1)):
        rest[known, wait] = NO_ROUTE
    for arc in range(arcs - 1, -1, -1):
        tail, head, offset = box.tail[arc], box.head[arc], box.offset[arc]
        if tail == head:
            best = rest[tail, width - one]
            for done in range(one, width):
                back = width - one - done
                rest[tail, back] = best = lighter(best + weights[offset + back], rest[tail, back])
        elif tail == known:
            for wait in range(width):
                rest[tail, wait] = lighter(weights[offset + wait] + rest[head, wait], rest[tail, wait])
        else:
            for wait in range(width):
                rest[tail, wait] = weights[offset + wait] + rest[head, wait]
        known = tail
    return rest[0, 0]


@compilable
def trace(box: Box, weights: Array, arcs: int, queued: int = 0) -> int:
    """Put the route that `weigh` found into `box.route`, and count its steps. Ties go to links, lowest axis first."""
    vertex, wait, one, steps = np.uint64(0), np.uint64(queued), np.uint64(1), queued
    for step in range(queued):
        box.route[step] = _QUEUED
    while vertex != box.head[arcs - 1]:
        chosen = arc = box.first_arc[vertex]
        while arc < np.uint64(arcs) and box.tail[arc] == vertex:
            head = box.head[arc]
            if head != vertex and weights[box.offset[arc] + wait] + box.rest[head, wait] == box.rest[vertex, wait]:
                chosen = arc
                break
            arc += one
        box.route[steps] = chosen
        wait += np.uint64(box.head[chosen] == vertex)
        vertex, steps = box.head[chosen], steps + 1
    return steps


@compilable
def choose_route(box: Box, weights: Array, arcs: int, queue: int, buffer_waits: int) -> tuple[float, int, int]:
    """After `weigh`, trace the lightest route that queues at most `queue` steps. Give its weight, queueing and steps.

    A step of entry whose lightest route spends over `buffer_waits` steps in buffers is passed over.
    """
    while True:
        weight, queued = NO_ROUTE, 0
        for wait in range(queue + 1):
            if box.entering[wait] + box.rest[0, wait] < weight:
                weight, queued = box.entering[wait] + box.rest[0, wait], wait
        if weight == NO_ROUTE:
            return float(weight), 0, 0
        steps = trace(box, weights, arcs, queued)
        if steps - queued <= np.int64(box.level[arcs - 1]) + 1 + buffer_waits:
            return float(weight), queued, steps
        box.entering[queued] = NO_ROUTE


@compilable
def weigh_detours(box: Box, weights: Array, arcs: int, waits: int, steps: int, detours: Array, queue: int = 0) -> None:
    """For each step of the traced route, the weight of the lightest route that does without that step's edge.

    Every route makes one move a step until it arrives, so in that step a detour queues, makes another or has arrived.
    """
    reach, rest, goal, one = box.reach, box.rest, box.head[arcs - 1], np.uint64(1)
    width, links = np.uint64(waits + 1), np.int64(box.level[arcs - 1]) + 1
    for vertex in range(goal + one):
        for wait in range(width):
            reach[vertex, wait] = NO_ROUTE
    for step in range(links + waits):
        detours[step] = NO_ROUTE
    for wait in range(queue, -1, -1):
        reach[0, wait] = box.entering[wait]
        if wait:
            detours[wait - 1] = lighter(reach[0, wait] + rest[0, wait], detours[wait])
    for arc in range(np.uint64(arcs)):
        tail, head, offset, level = box.tail[arc], box.head[arc], box.offset[arc], box.level[arc]
        weight_at, route, detour = weights[offset:], box.route[level:], detours[level:]  # each by the waits so far
        in_time = np.uint64(steps) - level  # with this many waits, the arc comes after the route's last step
        if tail == head:
            best = reach[tail, 0]
            for wait in range(min(width - one, in_time)):
                weight = best + weight_at[wait]
                reach[tail, wait + one] = best = lighter(weight, reach[tail, wait + one])
                whole = NO_ROUTE if route[wait] == arc else weight + rest[tail, wait + one]
                detour[wait] = lighter(whole, detour[wait])
        else:
            for wait in range(min(width, in_time)):
                weight = reach[tail, wait] + weight_at[wait]
                reach[head, wait] = lighter(weight, reach[head, wait])
                whole = NO_ROUTE if route[wait] == arc else weight + rest[head, wait]
                detour[wait] = lighter(whole, detour[wait])
    arrived = NO_ROUTE
    for step in range(links, steps):
        arrived = lighter(arrived, reach[goal, step - links])
        detours[step] = lighter(arrived, detours[step])
