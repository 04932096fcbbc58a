"""The host's side: the classes, the B + c filter, the four steps of Far⁺ and the Near algorithm."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from support.path_packing import fractional_optimum, orderings
from support.quadrants import REGIMES, far_controller, heavy_traffic, place, sketch_edges, unshifted

from gridbar.controller import Controller, Network, Request


def legal_sketches(switch, request):
    """From the definition: up to the destination's row of tiles, and east as often as the header allows."""
    rise = place(switch, request.dst, 0)[0] - place(switch, request.src, 0)[0]
    moves = ("x" * (rise - 1) + "b" * east for east in range(switch.east_borders + 1))
    return [order + "x" for letters in moves for order in orderings(letters)]


def decide(controller, requests):
    return list(controller.submit_many(requests))


def reasons(controller, requests):
    return [decision.reason for decision in controller.submit_many(requests)]


def test_a_quarter_of_the_shifts_put_a_source_in_the_starting_quadrant():
    network, outcome = Network.line(8), {}
    for seed in range(250):
        controller = far_controller(network, seed)
        outcome[controller.switch.tiling] = controller.submit(Request(5, 1, 7)).reason
    assert Counter(outcome.values()) == {None: 9, "other quadrant": 27}


def test_a_request_is_near_if_it_ends_in_its_own_row_of_tiles():
    requests = [Request(0, 0, 11), Request(1, 0, 12), Request(13, 11, 12), Request(36, 12, 23)]
    assert reasons(unshifted(Network.line(64), "near"), requests) == [None, "other class", "other class", None]
    expected = ["other class", None, "other quadrant", "other class"]
    assert reasons(unshifted(Network.line(64)), requests) == expected


def test_the_filter_keeps_the_closest_of_the_class():
    requests = [Request(0, 0, dst) for dst in (50, 30, 1, 2, 40, 20)]
    filtered, near = "B + c filter", "other class"
    assert reasons(unshifted(Network.line(64)), requests) == [filtered, None, near, near, filtered, None]


def test_the_filter_counts_across_the_calls_of_one_step():
    controller = unshifted(Network.line(64))
    assert [controller.submit(Request(0, 0, 20)).reason for _ in range(3)] == [None, None, "B + c filter"]


@pytest.mark.parametrize("network", REGIMES, ids=repr)
def test_ipp_takes_a_lightest_legal_path_whenever_one_weighs_less_than_one(network):
    controller = far_controller(network, seed=1, sparsify=0, east_borders=2)
    parameters, flow = controller.parameters, Counter()
    capacity = {"x": parameters["c_north"], "b": parameters["c_east"]}

    def weight(request, sketch):
        edges = sketch_edges(controller.switch, request, sketch)
        return sum((2 ** (flow[edge] / capacity[edge[2]]) - 1) / parameters["p_max"] for edge in edges)

    requests = heavy_traffic(network, steps=40, seed=1)
    for request, decision in zip(requests, decide(controller, requests), strict=True):
        if decision.reason not in ("ipp", "sparsified"):
            continue
        legal = legal_sketches(controller.switch, request)
        lightest = min(weight(request, sketch) for sketch in legal)
        if decision.reason == "ipp":
            assert lightest >= 1 - 1e-9
        else:
            assert decision.sketch in legal and lightest < 1
            assert weight(request, decision.sketch) == pytest.approx(lightest)
            flow.update(sketch_edges(controller.switch, request, decision.sketch))
    assert any(move == "b" for _, _, move in flow)
    assert max(count / capacity[edge[2]] for edge, count in flow.items()) <= math.log2(1 + 3 * parameters["p_max"])


def test_ipp_takes_half_the_optimum_of_the_sketch_graph():
    network = Network.line(16, buffer=8)
    controller = far_controller(network, seed=1, sparsify=0, east_borders=1)
    switch, parameters = controller.switch, controller.parameters
    requests = heavy_traffic(network, steps=12, seed=6)
    decided = list(zip(requests, reasons(controller, requests), strict=True))
    choices = [
        [sketch_edges(switch, request, sketch) for sketch in legal_sketches(switch, request)]
        for request, reason in decided
        if reason in ("ipp", "sparsified")
    ]
    optimum = fractional_optimum(choices, lambda edge: parameters["c_north" if edge[2] == "x" else "c_east"])
    assert len(choices) > sum(reason == "sparsified" for _, reason in decided) >= optimum / 2 > 0


