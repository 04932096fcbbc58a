"""Rings, tori and crossbars with unequal sides: the model and the Verilog agree, whatever the headers."""

import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from support.routing import events_from_random_headers, random_requests, route

from gridbar.controller import Algorithm, Controller, InputError, Network, Request
from gridbar.hdl import FabricCore
from gridbar.hdl.fabric.ports import FabricPorts
from gridbar.sim import open_fabric


class Shuffled(Algorithm):
    """Tries a few random routes, so that every route that the header can carry turns up."""

    def route(self, request):
        hops = self.network.hops(request.src, request.dst)
        links = [axis for axis, count in zip("xyz", hops, strict=False) for _ in range(count)]
        for attempt in range(8):
            moves = self.random.sample(links, len(links)) if attempt % 2 == 0 else links.copy()
            for _ in range(self.random.randint(0, self.max_wait)):
                moves.insert(self.random.randrange(len(moves)), "b")
            if self.fits(request, "".join(moves)):
                return "".join(moves)
        return None


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("text", "buffer", "capacity", "algorithm", "options"),
    [
        slow("torus:4x4", 0, 1, Shuffled, {}),
        slow("ring:7", 1, 1, Shuffled, {"max_wait": 2}),
        slow("torus:3x2", 1, 1, Shuffled, {"max_wait": 2}),
        slow("torus:2x3", 1, 1, Shuffled, {"max_wait": 2, "routes": "free"}),
        slow("torus:2x1x3", 0, 2, Shuffled, {}),
        slow("crossbar:3x6", 1, 1, Shuffled, {"max_wait": 2}),
        slow("torus:3x2", 1, 1, "nearest-to-go", {}),
    ],
)
def test_the_verilog_agrees_with_the_model(text, buffer, capacity, algorithm, options):
    network = Network.parse(text, buffer=buffer, capacity=capacity)
    controller = Controller(network, algorithm, **options)
    fates = route(controller, random_requests(network, 60, network.inputs, seed=1, slack=4), "rtl")
    assert any(fate.moves and fate.dst < fate.src and fate.outcome == "delivered" for fate in fates)
    model, rtl = (events_from_random_headers(controller.switch, backend, 32, 1) for backend in ("model", "rtl"))
    assert model == rtl


@pytest.mark.slow
def test_a_torus_runs_under_cocotb():
    network = Network.torus(4, 4, buffer=0)
    requests = random_requests(network, 40, 16, seed=2)
    assert route(Controller(network, Shuffled), requests, "cocotb") == route(Controller(network, Shuffled), requests)


def test_two_packets_enter_a_bufferless_torus_in_either_order():
    controller = Controller(Network.torus(3, 3, buffer=0), Shuffled)
    with open_fabric(controller.switch) as fabric:
        for dst in (3, 1):  # the one that starts along y comes first
            fabric.inject(controller.submit(Request(0, 0, dst)), dst)
        fabric.drain()
        assert [(event.kind, event.dst, event.payload) for event in fabric.events()] == [
            ("delivered", 1, 1),
            ("delivered", 3, 3),
        ]


def test_one_source_reaches_every_node_of_a_bufferless_torus():
    controller = Controller(Network.torus(2, 2, buffer=0), Shuffled)
    m, fabric = Module(), FabricCore(controller.switch, 4)
    m.submodules.fabric = fabric
    valid, header, payload = Signal(), Signal(controller.switch.header.size), Signal(4)
    m.d.comb += FabricPorts(controller.switch, 4).offer(fabric, 3, valid, header, payload)
    outputs, seen = FabricPorts(controller.switch, 4).outputs.values(), set()

    async def bench(ctx):
        ctx.set(fabric.step, 1)
        for step in range(6):
            ctx.set(valid, step < 3)
            ctx.set(header, controller.submit(Request(step, 3, step % 3)).header)
            ctx.set(payload, step)
            assert not ctx.get(fabric.tap_dropped)
            ports = ((name, getattr(fabric, name)) for name in outputs)
            seen.update((name[:4], ctx.get(port.payload)) for name, port in ports if ctx.get(port.valid))
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == {("out0", 0), ("out1", 1), ("out2", 2)}


@pytest.mark.parametrize("algorithm", [Shuffled, "nearest-to-go"])
def test_a_header_for_a_node_that_the_ring_lacks_is_dropped_at_once(algorithm):
    switch = Controller(Network.ring(5), algorithm).switch
    with open_fabric(switch) as fabric:
        fabric.inject_header(0, 2, switch.header.const({"dst_x": 6}).as_bits())
        fabric.drain()
        assert [(event.step, event.kind, event.node) for event in fabric.events()] == [(0, "dropped", 2)]


def test_nearest_to_go_counts_the_links_round_the_ring():
    # At node 3 in step 1, the first has two links to go and the second has one.
    requests = [Request(0, 2, 0), Request(1, 3, 4)]
    fates = route(Controller(Network.ring(5, buffer=0), "nearest-to-go"), requests)
    assert [fate.outcome for fate in fates] == ["dropped", "delivered"]


@pytest.mark.parametrize("algorithm", ["ipp", "deterministic", "randomized"])
def test_the_papers_algorithms_refuse_a_ring(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} and its guarantee .* never lead back"):
        Controller(Network.ring(8), algorithm)


@pytest.mark.parametrize("text", ["crossbar:3x7", "crossbar:7x3"])
@pytest.mark.parametrize(
    ("algorithm", "room", "options"), [("deterministic", 3, {"tile_side": 2}), ("ipp", 20, {}), ("greedy", 1, {})]
)
def test_a_crossbar_with_unequal_sides_reaches_every_output(text, algorithm, room, options):
    network = Network.parse(text, buffer=room, capacity=room)
    fates = route(Controller(network, algorithm, **options), random_requests(network, 80, 1, seed=3))
    assert {fate.dst for fate in fates if fate.outcome == "delivered"} == set(range(network.outputs))
