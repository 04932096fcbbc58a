"""For the tests of deterministic: traffic, and each packet's journey as a fabric reported it."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gridbar.controller import Controller, Network, Request
from gridbar.controller.algorithms.deterministic.sketch import SketchEdge
from gridbar.controller.support.bits import from_words
from gridbar.sim import open_fabric

from .routing import random_requests

WIDTH = 16


def deterministic(network, buffer=3, capacity=3, **options):
    return Controller(Network.parse(network, buffer=buffer, capacity=capacity), "deterministic", **options)


def heavy_traffic(network, steps, a_step, seed):
    """Random requests that have a link to cross. Half have a tight deadline, and a quarter come five at a time."""
    draw, requests = random.Random(seed), []
    for request in random_requests(network, steps, a_step, seed, slack=10):
        if network.distance(request.src, request.dst):
            requests += [draw.choice((request, replace(request, deadline=None)))] * draw.choice((1, 1, 1, 5))
    return requests


def tile(switch, node, step):
    """The tile of a vertex, from the definition. A crossbar's outputs count as its top row."""
    side, length, _, _ = switch.tiling
    position = switch.network.coordinates[node].tolist()
    places = [min(at, count - 1) // side for at, count in zip(position, switch.tiled_sides, strict=True)]
    return (*places, (step - sum(position)) // length)


def sketch_path(switch, request, sketch):
    """The edges of the split sketch graph that `sketch` runs over."""
    at = list(tile(switch, switch.network.source_node(request.src), request.time))
    path = [SketchEdge(tuple(at), "")]
    for move in sketch:
        path.append(SketchEdge(tuple(at), move))
        at[-1 if move == "b" else "xyzuvw".index(move)] += 1
        path.append(SketchEdge(tuple(at), ""))
    return path


def highest_load(switch, sketched):
    """Of any edge under these (request, sketch path) pairs, as a multiple of its capacity."""
    network = switch.network
    interior = network.dimensions + 1 if network.buffer else network.dimensions * network.capacity
    flows = Counter(edge for pair in sketched for edge in sketch_path(switch, *pair))
    return max(flow / (1 if edge.move else interior) for edge, flow in flows.items())


@dataclass
class Journey:
    """`events` has one for every step that the packet spent in the fabric."""

    request: Request
    sketch: str
    events: list

    @property
    def delivered(self):
        return self.events[-1].kind == "delivered"

    @property
    def hops(self):
        """The register of each step, such as `x0` or `b1`; the digit is the paper's track less one."""
        return [event.slot for event in self.events[1:]]

    def tiles(self, switch):
        return [tile(switch, event.node, event.step) for event in self.events]

    def borders(self, switch):
        """The hops that crossed a tile border."""
        tiles = self.tiles(switch)
        return [hop for hop, (one, other) in zip(self.hops, pairwise(tiles), strict=True) if one != other]

    def projection(self, switch):
        return "".join(hop[0] for hop in self.borders(switch))


def send(switch, sketched, backend="model"):
    """The journeys of (request, sketch path) pairs, which no controller has to vouch for."""
    fields = switch.fields(np.array([request.dst for request, _ in sketched]), [sketch for _, sketch in sketched])
    with open_fabric(switch, backend, width=WIDTH, watch=True) as fabric:
        for number, ((request, _), header) in enumerate(zip(sketched, switch.codec.pack(fields), strict=True)):
            fabric.inject_header(request.time, request.src, from_words(header), number)
        fabric.drain()
        events = defaultdict(list)
        for event in fabric.events():
            events[event.payload].append(event)
    return [Journey(request, sketch, events[number]) for number, (request, sketch) in enumerate(sketched)]


def journeys(controller, requests, backend="model"):
    """Of the requests that `controller` admits."""
    decided = zip(requests, controller.submit_many(requests), strict=True)
    return send(controller.switch, [(request, d.sketch or "") for request, d in decided if d.admitted], backend)
