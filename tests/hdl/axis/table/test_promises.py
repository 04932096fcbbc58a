"""Rates and latencies, measured at the ports of the exported Verilog."""

import math
import random
from fractions import Fraction

import pytest
from support.axis_rig import BLOCKS, Rig, all_to_all, frame_latencies, periodic

from gridbar.controller.streams import Driver, Stream


def fill(schedule, rng, sources):
    """Give the inputs in `sources` streams until hardly a slot of theirs is left."""
    ports, length = schedule.network.endpoints, schedule.slots
    offers = [Stream(rng.choice(sources), rng.randrange(ports), rng.choice([length, length // 2])) for _ in range(40)]
    return [stream for stream in offers if schedule.add(stream).admitted]


WATCHED = [
    Stream(0, 2, 8),
    Stream(1, 0, 24, deadline=14),
    Stream(2, 2, Fraction(7, 2)),
    Stream(0, 1, 12, beats=5),
    Stream(2, 1, 1),
]


@pytest.mark.parametrize("stream", WATCHED, ids=lambda stream: f"{stream.beats}-every-{stream.period}")
@pytest.mark.parametrize(("ports", "options"), BLOCKS, ids=["4", "8", "3-buffered"])
def test_a_promise_holds_and_is_tight_under_floods_and_table_changes(ports, options, stream):
    rng, rig = random.Random(5), Rig(ports, **options)
    driver, others = Driver(rig.read, rig.write), [src for src in range(ports) if src != stream.src]
    schedule = driver.new_schedule(24)
    rivals = fill(schedule, rng, others)[::-1]
    while not (promise := schedule.add(stream)).admitted:
        schedule.remove(rivals.pop())
    driver.load(schedule)
    for src in others:
        rig.flood(src, lambda: rng.choice([stream.dst, rng.randrange(ports)]))
    rig.sources[stream.src] = periodic(stream, rest=1)
    for _ in range(3):
        for rival in rng.sample(rivals, len(rivals) // 2):
            schedule.remove(rival)
            rivals.remove(rival)
        rivals += fill(schedule, rng, others)
        driver.load(schedule)
        rig.run(25 * math.ceil(stream.period))
    rig.finish()
    assert rig.held_up[stream.src] == 0
    assert max(frame_latencies(rig, stream)) == promise.latency
    assert all(rig.held_up[src] or rig.discarded[src] for src in others)

    # Flooded itself, the stream gets exactly its rate.
    for src in others:
        rig.flood(src, lambda: stream.dst)
    rig.flood(stream.src, lambda: stream.dst)
    rig.run(100)
    before = len(rig.passages[stream.pair])
    rig.run(240)
    assert len(rig.passages[stream.pair]) - before == 240 * promise.rate
    rig.finish()
    assert driver.counters()["collisions"] == 0


def test_every_pair_of_the_built_in_table_has_the_promised_worst_case():
    rig, rng = Rig(4), random.Random(1)
    for promise in all_to_all(4).promises:
        rig.reset()
        rig.run()  # tready rises
        for src in rig.ports:
            rig.flood(src, lambda: rng.randrange(4))
        rig.sources[promise.stream.src] = periodic(promise.stream, rest=1)
        rig.run(150)
        rig.finish()
        assert max(frame_latencies(rig, promise.stream)) == promise.latency


def test_streams_of_one_pair_share_its_queue_within_their_promises():
    rig = Rig(4)
    driver = Driver(rig.read, rig.write)
    schedule, streams = driver.new_schedule(24), [Stream(1, 3, 24, beats=4), Stream(1, 3, 6)]
    assert all(schedule.add(stream).admitted for stream in streams)
    driver.load(schedule)
    for _ in range(24):
        sources = [periodic(stream) for stream in streams]
        rig.sources[1] = lambda cycle, sources=sources: [dst for source in sources for dst in source(cycle)]
        rig.run(48)
        rig.finish()
        rig.run((-rig.cycle + len(rig.passages[1, 3]) // 12) % 24)
    assert rig.held_up[1] == 0
    assert max(left - entered for entered, left in rig.passages[1, 3]) == schedule.promises[1].latency


@pytest.mark.slow
@pytest.mark.parametrize("fresh_driver", [False, True])
def test_a_stream_that_leaves_with_beats_queued_makes_no_other_late(fresh_driver):
    rig = Rig(4, depth=256)
    driver = Driver(rig.read, rig.write)
    schedule = driver.new_schedule(8)
    bulk, steady = (schedule.add(stream) for stream in (Stream(1, 3, 800, beats=200), Stream(1, 3, 8)))
    driver.load(schedule)
    rig.backlog[1].extend([3] * 200)
    rig.run(200)
    rig.sources[1] = periodic(steady.stream)
    held = len(schedule.table[1, 3])
    schedule.remove(bulk)
    assert len(schedule.table[1, 3]) < held
    (Driver(rig.read, rig.write) if fresh_driver else driver).load(schedule)
    rig.run(1_500)
    rig.finish()
    assert steady.latency // 2 < max(left - entered for entered, left in rig.passages[1, 3][200:]) <= steady.latency


@pytest.mark.slow
def test_uniform_traffic_on_8_ports_passes_at_085_beats_a_cycle():
    rig, rng = Rig(8), random.Random(0)
    for src in rig.ports:
        rig.flood(src, lambda: rng.randrange(8))
    rig.run(500)
    before = sum(map(len, rig.passages.values()))
    rig.run(5_000)
    assert (sum(map(len, rig.passages.values())) - before) / (8 * 5_000) >= 0.85
    rig.finish()
