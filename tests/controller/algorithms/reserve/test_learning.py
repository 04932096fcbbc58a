"""What the prices are for."""

import numpy as np
import pytest
from support.routing import random_requests, route

from gridbar.controller import Controller, Network, Request
from gridbar.controller.algorithms.reserve.prices import bid, count_request, pass_time, prices_for
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.dual import upper_bound
from gridbar.controller.offline.problem import Problem
from gridbar.controller.traffic import generate

LINE = Network.line(9, buffer=0)


def long_and_short(steps):
    """Each step, one packet for the whole line and one for each of its last six links."""
    return [Request(time, *pair) for time in steps for pair in [(0, 8), *((src, src + 1) for src in range(2, 8))]]


def test_a_price_is_the_bid_times_the_chance_that_it_comes():
    """Every other step, link 0 is taken two steps ahead for 0.5. Further ahead it is worth 0.25; nearer, nothing."""
    prices = prices_for(Network.line(2, buffer=0), horizon=5)
    for step in range(600):
        count_request(prices, links=1, work=100)
        if step % 2:
            bid(prices, edge=0, room=1, ahead=2, premium=0.5 - prices.price[0, 1, 2])
        pass_time(prices, 1)
    assert prices.price[0, 1] == pytest.approx([0, 0, 0.125, 0.25, 0.25], abs=0.01)


def test_a_long_packet_is_refused_when_it_would_push_out_several():
    decisions = list(Controller(LINE).submit_many(long_and_short(range(200))))[-700:]
    assert sum(d.reason == "too dear" for d in decisions[::7]) >= 75
    assert sum(d.admitted for d in decisions) >= 500  # admitting the long ones would deliver 100


def test_long_packets_are_admitted_again_when_the_short_ones_stop():
    controller = Controller(LINE)
    controller.submit_many(long_and_short(range(200)))
    assert controller.submit_many(Request(time, 0, 8) for time in range(200, 400)).admitted[100:].all()


def test_nothing_is_too_dear_after_a_silence():
    controller = Controller(LINE)
    controller.submit_many(long_and_short(range(200)))
    assert controller.submit_many(Request(time, 0, 8) for time in range(300, 3000, 100)).admitted.all()


def test_routes_move_off_a_link_that_others_cannot_do_without():
    requests = [Request(time, *pair) for time in range(100) for pair in ((0, 3), (1, 3))]
    decisions = Controller(Network.grid(2, 2, buffer=0)).submit_many(requests)
    assert decisions.moves[0] == b"xy"
    assert decisions.admitted[100:].mean() > 0.95


def test_light_traffic_is_admitted_whole_and_hardly_waits():
    network = Network.grid(8, 8)
    decisions = Controller(network).submit_many(random_requests(network, 500, 1, seed=2))
    assert decisions.admitted.all()
    assert np.strings.count(decisions.moves, b"b").mean() < 0.5


@pytest.mark.parametrize(
    ("network", "a_step"), [(Network.line(20, buffer=3, capacity=3), 12), (Network.grid(6, 6), 20)], ids=str
)
def test_overload_gets_most_of_the_bound_and_far_more_than_greedy(network, a_step):
    requests = Requests.of(random_requests(network, 250, a_step, seed=4, slack=12))
    reserve, greedy = (
        sum(fate.outcome == "delivered" for fate in route(Controller(network, name), requests))
        for name in ("reserve", "greedy")
    )
    assert reserve > 0.83 * upper_bound(Problem(network, requests))
    assert reserve > 1.1 * greedy


def test_a_jam_elsewhere_does_not_close_an_idle_route():
    requests = [Request(time, *pair) for time in range(200) for pair in [(2, 29), *[(0, 1)] * 20]]
    assert Controller(Network.line(30)).submit_many(requests).admitted[::21].all()


def test_steady_flows_that_never_meet_are_not_priced_out_by_their_own_bids():
    requests = Requests.join(list(generate("transpose", Network.crossbar(16, buffer=0), load=1, steps=200)))
    assert Controller(Network.crossbar(16, buffer=0)).submit_many(requests).admitted.all()


def test_borderline_long_packets_do_not_come_in_ruinous_runs():
    network = Network.line(32)
    requests = Requests.join(list(generate("long-short", network, load=0.3, steps=1000, slack=8)))
    assert Controller(network).submit_many(requests).admitted.sum() > 0.95 * (requests.src > 0).sum()


@pytest.mark.parametrize("stagger", [0, 1])
def test_streams_that_would_merge_at_one_node_learn_to_keep_apart(stagger):
    """Eight streams from one row to one column. Each needs its own, and one that books first shuts others out."""
    flows = [(stagger * stream, 1 + stream, 9 + 18 * (9 + stream)) for stream in range(8)]
    requests = sorted((time + delay, src, dst) for time in range(300) for delay, src, dst in flows)
    assert Controller(Network.grid(18, 18, buffer=0)).submit_many(requests).admitted[-800:].mean() > 0.95