def test_ipp_remembers_the_requests_that_later_steps_reject():
    network = Network.line(16, buffer=8)
    requests = heavy_traffic(network, steps=60, seed=2)
    runs = [decide(far_controller(network, sparsify=p, east_borders=1), requests) for p in (0, 0.3, 1)]
    assert len({tuple(decision.sketch for decision in run) for run in runs}) == 1
    assert any(decision.reason == "ipp" for decision in runs[0])


def test_sparsification_keeps_its_share():
    network = Network.line(32)
    decisions = decide(far_controller(network, sparsify=0.2), heavy_traffic(network, steps=200, seed=3))
    kept = [decision.reason != "sparsified" for decision in decisions if decision.sketch]
    assert len(kept) > 1000
    assert np.mean(kept) == pytest.approx(0.2, abs=4 * math.sqrt(0.2 * 0.8 / len(kept)))


def test_a_load_of_exactly_a_quarter_passes():
    """Rejecting at "at least" a quarter, as the paper's listing does, would admit nothing where c^S is 4."""
    controller = unshifted(Network.line(4, buffer=2), east_borders=0)
    assert controller.parameters["c_north"] == 4
    assert reasons(controller, [Request(0, 0, 3)] * 2) == [None, "quarter load"]


def test_i_routing_gives_each_row_and_column_of_a_plane_to_one_request():
    requests = [
        Request(0, 0, 30),  # plane 0, along row 0
        Request(0, 0, 30),  # plane 1, up column 0
        Request(1, 0, 30),  # row 0 is occupied
        Request(1, 1, 30),  # row 1
        Request(1, 1, 30),  # column 0 is occupied
    ]
    controller = unshifted(Network.line(4096))
    decisions = controller.submit_many(requests)
    assert [decision.reason for decision in decisions] == [None, None, "I-routing", None, "I-routing"]
    codec = controller.switch.codec
    assert codec.unpack(decisions.header)[decisions.admitted, codec.column["i_route"]].tolist() == [1, 0, 1]


def test_a_quarter_of_a_sketch_edge_leaves_a_quadrant_in_all():
    requests = [Request(node, node, 20) for node in range(6)]
    assert reasons(unshifted(Network.line(64)), requests) == [None] * 3 + ["I-routing"] * 3


def test_large_buffers_have_no_planes():
    """With planes a tile would start one of these, where the optimum takes all B / 2c: no logarithmic ratio."""
    requests = [Request(step, 0, 1) for step in range(32)]
    assert reasons(unshifted(Network.line(4, buffer=64)), requests).count(None) == 16


@pytest.mark.parametrize("network", [network for network in REGIMES if network.buffer < 4], ids=repr)
def test_near_requests_are_admitted_whenever_their_column_has_room(network):
    requests, used = heavy_traffic(network, steps=60, seed=4, reach=4), Counter()
    decided = reasons(Controller(network, "randomized", request_class="near", seed=4), requests)
    for request, reason in zip(requests, decided, strict=True):
        links = [(node, request.time - request.src) for node in range(request.src, request.dst)]
        if reason in (None, "no room"):
            assert (reason is None) == all(used[link] < network.capacity for link in links)
        if reason is None:
            used.update(links)
    assert {None, "no room"} <= set(decided)


@pytest.mark.parametrize("request_class", ["near", "far"])
def test_a_seed_gives_the_same_decisions_however_the_steps_are_batched(request_class):
    network = Network.line(32, buffer=2)
    requests = heavy_traffic(network, steps=60, seed=5)
    whole, stepwise, other = (
        Controller(network, "randomized", request_class=request_class, sparsify=0.5, seed=seed) for seed in (5, 5, 6)
    )
    expected = decide(whole, requests)
    steps = itertools.groupby(requests, key=lambda request: request.time)
    assert [decision for _, step in steps for decision in decide(stepwise, step)] == expected
    assert decide(other, requests) != expected


@pytest.mark.parametrize("network", REGIMES, ids=repr)
def test_the_past_is_forgotten(network):
    controller = far_controller(network, seed=7)
    early = heavy_traffic(network, steps=30, seed=7)
    leap = controller.switch.period * 2**50
    late = [Request(request.time + leap, request.src, request.dst) for request in early]
    first, second = ([(d.reason, d.header) for d in decide(controller, requests)] for requests in (early, late))
    assert first == second and any(reason is None for reason, _ in first)
