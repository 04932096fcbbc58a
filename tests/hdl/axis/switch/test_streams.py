"""The switch keeps its promises, against floods and liars, and while streams come and go."""

import random
from fractions import Fraction

import numpy as np
import pytest
from support.switches import all_of, built, frames

from gridbar.controller import GridbarError, InputError, MismatchError, Network
from gridbar.controller.streams import Stream, SwitchDriver, SwitchSchedule
from gridbar.controller.streams.control import switch_registers as reg
from gridbar.controller.streams.priorities import driver as driver_module
from gridbar.hdl.axis import StreamSwitch
from gridbar.sim.backends.blocks.bench import VerilatedBlock
from gridbar.sim.running.blocks.promises import check_promises, flood, timetable

pytestmark = pytest.mark.slow

MAX_FRAME = 16
CYCLES = 30_000


def changeable(inputs=5, outputs=2, **options):
    pairs = tuple((src, dst) for src in range(inputs) for dst in range(outputs))
    return built(inputs, outputs, max_frame=MAX_FRAME, control=True, stream_pairs=pairs, **({"depth": 64} | options))


def random_stream(rng, inputs, outputs, max_frame=MAX_FRAME):
    beats = rng.choice([1, 2, rng.randint(1, max_frame), max_frame])
    period = beats * Fraction(rng.randint(25, 300), rng.choice([1, 10]))
    return Stream(rng.randrange(inputs), rng.randrange(outputs), period, rng.choice([None, 8 * max_frame]), beats)


def keep_to(bench, promises, rng, cycles=CYCLES, shorten=False):
    """Offer the frames of `promises` from now on. A frame's id is its promise's position."""
    for src in {promise.stream.src for promise in promises}:
        own = {key: promise for key, promise in enumerate(promises) if promise.stream.src == src}
        sent = timetable(own, cycles, rng, together=bool(rng.integers(2)))
        sent.time = sent.time + bench.cycle
        if shorten:
            sent.beats = np.where(rng.random(len(sent)) < 0.3, rng.integers(1, sent.beats + 1), sent.beats)
        bench.offer(sent)


def assert_kept(done, promises):
    timed = done.take(done.id >= 0)
    assert set(timed.id.tolist()) == set(range(len(promises)))
    late = timed.take(timed.left - timed.time > np.array([promise.latency for promise in promises])[timed.id])
    assert not len(late), (late, promises)
    assert (timed.entered == timed.time).all(), "a stream's input was held up"


@pytest.mark.parametrize("options", [{}, {"depth": 32, "weights": (1, 1, 1, 4, 9)}], ids=["block", "weighted"])
@pytest.mark.parametrize("seed", range(40))
def test_no_stream_is_late_whatever_the_other_inputs_send(options, seed):
    rng, draws = random.Random(seed), np.random.default_rng(seed)
    with changeable(**options).start() as bench:
        driver = SwitchDriver(bench.read, bench.write)
        schedule = driver.new_schedule()
        schedule.add_all([random_stream(rng, 4, rng.choice([1, 2])) for _ in range(rng.randint(2, 12))])
        driver.load(schedule)
        honest = {p.stream.src for p in schedule.promises if rng.random() < 0.5} | {schedule.promises[0].stream.src}
        promises = [promise for promise in schedule.promises if promise.stream.src in honest]
        keep_to(bench, promises, draws, shorten=True)
        for src in set(range(5)) - honest:
            declared = [(p.stream.dst, p.stream.beats) for p in schedule.promises if p.stream.src == src]
            sizes = rng.choice([[1], [MAX_FRAME], [1, 5, MAX_FRAME, MAX_FRAME + 3]])
            others = [(dst, beats) for dst in range(2) for beats in sizes]
            bench.offer(flood(src, rng.choice([declared or others, declared * 9 + others]), 2 * CYCLES, draws))
        assert_kept(bench.run(bench.cycle + CYCLES + 5_000), promises)


@pytest.mark.parametrize("seed", range(12))
def test_streams_that_stay_are_on_time_while_others_come_and_go(seed):
    rng, draws = random.Random(seed), np.random.default_rng(seed)
    with changeable().start() as bench:
        driver = SwitchDriver(bench.read, bench.write)
        schedule = driver.new_schedule()
        answers = schedule.add_all([random_stream(rng, 2, 1) for _ in range(3)] + [Stream(2, 0, 64, 60, 16)])
        staying = [answer for answer in answers if answer.admitted and answer.stream.src < 2]
        driver.load(schedule)
        keep_to(bench, staying, draws, 2 * CYCLES)
        end, changes = bench.cycle + 2 * CYCLES, 0
        for src, sizes in ((2, [16]), (3, [1, 2]), (4, [16, 1])):
            bench.offer(flood(src, [(0, beats) for beats in sizes], 3 * CYCLES, draws))
        while bench.cycle < end:
            src = rng.choice([2, 3, 4])
            if passing := [promise for promise in schedule.promises if promise.stream.src == src]:
                schedule.remove(passing[0])
            else:
                changes += schedule.add(Stream(src, 0, rng.randint(100, 300), beats=rng.choice([2, 16]))).admitted
            driver.load(schedule)
        assert changes > 10 and set(staying) <= set(schedule.promises)
        assert_kept(bench.run(end + 5_000), staying)


