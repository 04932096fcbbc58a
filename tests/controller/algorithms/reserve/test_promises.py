"""What `reserve` promises whatever its prices are."""

from dataclasses import replace
from random import Random

import pytest
from support.routing import assert_arrivals_as_promised, random_requests, route

from gridbar.controller import Controller, InputError, Network, Request

NETWORKS = [
    (Network.line(2), {}),
    (Network.line(9, buffer=2), {}),
    (Network.line(50, buffer=12, capacity=10), {"max_wait": 3}),
    (Network.grid(4, 3, buffer=0, capacity=2), {}),
    (Network.grid(4, 4), {"routes": "xy"}),
    (Network.grid(3, 2, 3, buffer=2), {"max_wait": 40}),
    (Network.crossbar(1), {}),
    (Network.crossbar(5), {}),
    (Network.crossbar(4, buffer=2, capacity=3), {"routes": "free"}),
]
every_network = pytest.mark.parametrize(("network", "options"), NETWORKS, ids=str)


def overload(network, steps=60, slack=6):
    return random_requests(network, steps, 12 * network.capacity, seed=network.nodes, slack=slack)


@every_network
@pytest.mark.parametrize("slack", [None, 6])
def test_an_admitted_packet_arrives_on_the_step_stated(network, options, slack):
    requests = overload(network, slack=slack)
    promised = Controller(network, **options).submit_many(requests)
    fates = route(Controller(network, **options), requests)
    assert {fate.outcome for fate in fates} == {"delivered", "rejected"}
    assert [fate.end if fate.outcome == "delivered" else None for fate in fates] == [d.arrival for d in promised]


@every_network
def test_decisions_depend_neither_on_later_steps_nor_on_batches(network, options):
    requests, controller = overload(network), Controller(network, **options)
    whole = list(Controller(network, **options).submit_many(requests))
    by_step = [d for step in range(60) for d in controller.submit_many(r for r in requests if r.time == step)]
    assert by_step == whole


@every_network
def test_requests_one_at_a_time_keep_within_capacity(network, options):
    requests, controller = overload(network, steps=12)[:300], Controller(network, **options)
    decisions = [controller.submit(request) for request in requests]
    assert_arrivals_as_promised(controller.switch, decisions)


@every_network
def test_pauses_of_any_length_leave_the_bookings_right(network, options):
    random, starts = Random(3), [0]
    for _ in range(60):
        starts.append(starts[-1] + random.choice([1, 1, 2, 5, 17, 18, 24, 25, 53, 10**9, 2**55]))
    requests = [replace(request, time=starts[request.time]) for request in overload(network, slack=None)]
    assert {fate.outcome for fate in route(Controller(network, **options), requests)} == {"delivered", "rejected"}


def test_a_booking_is_free_again_once_its_step_has_passed():
    controller = Controller(Network.line(4, buffer=0))
    for pause in range(1, 12):
        time = pause * (pause + 1) // 2
        first, second = controller.submit_many([Request(time, 0, 3)] * 2)
        assert (first.moves, second.reason) == ("xxx", "no room")


def test_a_crossbar_input_takes_its_capacity_over_several_calls():
    controller = Controller(Network.crossbar(4, capacity=2))
    assert [controller.submit(Request(5, 1, dst)).reason for dst in range(3)] == [None, None, "no room"]
    assert controller.submit(Request(6, 1, 3)).admitted


def test_the_largest_capacity_is_used_to_the_last_place():
    decisions = Controller(Network.line(2, buffer=1024, capacity=1024)).submit_many([Request(0, 0, 1)] * 2049)
    assert decisions.moves.tolist() == [b"x"] * 1024 + [b"bx"] * 1024 + [b""]


def test_tables_past_the_limit_are_refused_at_once():
    with pytest.raises(InputError, match=r"reserve would need 6\.\d GiB .* the limit is 2 GiB"):
        Controller(Network.grid(4096, 16))
