"""Knowing requests early: what stays promised, and what is gained. Slow, because the negotiation must be compiled."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from support.routing import assert_arrivals_as_promised, random_requests, route

from gridbar.controller import Controller, InputError, Network, Request
from gridbar.controller.model.requests import Requests
from gridbar.controller.offline.dual import upper_bound
from gridbar.controller.offline.problem import Problem
from gridbar.sim import open_fabric

pytestmark = pytest.mark.slow

NETWORKS = [
    (Network.line(9, buffer=2, capacity=2), {}),
    (Network.grid(4, 3, buffer=0), {"fair": True}),
    (Network.torus(3, 3), {"source_queue": 5, "in_order": True}),
    (Network.crossbar(3, 4), {"source_queue": 3, "fair": True}),
]
every_network = pytest.mark.parametrize(("network", "options"), NETWORKS, ids=str)


def overload(network, slack=6):
    return random_requests(network, 50, 10 * network.capacity, seed=network.nodes, slack=slack)


def settled(network, requests, **options):
    controller = Controller(network, **options)
    controller.submit_many(requests)
    return list(controller.settle())


@pytest.mark.parametrize(("lookahead", "admitted"), [(1, [True, False, False]), (3, [False, True, True])])
def test_a_long_packet_gives_way_to_two_short_ones_if_they_are_in_sight(lookahead, admitted):
    requests = [Request(0, 0, 4), Request(2, 2, 3), Request(3, 3, 4)]
    assert [d.admitted for d in settled(Network.line(5, buffer=0), requests, lookahead=lookahead)] == admitted


def test_a_decision_is_pending_until_it_is_settled_and_is_handed_out_once():
    controller = Controller(Network.line(4), lookahead=4)
    early = controller.submit(Request(3, 0, 3))
    assert not (early.final or early.admitted or controller.submit_batch([4, 4], [1, 0], [1, 3], [9, 5]).final.any())
    with open_fabric(controller.switch) as fabric, pytest.raises(InputError, match="pending"):
        fabric.inject(early)
    assert len(controller.settle(2)) == 0
    assert [(d.final, d.moves) for d in controller.settle(3)] == [(True, "xxx")]
    assert [d.reason for d in controller.settle(9)] == [None, "impossible deadline"]
    assert len(controller.settle()) == 0
    with pytest.raises(InputError, match="time 8 is before step 9"):
        controller.submit(Request(8, 0, 1))


def test_without_a_lookahead_nothing_is_pending():
    controller = Controller(Network.line(4))
    assert controller.submit(Request(3, 0, 3)).final
    assert len(controller.settle(3)) == 0


def test_the_callers_arrays_may_be_used_again():
    controller, dst = Controller(Network.line(4), lookahead=4), np.array([3])
    controller.submit_batch([0], [0], dst)
    dst[0] = 1
    assert controller.settle()[0].moves == "xxx"


@every_network
def test_a_host_that_learns_of_each_request_just_in_time_gets_the_same_decisions(network, options):
    requests, controller, in_steps = overload(network), Controller(network, lookahead=6, **options), []
    for step in range(-6, 50):
        controller.submit_many(r for r in requests if r.time == step + 6)
        in_steps += controller.settle(step) if step >= 0 else []
    assert in_steps == settled(network, requests, lookahead=6, **options)
    fates = route(Controller(network, lookahead=6, **options), requests)
    assert [fate.end if fate.outcome == "delivered" else None for fate in fates] == [d.arrival for d in in_steps]


@every_network
def test_pauses_and_late_notice_leave_the_bookings_right(network, options):
    random, starts = Random(3), [0]
    for _ in range(50):
        starts.append(starts[-1] + random.choice([1, 1, 1, 2, 5, 7, 17, 24, 31, 53, 10**9, 2**55]))
    controller, decisions = Controller(network, lookahead=6, **options), []
    for request in overload(network, slack=None):
        controller.submit(replace(request, time=starts[request.time]))
        if random.random() < 0.2:
            decisions += controller.settle(max(0, starts[request.time] - random.randint(0, 8)))
    decisions += controller.settle()
    assert_arrivals_as_promised(controller.switch, decisions)


@pytest.mark.parametrize(("network", "a_step"), [(Network.grid(5, 5), 12), (Network.crossbar(6), 6)], ids=str)
def test_the_further_ahead_the_nearer_the_bound(network, a_step):
    requests = random_requests(network, 200, a_step, seed=4, slack=4)
    blind = Controller(network).submit_many(requests).admitted.sum()
    near, far = (sum(d.admitted for d in settled(network, requests, lookahead=steps)) for steps in (2, 16))
    assert blind < near < far
    assert far > 0.96 * upper_bound(Problem(network, Requests.of(requests)))


@pytest.mark.parametrize("network", [Network.crossbar(3, 4), Network.torus(3, 3, buffer=0)], ids=str)
def test_the_rtl_carries_what_was_planned_with_every_flag(network):
    controller = Controller(network, lookahead=8, fair=True, source_queue=6, in_order=True)
    fates = route(controller, overload(network), "rtl")
    assert {fate.outcome for fate in fates} == {"delivered", "rejected"}
    assert any(fate.moves.startswith("q") for fate in fates)
