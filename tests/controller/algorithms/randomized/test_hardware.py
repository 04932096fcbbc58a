"""The quadrants switch in RTL and under cocotb, against the model. One build a network serves every test."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest
from support.far_routes import bends, broken_invariants, count_turns, delivered_routes, hops
from support.quadrants import far_controller, heavy_traffic, seed_for
from support.routing import route

from gridbar.controller import Controller, Network, Request
from gridbar.sim import open_fabric

UNIT = Network.line(16)
NETWORKS = {
    "unit": UNIT,
    "two lanes": Network.line(14, buffer=2, capacity=2),
    "large buffers": Network.line(5, buffer=5),
    "large links": Network.line(8, capacity=4),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_the_rtl_turns_packets_and_keeps_the_invariants(name):
    network, turns = NETWORKS[name], Counter()
    for seed in range(6):
        controller = far_controller(network, seed)
        routes = delivered_routes(controller, heavy_traffic(network, steps=80, seed=seed, share=0.6), "rtl")
        assert broken_invariants(controller.switch, routes) == set()
        turns += count_turns(controller.switch, routes)
    assert controller.parameters["regime"] == (name if name.startswith("large") else "main")
    assert turns["X-turn"] and turns["knock-knee"]
    if not name.startswith("large"):  # the outer regimes have no quadrant that two ways lead into and one out of
        assert turns["T-turn"] and turns["late T-turn"] and turns["late X-turn"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "request_class"),
    [
        *((network, "far") for network in (*NETWORKS.values(), Network.line(64))),
        (NETWORKS["two lanes"], "near"),
        (NETWORKS["large links"], "near"),
    ],
    ids=repr,
)
def test_model_rtl_and_cocotb_give_the_same_outcomes(network, request_class):
    requests = heavy_traffic(network, steps=60, seed=9)
    model, rtl, cocotb = (
        route(Controller(network, "randomized", seed=9, sparsify=1, request_class=request_class), requests, backend)
        for backend in ("model", "rtl", "cocotb")
    )
    assert model == rtl == cocotb
    assert Counter(fate.outcome for fate in model).keys() == {"delivered", "rejected"}


def test_x_routing_needs_a_knock_knee():
    """The paper's X-routing turns only into a free path. Here a packet finds every northward lane taken."""
    controller = far_controller(UNIT, seed_for(UNIT, row_shift=6, column_shift=0))
    # Those marked only load the sketch graph, so that IPP picks the others' paths.
    requests = [
        Request(7, 7, 14),  # load
        Request(8, 6, 14),  # comes from the west and turns north
        Request(8, 0, 13),  # ends in the tile
        Request(9, 0, 13),  # load
        Request(10, 1, 13),  # ends in the tile
        Request(14, 6, 14),  # starts in the tile and turns east
        Request(15, 6, 14),  # load
        Request(16, 7, 14),  # starts in the tile and turns east
    ]
    routes = delivered_routes(controller, requests, "rtl")
    assert broken_invariants(controller.switch, routes) == set()
    inside = [
        [hop for hop in hops(controller.switch, route) if (hop.tile, hop.quadrant) == ((0, 1), "NE")]
        for route in routes[1:]
    ]
    turner, *others = inside
    assert turner[0].came == "b" and turner[0].vertex == (10, 22)
    assert [(path[0].came, path[0].vertex) for path in others] == [("x", (10, step)) for step in range(22, 26)]
    assert [hop.vertex for path in inside[:4] for hop in bends(path)] == [(10, 24)] * 2


def test_the_tile_phase_survives_long_idle_gaps():
    burst = heavy_traffic(UNIT, steps=12, seed=1)
    requests = [replace(request, time=request.time + gap) for gap in (0, 1_000_003, 2**61 + 5) for request in burst]
    controller = far_controller(UNIT, seed=2)
    routes = delivered_routes(controller, requests, "rtl")
    assert routes[-1].request.time > 2**61 and broken_invariants(controller.switch, routes) == set()


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_model_and_rtl_agree_on_headers_that_no_host_would_send(name):
    network, draw = NETWORKS[name], Random(1)
    switch = far_controller(network, seed=4).switch
    packets = [
        (step, src, draw.getrandbits(switch.header.size))
        for step in range(60)
        for src in range(network.nodes - 1)
        for _ in range(draw.randint(0, network.buffer + network.capacity) * (draw.random() < step / 60))
    ]
    events = {}
    for backend in ("model", "rtl"):
        with open_fabric(switch, backend, watch=True) as fabric:
            for payload, packet in enumerate(packets):
                fabric.inject_header(*packet, payload)
            fabric.drain()
            events[backend] = fabric.events()
    assert events["model"] == events["rtl"]
    ends = [event for event in events["rtl"] if event.kind != "passed"]
    assert sorted(event.payload for event in ends) == list(range(len(packets)))
    # Short of the line's end, only a new packet can be dropped.
    dropped_from = {event.slot[:-1] for event in ends if event.kind == "dropped" and event.node < network.diameter}
    assert dropped_from == {"local"}
