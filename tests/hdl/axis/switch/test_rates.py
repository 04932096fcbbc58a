"""What the switch's outputs carry, cycle by cycle, under Verilator."""

from itertools import pairwise

import numpy as np
import pytest
from support.switches import all_of, built, frames

from gridbar.controller.streams import SwitchDriver
from gridbar.controller.streams.control import switch_registers as reg
from gridbar.sim.backends.blocks.bench import DROPPED
from gridbar.sim.running.blocks.promises import flood

BUILDS = ["crosspoint", pytest.param("input", marks=pytest.mark.slow)]
GUARDED = {"max_frame": 8, "control": True}


def saturated(design, choices, cycles=20_000, **pace):
    """The beats that each pair carries while input n always has a frame from `choices[n]`."""
    rng = np.random.default_rng(1)
    with design.start(**pace) as bench:
        for src, its in choices.items():
            bench.offer(flood(src, its, cycles, rng))
        bench.run(cycles)
        return bench.by_pair()[0] / cycles


@pytest.mark.parametrize(("queues", "latency"), [("crosspoint", 6), pytest.param("input", 4, marks=pytest.mark.slow)])
def test_a_beat_crosses_an_idle_switch_in_a_few_cycles_and_one_less_if_its_input_sent_last(queues, latency):
    with built(3, 2, queues=queues).start() as bench:
        bench.offer(frames((10, 2, 1, 1), (5_000_000_000, 2, 1, 1)))
        done = all_of(bench)
    assert (done.left - done.time).tolist() == [latency, latency - 1]


@pytest.mark.parametrize("queues", BUILDS)
@pytest.mark.parametrize("beats", [1, 2, 19])
def test_pairs_that_share_no_port_each_get_the_full_rate(queues, beats):
    carried = saturated(built(3, 2, queues=queues), {0: [(1, beats)], 2: [(0, beats)]})
    assert min(carried[0, 1], carried[2, 0]) > 0.999


@pytest.mark.parametrize("queues", BUILDS)
@pytest.mark.parametrize("beats", [1, 4, 40])
def test_inputs_share_an_output_equally_and_leave_it_no_idle_cycle(queues, beats):
    carried = saturated(built(3, 2, queues=queues), {src: [(1, beats)] for src in range(3)})[:, 1]
    assert carried.sum() > 0.999
    assert carried == pytest.approx([1 / 3] * 3, abs=0.003)


@pytest.mark.parametrize("queues", BUILDS)
def test_every_beat_arrives_through_idles_and_back_pressure(queues):
    choices = [(dst, beats) for dst in range(2) for beats in (1, 1, 2, 17, 50)]
    assert saturated(built(3, 2, queues=queues), dict.fromkeys(range(3), choices), valid=0.7, ready=0.5).min() > 0.05


def test_a_busy_output_holds_up_only_those_who_keep_sending_to_it():
    with built(3, 2, queues="crosspoint").start() as bench:
        bench.offer(frames((0, 0, 0, 500), (10, 1, 0, 16), (10, 1, 1, 4)))
        done = all_of(bench)
    assert done.left[2] < 50 and done.left[1] > 500


@pytest.mark.slow
@pytest.mark.parametrize("queues", ["crosspoint", "input"])
@pytest.mark.parametrize("lengths", [(64, 7, 1), (1, 30, 100), (3, 3, 3)])
def test_weights_share_beats_whatever_the_lengths_of_frames(queues, lengths):
    design = built(3, 1, queues=queues, weights=(1, 2, 5))
    carried = saturated(design, {src: [(0, beats)] for src, beats in enumerate(lengths)}, 200_000)[:, 0]
    assert carried == pytest.approx([1 / 8, 2 / 8, 5 / 8], rel=0.02)


@pytest.mark.slow
def test_an_idle_input_leaves_its_weight_to_the_others():
    design = built(3, 1, queues="crosspoint", weights=(1, 2, 5))
    carried = saturated(design, {0: [(0, 9)], 1: [(0, 2)]}, 100_000)[:, 0]
    assert carried == pytest.approx([1 / 3, 2 / 3, 0], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("queues", ["crosspoint", "input"])
def test_under_priority_the_lowest_input_takes_all_that_it_wants(queues):
    design = built(3, 1, queues=queues, arbiter="priority")
    assert saturated(design, {src: [(0, 3)] for src in range(3)})[0, 0] > 0.999
    assert saturated(design, {1: [(0, 1)], 2: [(0, 3)]})[1, 0] > 0.999


@pytest.mark.slow
@pytest.mark.parametrize("queues", ["crosspoint", "input"])
def test_a_stored_frame_leaves_without_gaps_and_a_slow_source_locks_nobody_out(queues):
    with built(2, 2, queues=queues, **GUARDED).start(valid=0.1) as bench:
        bench.offer(frames(*((0, src, 0, 8) for src in (0, 1) for _ in range(50))))
        delivered = []
        while not delivered or delivered[-1] < 800:
            bench.run(bench.cycle + 1)
            delivered.append(int(bench.by_pair()[0].sum()))
    paused_after = {count for count, later in pairwise(delivered) if later == count}
    assert len(paused_after) > 50 and all(count % 8 == 0 for count in paused_after)


@pytest.mark.slow
@pytest.mark.parametrize("queues", ["crosspoint", "input"])
def test_the_counters_agree_with_what_the_ports_saw(queues):
    sent = frames((0, 0, 1, 8), (0, 0, 1, 9), (0, 0, 0, 3), (0, 1, 1, 30), (0, 1, 1, 1), (0, 1, 1, 8))
    with built(2, 2, queues=queues, **GUARDED).start(ready=0.3) as bench:
        bench.offer(sent)
        assert (all_of(bench).left == DROPPED).tolist() == [False, True, False, True, False, False]
        driver = SwitchDriver(bench.read, bench.write)
        counters, marks = driver.counters(), driver.high_water(restart=True)
        assert 8 <= marks[0, 1] <= 18 and set(driver.high_water().values()) == {0}
    del counters["stalls_in"], counters["stalls_out"]
    assert counters == {
        "frames_in": [3, 3],
        "beats_in": [20, 39],
        "unrouted": [0, 0],
        "too_long": [1, 1],
        "bad": [0, 0],
        "frames_out": [1, 3],
        "beats_out": [3, 17],
    }


@pytest.mark.slow
@pytest.mark.parametrize("counter", [reg.STALLS_IN, reg.STALLS_OUT])
def test_a_stalled_port_counts_every_cycle(counter):
    with built(2, 2, queues="crosspoint", **GUARDED).start(ready=0) as bench:
        bench.offer(frames(*[(0, 1, 1, 8)] * 9))
        readings = []
        for cycle in (200, 700):
            bench.run(cycle)
            readings.append(bench.read(counter.at(1)))
        assert readings[1] - readings[0] == 500 and bench.read(counter.at(0)) == 0
