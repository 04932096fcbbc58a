"""The exported Verilog does what the model does, in every register at every step."""

from random import Random

import pytest
from support.command import gridbar
from support.mutants import mutate
from support.routing import events_from_random_headers, random_requests, route

from gridbar.controller import Controller, GridbarError, Network, Request
from gridbar.hdl import FabricCore
from gridbar.hdl.exporting.verilog import to_verilog
from gridbar.hdl.fabric.node import Node
from gridbar.hdl.fabric.slices import slice_widths
from gridbar.hdl.fabric.switches import routed
from gridbar.sim import open_fabric


def random_case(seed):
    """Twelve seeds in a row cover each (d, B), each (d, c) and each (B, c)."""
    random, dimensions, buffer, capacity = Random(seed), 1 + seed % 3, seed % 4, 3 - seed // 4
    # Nodes with many lanes take long to compile, so the widest cube is flat.
    sides = [[random.choice([3, 5])], [random.choice([1, 3]), 2], [2, 2, 1 if capacity == 3 else 2]][dimensions - 1]
    kind = "line" if dimensions == 1 else "grid"
    if seed in (4, 7):
        kind, sides = "crossbar", [3 if seed == 4 else 1]
    network = Network(kind, tuple(random.sample(sides, len(sides))), buffer, capacity)
    options = {"max_wait": random.choice([1, 3, 9]), "routes": random.choice(["free", "xy"])}
    return network, options, 9 if dimensions == 3 else random.choice([9, 32, 70])


def check_the_routed_switch(network, options, width, seed):
    requests = random_requests(network, 80, network.endpoints * network.capacity, seed, slack=6)
    fates = route(Controller(network, **options), requests, "rtl", width=width)
    assert any(fate.moves for fate in fates)
    assert not any(fate.outcome == "dropped" for fate in fates)

    switch = Controller(network, **options).switch
    model, rtl = (events_from_random_headers(switch, backend, width, seed) for backend in ("model", "rtl"))
    assert model == rtl
    assert any(event.kind == "dropped" for event in rtl)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_the_routed_switch_on_random_networks(seed):
    check_the_routed_switch(*random_case(seed), seed)


@pytest.mark.slow
def test_a_crossbar_in_slices_is_one_crossbar():
    switch, width = Controller(Network.crossbar(4, buffer=0)).switch, 769
    assert slice_widths(switch, width) == [256, 256, 257]
    assert events_from_random_headers(switch, "rtl", width, 0) == events_from_random_headers(switch, "model", width, 0)


@pytest.mark.parametrize(
    "network",
    [
        pytest.param(Network.line(5, buffer=2, capacity=2), marks=pytest.mark.slow),
        pytest.param(Network.grid(3, 2), marks=pytest.mark.slow),
        Network.crossbar(3, buffer=1),
    ],
    ids=str,
)
def test_nearest_to_go_on_every_simulator(network):
    requests = random_requests(network, 80, 2 * network.endpoints, seed=5, slack=3)
    model, rtl, cocotb = (
        route(Controller(network, "nearest-to-go"), requests, backend) for backend in ("model", "rtl", "cocotb")
    )
    assert model == rtl == cocotb
    assert {fate.outcome for fate in model} == {"delivered", "rejected", "dropped"}
    switch = Controller(network, "nearest-to-go").switch
    assert events_from_random_headers(switch, "model", 32, 0) == events_from_random_headers(switch, "rtl", 32, 0)


@pytest.mark.slow
@pytest.mark.parametrize("network", [Network.crossbar(3, buffer=0), Network.grid(2, 2, buffer=2, capacity=2)], ids=str)
def test_icarus_agrees_and_sees_no_x(network):
    # The monitor raises on an X or Z in any flag, or in the payload of any packet.
    requests = random_requests(network, 25, 2 * network.endpoints, seed=6)
    assert route(Controller(network), requests, "cocotb", simulator="icarus") == route(Controller(network), requests)


@pytest.mark.parametrize("backend", ["model", "rtl", pytest.param("cocotb", marks=pytest.mark.slow)])
def test_a_fabric_holds_still_skips_idle_steps_and_resets(backend):
    controller = Controller(Network.crossbar(4))
    first, late = (controller.submit(Request(time, 0, 3)) for time in (0, 2**40))
    with open_fabric(controller.switch, backend) as fabric:
        fabric.inject(first, 0xBAD)
        fabric.advance(3)
        fabric.reset()
        fabric.inject(first, 1)
        fabric.inject(late, 2)
        fabric.advance(7)
        assert fabric.events() == []
        fabric.drain()
        assert [(event.step, event.dst, event.payload) for event in fabric.events()] == [(7, 3, 1), (2**40 + 7, 3, 2)]


@pytest.mark.parametrize("backend", ["rtl", pytest.param("cocotb", marks=pytest.mark.slow)])
def test_a_closed_fabric_says_so(backend):
    with open_fabric(Controller(Network.crossbar(4)).switch, backend) as fabric:
        pass
    with pytest.raises(GridbarError, match="closed"):
        fabric.advance()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mutant", "message"),
    [
        (
            (routed.Logic, "decode", "header.waits[0]", "header.waits[1]"),
            "at step 0, node 0, slot local1: the model passed packet 1 (payload",
        ),
        (
            (Node, "_load", "self.found[slot].payload for", "self.found[slot].payload ^ 1 << 31 for"),
            "at step 1, node 0, slot b0: the model passed packet 1 (payload",
        ),
    ],
)
def test_a_broken_switch_is_caught(tmp_path, monkeypatch, mutant, message):
    mutate(monkeypatch, *mutant)
    # The cache of Verilog is keyed on the generator's files, which this mutant leaves alone.
    monkeypatch.setattr(
        "gridbar.sim.backends.rtl.fabric.fabric_verilog", lambda *design: to_verilog(FabricCore(*design), "gridbar")
    )
    trace, outcomes = tmp_path / "trace.csv", tmp_path / "outcomes.csv"
    trace.write_text("time,src,dst\n0,0,2\n0,0,2\n")
    result = gridbar("run", trace, "--network", "line:3", "--backend", "rtl", "--outcomes", outcomes)
    assert result.status == 1
    assert message in result.stderr
    assert not outcomes.exists()
