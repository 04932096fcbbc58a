"""The compiled search against the plain-Python one, and both against trying every route."""

from itertools import permutations
from random import Random

import numpy as np
import pytest
from support.routing import random_requests

from gridbar.controller import Controller, Network
from gridbar.controller.algorithms.reserve.box import box_for, lay_out, trace, weigh, weigh_detours
from gridbar.controller.algorithms.reserve.search import RouteSearch
from gridbar.controller.algorithms.spacetime import ENTRY, edges_of, lightest_route

SHAPES = [
    ("line:7", None),
    ("grid:4x3", "free"),
    ("grid:4x3", "xy"),
    ("grid:3x1x3", "free"),
    ("grid:2x3x2", "xy"),
    ("crossbar:3", "free"),
    ("crossbar:3", "xy"),
]
WRAPPING_SHAPES = [("ring:5", None), ("torus:3x3", "free"), ("torus:2x3", "xy")]  # past the plain-Python search


class Weights:
    """Eighths, which add up exactly and often tie, with some edges full."""

    def __init__(self, network, ring, seed):
        values = [0, 0, 0.125, 0.25, 0.5, 0.875, np.inf]
        self.letters = "xyz"[: network.dimensions] + "b"
        self.table = np.array(Random(seed).choices(values, k=network.nodes * len(self.letters) * ring), np.float32)
        self.table = self.table.reshape(network.nodes, len(self.letters), ring)

    def __call__(self, edge):
        if edge.move == ENTRY:
            return 0.0
        return float(self.table[edge.node, self.letters.index(edge.move), edge.step % self.table.shape[2]])


def cases(shape, routes, max_wait, steps):
    network = Network.parse(shape)
    switch = Controller(network, routes=routes, max_wait=max_wait).switch
    for seed, request in enumerate(random_requests(network, steps, 2, seed=1, slack=max_wait + 1)):
        if links := int(network.distance(request.src, request.dst)):
            yield switch, request, min(max_wait, request.deadline - request.time - links), Weights(network, 11, seed)


def every_route(switch, request, waits):
    links = "".join(a * n for a, n in zip("xyz", switch.network.hops(request.src, request.dst).tolist(), strict=False))
    words = {"".join(word) for count in range(waits + 1) for word in permutations(links + "b" * count)}
    return [list(edges_of(switch.network, request, word)) for word in words if not switch.misfit(request, word)]


@pytest.mark.parametrize("max_wait", [0, 1, 19])
@pytest.mark.parametrize(("shape", "routes"), SHAPES)
def test_the_compiled_search_finds_a_route_as_light_as_the_reference(shape, routes, max_wait):
    found_any = False
    for switch, request, waits, weights in cases(shape, routes, max_wait, 40):
        found = RouteSearch(switch).lightest(weights.table, request.src, request.dst, request.time, waits)
        reference = lightest_route(switch, request, weights)
        assert (found is None) == (reference is None)
        if found:
            weight, moves = found
            assert switch.misfit(request, moves) is None
            assert weight == sum(map(weights, edges_of(switch.network, request, moves))) == sum(map(weights, reference))
            found_any = True
    assert found_any


@pytest.mark.parametrize(("shape", "routes"), SHAPES + WRAPPING_SHAPES)
def test_routes_and_detours_are_the_lightest_of_all(shape, routes):
    for switch, request, waits, weights in cases(shape, routes, 2, 15):
        network, box = switch.network, box_for(switch.network, waits, switch.free)
        arcs = lay_out(box, network.source_node(request.src), network.destination_node(request.dst), waits)
        box.offset[:arcs] = np.arange(arcs) * (waits + 1)
        times = request.time + box.level[:arcs, None].astype(int) + np.arange(waits + 1)
        flat = weights.table.reshape(-1, 11)[box.edge[:arcs, None], times % 11].ravel()
        everything = [(sum(map(weights, route)), route) for route in every_route(switch, request, waits)]

        weight = weigh(box, flat, arcs, waits)
        assert weight == min(total for total, _ in everything)
        if not network.wraps:
            assert weight == sum(map(weights, lightest_route(switch, request, weights) or [])) or weight == np.inf
        if weight < np.inf:
            steps, detours = trace(box, flat, arcs), np.zeros(len(box.route), np.float32)
            weigh_detours(box, flat, arcs, waits, steps, detours)
            for step, edge in enumerate(box.edge[box.route[:steps]].tolist()):
                node, move = divmod(edge, len(weights.letters))
                used = request.time + step, node, weights.letters[move]
                assert detours[step] == min((total for total, route in everything if used not in route), default=np.inf)
