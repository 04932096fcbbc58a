import math
import re
from collections import Counter

import pytest
from support.path_packing import fractional_optimum, orderings
from support.routing import random_requests, route

from gridbar.controller import Controller, InputError, Network, Request
from gridbar.controller.algorithms.spacetime import edge_capacity, edges_of

NETWORKS = [
    Network.line(8, buffer=12, capacity=12),
    Network.line(5, buffer=25, capacity=10),
    Network.line(6, buffer=0, capacity=8),
    Network.grid(3, 3, buffer=10, capacity=10),
    Network.crossbar(3, buffer=10, capacity=10),
]
MAX_WAIT = 2


def legal_routes(controller, request):
    network = controller.network
    links = "".join(axis * hops for axis, hops in zip("xy", network.hops(request.src, request.dst), strict=False))
    routes = [moves for waits in range(MAX_WAIT + 1) for moves in orderings(links + "b" * waits)]
    return [list(edges_of(network, request, moves)) for moves in routes if not controller.switch.misfit(request, moves)]


def overload(network, steps, seed):
    requests = random_requests(network, steps, 15 * network.endpoints, seed, slack=3)
    return [request for request in requests if network.distance(request.src, request.dst)]


@pytest.mark.parametrize("network", NETWORKS, ids=str)
def test_load_and_throughput_on_the_space_time_graph(network):
    controller, requests = Controller(network, "ipp", max_wait=MAX_WAIT), overload(network, 5, seed=1)
    k, p_max = controller.parameters["k"], controller.parameters["p_max"]
    admitted = [(r, d.moves) for r, d in zip(requests, controller.submit_many(requests), strict=True) if d.admitted]
    flows = Counter(edge for pair in admitted for edge in edges_of(network, *pair))

    def scaled(edge):
        return edge_capacity(network, edge) // k

    assert k / 2 < max(flow / scaled(edge) for edge, flow in flows.items()) <= math.log2(1 + 3 * p_max)
    optimum = fractional_optimum([legal_routes(controller, request) for request in requests], scaled)
    assert len(requests) > len(admitted) >= optimum / 2 > 0


@pytest.mark.parametrize("network", NETWORKS, ids=str)
def test_each_route_is_a_lightest_one_and_each_rejection_is_due(network):
    controller, flows = Controller(network, "ipp", max_wait=MAX_WAIT), Counter()
    k, p_max = controller.parameters["k"], controller.parameters["p_max"]

    def weight(path):
        return sum(2 ** (flows[edge] / (edge_capacity(network, edge) // k)) - 1 for edge in path) / p_max

    for request in overload(network, 3, seed=2):
        lightest, decision = min(map(weight, legal_routes(controller, request))), controller.submit(request)
        assert decision.admitted == (lightest < 1)
        if decision.admitted:
            path = list(edges_of(network, request, decision.moves))
            assert weight(path) == pytest.approx(lightest)
            flows.update(path)


@pytest.mark.parametrize("network", NETWORKS, ids=str)
def test_never_drops(network):
    fates = route(Controller(network, "ipp"), random_requests(network, 15, 15 * network.endpoints, seed=3, slack=20))
    assert {(fate.outcome, fate.reason) for fate in fates} == {("delivered", ""), ("rejected", "ipp")}


def test_the_past_is_forgotten_without_changing_a_decision():
    network = NETWORKS[0]
    requests = random_requests(network, 150, 20, seed=4)
    forgetful, mindful = Controller(network, "ipp", max_wait=2), Controller(network, "ipp", max_wait=2)
    mindful.admission.planner.packer.forget = lambda is_past: None
    assert list(forgetful.submit_many(requests)) == list(mindful.submit_many(requests))
    assert 3 * len(forgetful.admission.planner.packer.flow) < len(mindful.admission.planner.packer.flow)


@pytest.mark.parametrize(("buffer", "capacity"), [(1, 1), (100, 1), (3, 40), (0, 2), (9, 10)])
def test_a_refusal_names_the_least_that_works(buffer, capacity):
    with pytest.raises(InputError) as refusal:
        Controller(Network.line(8, buffer=buffer, capacity=capacity), "ipp")
    enough = [int(number) for number in re.search(r"--buffer (\d+) --capacity (\d+)", str(refusal.value)).groups()]
    assert Controller(Network.line(8, buffer=enough[0], capacity=enough[1]), "ipp").submit(Request(0, 0, 7)).admitted
    less = [max(given, named - 1) for given, named in zip((buffer, capacity), enough, strict=True)]
    with pytest.raises(InputError):
        Controller(Network.line(8, buffer=less[0], capacity=less[1]), "ipp")


def test_a_search_too_large_is_refused_with_the_longest_wait_that_works():
    network = Network.grid(100, 100, buffer=30, capacity=30)
    with pytest.raises(InputError, match="--max-wait 99,"):
        Controller(network, "ipp", max_wait=100)
    assert Controller(network, "ipp", max_wait=99).submit(Request(0, 0, 101)).admitted


@pytest.mark.parametrize("routes", ["xy", "free"])
def test_the_summary_says_when_the_header_narrows_the_ratio(routes):
    notes = "".join(Controller(NETWORKS[-1], "ipp", routes=routes).admission.planner.notes)
    assert "wait at most 15 steps" in notes
    assert ("--routes" in notes) == (routes == "xy")
