"""The paper's claims about the routes that the nodes find, in the model."""

from collections import Counter

import pytest
from support.far_routes import Route, bends, broken_invariants, count_turns, delivered_routes, hops
from support.quadrants import REGIMES, far_controller, heavy_traffic, replace_ipp_by_random_paths, seed_for, unshifted

from gridbar.controller import Controller, Network, Request


def strain(network, seeds):
    """Check the invariants under traffic from sparse to saturating, and return the turns that were made."""
    turns = Counter()
    for seed in seeds:
        controller = far_controller(network, seed, sparsify=(1, 0.3)[seed % 2])
        reach = (None, 2 * controller.switch.tile_height, controller.switch.tile_height + 1)[seed % 3]
        requests = heavy_traffic(network, steps=80, seed=seed, reach=reach, share=(1, 0.5, 0.2, 0.1)[seed // 3 % 4])
        routes = delivered_routes(controller, requests)
        assert broken_invariants(controller.switch, routes) == set(), seed
        turns += count_turns(controller.switch, routes)
    return turns


@pytest.mark.parametrize("paths", ["ipp", "random"])
@pytest.mark.parametrize("network", [*REGIMES, Network.line(64), Network.line(14, buffer=4, capacity=4)], ids=repr)
def test_far_packets_are_never_dropped_and_keep_the_seven_invariants(network, paths, monkeypatch):
    if paths == "random":
        replace_ipp_by_random_paths(monkeypatch, seed=1)
    turns = strain(network, range(12))
    assert turns["X-turn"] > 50 and turns["knock-knee"] > 10


@pytest.mark.parametrize("nodes", [2, 3, 4, 5, 7])
def test_the_smallest_lines_work_with_any_buffer_and_capacity(nodes):
    for buffer, capacity in ((1, 2), (2, 1), (3, 1), (1, 3), (3, 3), (5, 1), (1, 5), (9, 2)):
        network, routed = Network.line(nodes, buffer=buffer, capacity=capacity), 0
        height = far_controller(network).switch.tile_height
        for seed in (seed_for(network, row_shift, 0) for row_shift in range(height)):
            controller = far_controller(network, seed)
            if routes := delivered_routes(controller, heavy_traffic(network, steps=20, seed=seed)):
                assert broken_invariants(controller.switch, routes) == set(), (network, seed)
            routed += len(routes)
        assert bool(routed) == (network.diameter > height // 2), network  # a shorter line has no Far⁺ request


@pytest.mark.parametrize("network", [network for network in REGIMES if network.buffer < 4], ids=repr)
def test_near_packets_are_never_dropped_and_never_wait(network):
    for seed in range(4):
        controller = Controller(network, "randomized", request_class="near", seed=seed)
        routes = delivered_routes(controller, heavy_traffic(network, steps=40, seed=seed))
        assert len(routes) > 40 and not any("b" in route.moves for route in routes)


def test_the_papers_own_coins_let_a_few_through():
    network = Network.line(16)
    controller = Controller(network, "randomized", request_class="far", seed=1)
    routes = delivered_routes(controller, heavy_traffic(network, steps=2500, seed=1, share=0.5))
    assert 0 < len(routes) < 20 and broken_invariants(controller.switch, routes) == set()


def test_the_fifth_invariant_as_stated_fails():
    """The sketch path bends once, so the paper allows two bends. Invariants 2 and 4 force a third."""
    controller = unshifted(Network.line(16))
    _, route = delivered_routes(controller, [Request(0, 0, 8), Request(1, 1, 8)])  # the first makes IPP go east
    assert route.sketch == "bx"
    bent_in = [(hop.tile, hop.quadrant) for hop in bends(hops(controller.switch, route))]
    assert bent_in == [((0, 0), "SE"), ((0, 0), "NE"), ((0, 1), "NE")]


def test_max_wait_holds():
    network = Network.line(16, buffer=4)
    controller = Controller(network, "randomized", request_class="far", sparsify=1, max_wait=24)
    routes = delivered_routes(controller, heavy_traffic(network, steps=200, seed=1))
    assert 16 <= max(route.moves.count("b") for route in routes) <= controller.parameters["max_wait"] == 23


@pytest.mark.parametrize(
    ("routes", "broken"),
    [
        ([(Request(0, 0, 8), "x", "bbbbxxxxxxxx")], set()),
        ([(Request(4, 0, 8), "x", "xxxxxxxx")], {1}),
        ([(Request(0, 0, 8), "x", "xbbbbxxxxxxx")], {2}),
        ([(Request(0, 0, 8), "x", "xxxxxxxx")], {3, 4}),
        ([(Request(0, 0, 9), "x", "bbbbxxxxxxxxbx")], {5}),
        (
            [(Request(node, node, 8), "x", "b" * (4 + node) + "x" * (8 - node)) for node in range(3)],
            {6, "quarter load"},
        ),
        ([(Request(0, 0, 8), "x", "bbbbxxxxxxxx")] * 2, {7}),
        ([(Request(0, 0, 8), "b", "bbbbxxxxxxxx")], {5, "projection"}),
    ],
)
def test_the_check_notices_each_broken_invariant(routes, broken):
    assert broken_invariants(unshifted(Network.line(16)).switch, [Route(*route) for route in routes]) == broken
