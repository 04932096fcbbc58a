# amaranth: UnusedElaboratable=no
"""The block on rings, tori and crossbars that are not square, in the exported Verilog."""

import random

import pytest
from support.axis_rig import Rig, frame_latencies, periodic

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Driver, Schedule, Stream, pack_streams
from gridbar.controller.streams.control import registers as reg
from gridbar.controller.streams.control.image import TableImage
from gridbar.hdl.axis import StreamCrossbar
from gridbar.hdl.exporting.axis import axis_verilog

SMALL = {"depth": 4, "max_slots": 16}
NETWORKS = [
    pytest.param("torus:3x3", {}, marks=pytest.mark.slow),
    pytest.param("torus:2x2", {"buffer": 1, "max_wait": 2, "routes": "free", **SMALL}, marks=pytest.mark.slow),
    pytest.param("crossbar:2x3", SMALL, marks=pytest.mark.slow),
    ("ring:3", SMALL),
]


def flood_all(rig, rng):
    for src in rig.ports:
        rig.flood(src, lambda: rng.choice(rig.outputs))


@pytest.mark.parametrize(("network", "options"), NETWORKS)
def test_a_promise_is_kept_exactly_while_tables_change_and_other_outputs_stall(network, options):
    rig, rng = Rig(network, **options), random.Random(4)
    driver, last = Driver(rig.read, rig.write, built_in=rig.built_in), rig.outputs[-1]
    schedule, rivals = driver.new_schedule(12), []
    promise = schedule.add(Stream(0, last, 6))
    driver.load(schedule)
    flood_all(rig, rng)
    rig.sources[0] = periodic(promise.stream, rest=1)
    rig.ready = {dst: lambda cycle, dst=dst: (cycle + 17 * dst) % 150 < 60 for dst in rig.outputs[:-1]}
    others = [pair for pair in rig.built_in.table if pair[0]]
    for _ in range(4):
        for rival in rivals[::2]:
            schedule.remove(rival)
        offers = [schedule.add(Stream(*rng.choice(others), 12)) for _ in range(40)]
        rivals = rivals[1::2] + [offer for offer in offers if offer.admitted]
        driver.load(schedule)
        rig.run(300)
    rig.finish()
    assert (rig.held_up[0], max(frame_latencies(rig, promise.stream))) == (0, promise.latency)
    assert all(rig.held_up[1:])
    counters = driver.counters()
    assert (counters["discarded"], len(counters["delivered"]), counters["collisions"]) == (rig.discarded, last + 1, 0)


@pytest.mark.parametrize(("network", "options"), NETWORKS)
def test_no_beat_is_lost_when_all_send_to_an_output_that_stalls(network, options):
    rig, rng = Rig(network, **options), random.Random(2)
    for src in rig.ports:
        rig.flood(src, lambda: 1)
    for _ in range(30):
        for ready in (True, False):
            rig.ready[1] = lambda cycle, ready=ready: ready
            rig.run(rng.randrange(1, 120))
    rig.finish()
    assert all(rig.passages[pair] for pair in rig.built_in.table if pair[1] == 1)
    assert rig.read(reg.COLLISIONS.offset) == 0


@pytest.mark.slow
def test_two_beats_that_reach_a_node_at_once_count_as_a_collision():
    rig = Rig("torus:3x3")
    rig.ready[4] = lambda cycle: False
    for src in (1, 3):  # node 4's neighbours
        alone, _ = pack_streams(rig.built_in.network, [Stream(src, 4, 1)])
        rig.write(reg.ENTRY.offset, TableImage.of(alone).entries[src][0])
        rig.write(reg.STORE.offset, reg.STORE.pack(port=src, row=0))
    rig.write(reg.COMMIT.offset, 1)
    rig.run(60)
    for src in (1, 3):
        rig.backlog[src].append(4)
    rig.run(20)
    assert rig.read(reg.COLLISIONS.offset) == 1


@pytest.mark.slow
def test_a_fixed_table_serves_its_streams_and_discards_the_rest():
    streams = [Stream(0, 5, 4), Stream(0, 2, 8), Stream(0, 3, 8), Stream(4, 5, 2)]
    schedule, (promise, *_) = pack_streams(Network.torus(3, 2, buffer=0), streams[::-1])
    rig, rng = Rig(schedule, control=False, ram="block"), random.Random(0)
    rig.run()  # tready rises
    flood_all(rig, rng)
    rig.sources[4] = periodic(promise.stream, rest=1)
    rig.run(600)
    rig.finish()
    assert set(rig.passages) == set(schedule.table)
    assert [bool(count) for count in rig.discarded] == [src != 4 for src in rig.ports]
    assert max(frame_latencies(rig, promise.stream)) == promise.latency


def test_a_fixed_table_has_queues_only_for_its_streams():
    schedule, _ = pack_streams(Network.ring(4, buffer=0), [Stream(0, 2, 4), Stream(0, 3, 4), Stream(3, 2, 4)])
    text = axis_verilog(StreamCrossbar(schedule, width=4, control=False), "gridbar")
    assert text.count('ram_style = "distributed"') == 3 + 2  # and one for each output that is sent to


@pytest.mark.parametrize(
    ("network", "message"),
    [("torus:6x6", "export with --no-axi-lite"), ("torus:4x1", "leave that side out"), ("ring:257", "2 to 256 nodes")],
)
def test_a_network_that_cannot_be_built_is_refused(network, message):
    with pytest.raises(InputError, match=message):
        StreamCrossbar(Schedule(Network.parse(network, buffer=0), 4))