def test_a_stream_added_at_run_time_is_on_time_from_its_first_frame():
    draws = np.random.default_rng(0)
    with changeable().start() as bench:
        driver = SwitchDriver(bench.read, bench.write)
        for src in range(1, 5):
            bench.offer(flood(src, [(0, MAX_FRAME)], CYCLES, draws))
        schedule = driver.new_schedule()
        promises = schedule.add_all([Stream(0, 0, 1_000_000, beats=4), Stream(0, 0, 1_000_000, beats=3)])
        driver.load(schedule)
        now = bench.cycle
        bench.offer(frames((now, 0, 0, 4), (now + 4, 0, 0, 3)))
        assert_kept(bench.run(now + 500), promises)


@pytest.mark.parametrize(("liar", "beats"), [(0, 4), (3, 1), (4, 16)])
def test_a_stream_that_sends_too_much_gets_its_rate_and_then_a_fair_share(liar, beats):
    draws = np.random.default_rng(0)
    with changeable().start() as bench:
        driver = SwitchDriver(bench.read, bench.write)
        schedule = driver.new_schedule()
        assert schedule.add(Stream(liar, 0, 2 * beats, beats=beats)).admitted
        driver.load(schedule)
        for src in range(5):
            bench.offer(flood(src, [(0, beats)], CYCLES, draws))
        bench.run(bench.cycle + CYCLES)
        shares = bench.by_pair()[0][:, 0] / CYCLES
    assert shares == pytest.approx([0.1 + 0.5 * (src == liar) for src in range(5)], abs=0.003)


def test_the_registers_refuse_what_they_cannot_hold_and_a_stalled_output_is_reported(monkeypatch):
    monkeypatch.setattr(driver_module, "COMMIT_POLLS", 50)
    with changeable().start(ready=0) as bench:
        driver = SwitchDriver(bench.read, bench.write)
        with pytest.raises(MismatchError, match="refused"):
            bench.write(reg.POLICING[0].offset, 2**17)
        schedule = driver.new_schedule()
        schedule.add(Stream(0, 1, 4))
        driver.load(schedule)
        bench.offer(frames(*[(0, 0, 1, 1)] * 8))
        with pytest.raises(GridbarError, match="output 1 always has"):
            driver.load(driver.new_schedule())
        with pytest.raises(MismatchError, match="refused"):
            bench.write(reg.POLICING[0].offset, 1)
        with pytest.raises(InputError, match="made for --max-frame 8"):
            driver.load(SwitchSchedule(Network.crossbar(5, 2), 8))


def test_a_switch_without_policers_says_how_to_get_them():
    with built(2, 2, queues="crosspoint", max_frame=8, control=True).start() as bench:
        with pytest.raises(InputError, match="--stream-pairs"):
            SwitchDriver(bench.read, bench.write).new_schedule()


@pytest.mark.parametrize(("inputs", "outputs", "max_frame"), [(4, 1, 64), (3, 3, 24), (6, 2, 5)])
def test_built_in_promises_hold_and_are_at_most_twice_the_worst_seen(inputs, outputs, max_frame):
    rng = random.Random(inputs)
    schedule = SwitchSchedule(Network.crossbar(inputs, outputs), max_frame)
    schedule.add_all([random_stream(rng, inputs - 1, outputs, max_frame) for _ in range(5)])
    seen = check_promises(StreamSwitch(inputs, outputs, schedule=schedule), schedule.promises)
    assert len(seen) >= 3
    for promise, its in zip(schedule.promises, seen, strict=True):
        assert its.frames > 0 and its.worst <= promise.latency <= 2 * its.worst, promise


def test_a_lone_stream_can_have_every_cycle_and_credit_survives_a_long_pause():
    schedule = SwitchSchedule(Network.crossbar(2, 1), 8)
    promise = schedule.add(Stream(0, 0, 4, beats=4))
    with VerilatedBlock(StreamSwitch(2, 1, schedule=schedule)).start() as bench:
        for start in (0, 10**12):
            bench.offer(frames(*((start + 20 + 4 * n, 0, 0, 4) for n in range(200))))
            bench.offer(frames(*[(start, 1, 0, 8)] * 20))
        done = all_of(bench)
    assert (done.left - done.time)[done.src == 0].max() <= promise.latency
