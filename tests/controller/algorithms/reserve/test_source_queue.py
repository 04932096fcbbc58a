"""Waiting at the source, and keeping each pair's packets in order."""

from itertools import pairwise

import pytest
from support.routing import assert_arrivals_as_promised, random_requests, route

from gridbar.controller import Algorithm, Controller, InputError, Network, Request
from gridbar.controller.model.requests import Requests
from gridbar.controller.traffic import generate

NETWORKS = [
    (Network.line(6, buffer=2), {"max_wait": 1}),
    (Network.grid(4, 3), {"max_wait": 2}),
    (Network.ring(7, buffer=0), {}),
    (Network.torus(3, 5, capacity=2), {"routes": "free"}),
    (Network.crossbar(3, 6), {}),
    (Network.crossbar(5, 2, buffer=0), {}),
]
every_network = pytest.mark.parametrize(("network", "options"), NETWORKS, ids=str)
with_lookahead = pytest.mark.parametrize("lookahead", [0, pytest.param(5, marks=pytest.mark.slow)])


class FirstFreeStep(Algorithm):
    def order(self, requests):
        return range(len(requests))[::-1]

    def route(self, request):
        routes = ("q" * queued + "x" * (request.dst - request.src) for queued in range(self.source_queue + 1))
        return next((moves for moves in routes if self.fits(request, moves)), None)


def overtakings(fates):
    travelled = sorted((fate.src, fate.dst, fate.id, fate.end) for fate in fates if fate.moves)
    return sum(one[:2] == other[:2] and one[3] >= other[3] for one, other in pairwise(travelled))


def test_a_burst_enters_step_by_step_until_the_queue_is_full():
    decisions = Controller(Network.line(3, buffer=0), source_queue=2).submit_many([Request(7, 0, 2)] * 4)
    assert [(d.moves, d.queued, d.time, d.arrival) for d in decisions] == [
        ("xx", 0, 7, 9),
        ("qxx", 1, 8, 10),
        ("qqxx", 2, 9, 11),
        (None, 0, 7, None),
    ]


def test_a_long_queue_is_used_to_its_last_step():
    decisions = Controller(Network.crossbar(2, buffer=0), source_queue=300).submit_many([Request(0, 0, 1)] * 302)
    assert decisions.queued.tolist() == [*range(301), 0]
    assert decisions[-1].reason == "no room"


@with_lookahead
@every_network
@pytest.mark.parametrize("slack", [None, 12])
def test_routes_keep_to_the_queue_the_header_and_the_deadline(network, options, slack, lookahead):
    controller = Controller(network, source_queue=9, lookahead=lookahead, **options)
    fates = route(controller, random_requests(network, 40, 14 * network.capacity, seed=1, slack=slack))
    assert {fate.outcome for fate in fates} == {"delivered", "rejected"}
    assert 5 < max(fate.moves.count("q") for fate in fates) <= 9
    assert max(fate.moves.count("b") for fate in fates) <= controller.switch.max_wait


@with_lookahead
@every_network
def test_in_order_lets_no_packet_overtake_its_pair(network, options, lookahead):
    requests = random_requests(network, 40, 14 * network.capacity, seed=2, slack=30)
    settings = {"source_queue": 20, "lookahead": lookahead, **options}
    assert overtakings(route(Controller(network, in_order=True, **settings), requests)) == 0


def test_order_is_not_kept_unasked_and_is_kept_from_call_to_call():
    network = Network.torus(3, 3)
    requests = random_requests(network, 40, 12, seed=2, slack=30)
    assert overtakings(route(Controller(network, source_queue=20), requests)) > 0
    whole, in_steps = (Controller(network, source_queue=20, in_order=True) for _ in range(2))
    by_step = [d for step in range(40) for d in in_steps.submit_many(r for r in requests if r.time == step)]
    assert by_step == list(whole.submit_many(requests))


@every_network
def test_a_host_script_injects_queued_packets_as_it_does_others(network, options):
    controller, batched = (Controller(network, source_queue=40, **options) for _ in range(2))
    requests = random_requests(network, 8, 20 * network.capacity, seed=3)
    decisions = [controller.submit(request) for request in requests]
    assert decisions == [batched.submit_many([request])[0] for request in requests]
    assert any(decision.queued for decision in decisions)
    assert_arrivals_as_promised(controller.switch, decisions)


def test_a_bufferless_torus_carries_four_fifths_of_its_links_limit():
    network = Network.torus(4, 4, buffer=0)
    requests = Requests.join(list(generate("uniform", network, load=0.5, steps=1500)))
    assert Controller(network, source_queue=64).submit_many(requests).admitted.mean() >= 0.99


def test_an_algorithm_of_your_own_may_queue_and_is_kept_in_order():
    network = Network.line(5, buffer=0)
    requests = random_requests(network, 30, 5, seed=1)
    loose, strict = (route(Controller(network, FirstFreeStep, source_queue=6, in_order=x), requests) for x in (0, 1))
    assert max(fate.moves.count("q") for fate in strict) == 6
    assert overtakings(strict) == 0 < overtakings(loose)


@pytest.mark.parametrize(
    ("moves", "message"),
    [("qqqxx", "waits 3 steps at its source, and --source-queue is 2"), ("xqx", "comes only before every other")],
)
def test_a_route_that_misuses_the_queue_is_refused(moves, message):
    algorithm = type("Fixed", (Algorithm,), {"route": lambda self, request: moves})
    with pytest.raises(InputError, match=message):
        Controller(Network.line(3), algorithm, source_queue=2).submit(Request(0, 0, 2))


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("greedy", {"source_queue": 4}, "greedy cannot take --source-queue: .* use --algorithm reserve"),
        ("nearest-to-go", {"in_order": True}, "nearest-to-go cannot take --in-order"),
        (FirstFreeStep, {"lookahead": 4}, "FirstFreeStep cannot take --lookahead"),
        ("reserve", {"source_queue": -1}, "--source-queue must be a whole number from 0 to 16"),
        ("reserve", {"lookahead": None}, "--lookahead must be a whole number"),
        ("reserve", {"fair": "no"}, "fair must be True or False"),
    ],
)
def test_what_cannot_be_served_is_refused_with_the_reason(algorithm, options, message):
    with pytest.raises(InputError, match=message):
        Controller(Network.line(3), algorithm, **options)


@with_lookahead
def test_a_passing_overload_loses_nothing_while_the_queue_has_room(lookahead):
    network = Network.line(12, buffer=0)
    requests = Requests.join(list(generate("long-short", network, load=0.8, steps=150)))
    fates = route(Controller(network, source_queue=1000, lookahead=lookahead), requests)
    assert {fate.outcome for fate in fates} == {"delivered"}
