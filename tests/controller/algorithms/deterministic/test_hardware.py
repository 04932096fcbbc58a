"""The tracks switch as RTL. Builds are slow, so the tests share a few designs."""

import random
from collections import Counter, defaultdict

import pytest
from support.routing import route
from support.tracks import WIDTH, deterministic, heavy_traffic, journeys

from gridbar.controller import Request
from gridbar.sim import open_fabric

DESIGNS = {"line:32": None, "grid:7x3": 2}  # and their tile sides
each_design = pytest.mark.parametrize("network", DESIGNS)
EVERYWHERE = [
    "border along x",
    "border along b",
    "straight precedence over track 1",
    "straight precedence over track 2",
    "preemption on track 1",
    "preemption on track 3",
]


def controller_for(network):
    return deterministic(network, tile_side=DESIGNS[network])


def long_hauls(network, steps):
    """Only long paths have internal segments, so all but a few of these run from one end to the other."""
    draw, order = random.Random(3), network.levels.argsort(kind="stable").tolist()
    pairs = [(src, dst) for src in order[:4] for dst in order[-3:] if network.hops(src, dst).min() >= 0]
    hauls = [Request(step, *draw.choice(pairs)) for step in range(steps) for _ in range(draw.randint(0, 3))]
    return sorted(hauls + heavy_traffic(network, steps, 1, seed=3)[::4], key=lambda request: request.time)


def manoeuvres(switch, travelled):
    """Count what the nodes did, from nothing but the slots that the fabric saw each packet in."""
    tally, vertices = Counter(), defaultdict(list)
    for journey in travelled:
        crossed = 0
        tiles = journey.tiles(switch)
        for index, event in enumerate(journey.events):
            crossed += index > 0 and tiles[index] != tiles[index - 1]
            leaves_by = journey.events[index + 1].slot if event.kind == "passed" else event.kind
            vertices[event.step, event.node].append((event.slot, leaves_by, journey.sketch[crossed:]))
        tally.update(f"border along {move}" for move in journey.projection(switch))

    for packets in vertices.values():
        turns = {(came, went) for came, went, _ in packets}
        for came, went, ahead in packets:
            wanted = ahead[:1] + "1"
            if went == "dropped" and (came[1:] == "2" or (came[1:] == "0" and ahead.startswith(came[0]))):
                tally[f"preemption on track {int(came[1]) + 1}"] += any(other == came for _, other in turns)
            elif came[1:] == went[1:] == "1" and came < went:
                tally["knock-knee"] += (went, came) in turns
            elif came == went and ahead and ahead[0] != came[0]:
                tally[f"straight precedence over track {int(came[1]) + 1}"] += (wanted, wanted) in turns
    return tally


@pytest.mark.slow
@each_design
def test_all_back_ends_agree(network):
    requests = heavy_traffic(controller_for(network).network, 100, 4, seed=1)
    fates = [route(controller_for(network), requests, name, width=WIDTH) for name in ("model", "rtl", "cocotb")]
    assert fates[0] == fates[1] == fates[2]
    assert {fate.outcome for fate in fates[0]} == {"delivered", "rejected", "dropped"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "also"),
    [("line:32", []), ("grid:7x3", ["border along y", "knock-knee"])],  # line:32 has too few tiles for one
)
def test_the_rtl_makes_every_manoeuvre(network, also):
    controller = controller_for(network)
    requests = long_hauls(controller.network, 2000)
    tally = manoeuvres(controller.switch, journeys(controller, requests, "rtl"))
    for manoeuvre in EVERYWHERE + also:
        assert tally[manoeuvre] > 0, (manoeuvre, tally)


@pytest.mark.slow
@each_design
def test_model_and_rtl_agree_on_headers_that_no_controller_would_write(network):
    switch, draw = controller_for(network).switch, random.Random(2)
    bits, packets = switch.header.size, []
    for step in range(200):
        density = draw.random() ** 2 / 2
        for src, inputs in enumerate(switch.slots.local_inputs.tolist()):
            for _ in range(sum(draw.random() < density for _ in range(inputs))):
                mask = draw.choice((-1, draw.getrandbits(bits), 2 ** switch.header["sketch_x"].offset - 1))
                packets.append((step, src, draw.getrandbits(bits) & mask, len(packets) % 2**WIDTH))
    reports = []
    for backend in ("model", "rtl"):
        with open_fabric(switch, backend, width=WIDTH, watch=True) as fabric:
            for packet in packets:
                fabric.inject_header(*packet)
            fabric.drain()
            reports.append(fabric.events())
    assert reports[0] == reports[1]
    assert sum(event.kind != "passed" for event in reports[1]) == len(packets)


def test_a_crossbar_without_buffers_agrees_with_the_model():
    controllers = [deterministic("crossbar:3", buffer=0, tile_side=2) for _ in range(2)]
    requests = heavy_traffic(controllers[0].network, 300, 3, seed=4)
    fates = route(controllers[0], requests, "rtl", width=WIDTH)
    assert fates == route(controllers[1], requests)
    assert {fate.sketch for fate in fates if fate.outcome == "delivered"} >= {"", "x", "y", "xy", "yx"}
