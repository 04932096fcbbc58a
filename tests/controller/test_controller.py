import copy
import pickle

import pytest
from support.routing import random_requests, route

from gridbar.controller import Controller, InputError, Network, Request
from gridbar.sim import open_fabric


def test_a_lone_request_takes_a_shortest_route():
    decision = Controller(Network.crossbar(8)).submit(Request(time=0, src=2, dst=5, deadline=20))
    assert (decision.admitted, decision.moves, decision.arrival) == (True, "xxxxxyyyyyy", 11)


def test_a_deadline_is_inclusive():
    controller = Controller(Network.line(5))
    assert controller.submit(Request(0, 0, 4, deadline=3)).reason == "impossible deadline"
    assert controller.submit(Request(0, 0, 4, deadline=4)).arrival == 4


def test_a_packet_for_its_own_source_arrives_at_once_and_never_enters():
    controller = Controller(Network.line(3))
    decision = controller.submit(Request(7, 1, 1))
    assert (decision.admitted, decision.moves, decision.arrival, decision.header) == (True, "", 7, None)
    with open_fabric(controller.switch) as fabric:
        fabric.inject(decision)
        fabric.drain()
        assert fabric.events() == []


def test_arrays_and_requests_get_the_same_decisions():
    network = Network.grid(4, 3)
    requests = random_requests(network, steps=30, a_step=6, seed=1, slack=3)
    columns = zip(*((r.time, r.src, r.dst, r.deadline) for r in requests), strict=True)
    assert list(Controller(network).submit_batch(*columns)) == list(Controller(network).submit_many(requests))


@pytest.mark.parametrize(
    ("network", "options"),
    [
        (Network.crossbar(4), {}),
        (Network.crossbar(3, capacity=2), {"routes": "free"}),
        (Network.line(40, buffer=0), {}),
        (Network.grid(5, 4), {"ignore_deadlines": True}),
        (Network.grid(4, 3), {"routes": "xy"}),
        (Network.grid(3, 3, 2), {"max_wait": 40}),
        (Network.grid(2, 2, 2, 2, 2), {}),
    ],
    ids=str,
)
def test_submit_decides_as_a_batch_of_one_does(network, options):
    requests = random_requests(network, steps=40, a_step=2 * network.endpoints, seed=3, slack=6)
    requests[::3] = [Request(r.time, r.src, r.dst) for r in requests[::3]]
    requests[::7] = [Request(r.time, r.src, r.dst, r.time + 1) for r in requests[::7]]
    singly, batched = Controller(network, **options), Controller(network, **options)
    decisions = [singly.submit(request) for request in requests]
    assert decisions == [batched.submit_many([request])[0] for request in requests]
    assert {None, "no room"} <= {decision.reason for decision in decisions}
    assert all(decision.switch is singly.switch for decision in decisions)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda controller: pickle.loads(pickle.dumps(controller))])
def test_a_copy_of_a_controller_has_its_bookings_and_goes_its_own_way(clone):
    original = Controller(Network.line(4, buffer=0))
    original.submit(Request(0, 0, 2))
    for controller in (clone(original), original):
        assert [controller.submit(Request(1, *pair)).moves for pair in ((1, 2), (2, 3), (2, 3))] == [None, "x", None]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (Request(5, 0, 9), "request 1: dst 9 is outside line:4; use 0 to 3"),
        (Request(5, 3, 1), "request 1: src 3 to dst 1 runs backwards along x"),
        (Request(-1, 0, 1), "time -1 is outside"),
        (Request(4, 0, 1), "time 4 is before step 5"),
        (Request(5.5, 0, 1), "time must be whole numbers"),
        (Request(2**70, 0, 1), "time must be whole numbers"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(bad, message):
    controller = Controller(Network.line(4, buffer=0))
    controller.submit(Request(5, 0, 1))
    with pytest.raises(InputError, match=message):
        controller.submit(bad)
    assert controller.submit(Request(5, 1, 3)).arrival == 7


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("fastest", {}, "there is no algorithm 'fastest'; choose reserve"),
        ("reserve", {"speed": 1}, "there is no option 'speed'"),
        ("reserve", {"tile_side": 2}, "--tile-side means nothing to reserve"),
        ("reserve", {"max_wait": -1}, "--max-wait must be a whole number from 0"),
    ],
)
def test_bad_options_are_refused(algorithm, options, message):
    with pytest.raises(InputError, match=message):
        Controller(Network.line(4), algorithm, **options)


@pytest.mark.parametrize("algorithm", ["reserve", "nearest-to-go"])
def test_idle_steps_are_skipped(algorithm):
    fates = route(Controller(Network.line(4), algorithm), [Request(10**15 * turn, 0, 3) for turn in range(5)])
    assert [fate.end for fate in fates] == [10**15 * turn + 3 for turn in range(5)]


def test_the_fabric_refuses_what_it_cannot_inject():
    controller = Controller(Network.crossbar(2, buffer=0))
    admitted, rejected = sorted(controller.submit_many([Request(3, 0, 1)] * 2), key=lambda d: not d.admitted)
    with open_fabric(controller.switch, width=8) as fabric:
        with pytest.raises(InputError, match="inject only admitted ones"):
            fabric.inject(rejected)
        with pytest.raises(InputError, match="the payload must be a whole number from 0 to 255"):
            fabric.inject(admitted, 256)
        fabric.inject(admitted, 255)
        with pytest.raises(InputError, match="has 1 local input"):
            fabric.inject(admitted)
        fabric.drain()
        assert [(event.step, event.dst, event.payload) for event in fabric.events()] == [(6, 1, 255)]
        with pytest.raises(InputError, match="the step to inject at"):
            fabric.inject(admitted)
