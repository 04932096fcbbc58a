"""Admission, checked by a step-by-step replay that shares no code with it."""

import itertools
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from support.slot_replay import assert_promises_hold, assert_within_capacity, crossbar, random_stream

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Schedule, Stream, pack_streams
from gridbar.controller.streams.admission import packing


@pytest.mark.parametrize(
    "network",
    [
        crossbar(3),
        crossbar(3, buffer=1),
        Network.crossbar(2, 3, buffer=0),
        Network.grid(2, 2, buffer=1),
        Network.line(4, buffer=0, capacity=2),
        Network.ring(3, buffer=0),
        Network.torus(2, 2, buffer=0),
        Network.torus(3, 2, buffer=1),
    ],
    ids=repr,
)
def test_streams_come_and_go_without_hurting_the_others(network):
    rng, schedule, told, answers = random.Random(1), Schedule(network, 12, depth=4), [], Counter()
    for turn in range(120):
        before = schedule.table
        if told and rng.random() < 0.35:
            stream = (promise := told.pop(rng.randrange(len(told)))).stream
            schedule.remove(promise)
            assert set(schedule.table.get(stream.pair, ())) <= set(before[stream.pair])
        else:
            promise = schedule.add(stream := random_stream(network, rng))
            answers[promise.admitted] += 1
            told += [promise] * promise.admitted
            assert set(schedule.table.get(stream.pair, ())) >= set(before.get(stream.pair, ()))
            assert promise.admitted or schedule.table == before
        assert all(schedule.table[pair] == slots for pair, slots in before.items() if pair != stream.pair)
        assert Counter(schedule.promises) == Counter(told)
        assert schedule.depth_needed <= 4
        if turn % 12 == 11:
            assert_promises_hold(schedule, rng, tight=False)
    assert min(answers.values()) >= 10
    for promise in told:
        schedule.remove(promise.stream)
    assert schedule.table == {}
    assert schedule.add(Stream(0, network.outputs - 1, 1)).rate == 1


def test_a_slot_that_is_added_across_the_tables_end_is_checked_too():
    schedule = Schedule(crossbar(2), 16, depth=3)
    for stream in (Stream(1, 0, 16), Stream(1, 1, 8, beats=3), Stream(1, 1, 16, beats=2)):
        schedule.add(stream)
    assert schedule.depth_needed <= 3
    assert_promises_hold(schedule, random.Random(0), tight=False)


def test_a_second_stream_takes_nothing_from_the_first_ones_rate():
    schedule = Schedule(crossbar(3), 16)
    promises = [schedule.add(Stream(0, 1, 1000)), schedule.add(Stream(0, 1, 64, beats=2))]
    assert promises[0].rate == Fraction(1, 16)
    assert schedule.promises == promises
    assert sum(promise.rate for promise in promises) == Fraction(len(schedule.table[0, 1]), 16)


@pytest.mark.parametrize("buffer", [0, 1])
def test_visitors_leave_the_table_as_they_found_it_even_across_a_save(tmp_path, buffer):
    rng, network, visits = random.Random(buffer), crossbar(2, buffer), 0
    for _ in range(40):
        schedule = Schedule(network, 24)
        for _ in range(3):
            schedule.add(random_stream(network, rng))
        before = schedule.table, schedule.promises
        visitors = [schedule.add(replace(random_stream(network, rng), name="visitor")) for _ in range(3)]
        schedule.save(tmp_path / "table.json")
        schedule = Schedule.load(tmp_path / "table.json")
        for visitor in rng.sample(visitors, 3):
            if visitor.admitted:
                schedule.remove(visitor)
                visits += visitor.stream.pair in before[0]
        assert (schedule.table, schedule.promises) == before
    assert visits >= 15


@pytest.mark.parametrize(
    "stream", [Stream(0, 1, 200_000, beats=100), Stream(0, 1, 4_099), Stream(0, 1, 50_021, beats=70)]
)
@pytest.mark.parametrize("others", [[], [Stream(1, 0, 3)]])
def test_a_slow_stream_holds_little_more_than_it_needs(stream, others):
    _, (promise, *_) = pack_streams(crossbar(2), [stream, *others])
    assert stream.rate <= promise.rate <= stream.rate * Fraction(111, 100)


@pytest.mark.slow
def test_thousands_of_streams_that_do_not_fit_get_one_attempt_with_progress(monkeypatch):
    rng, told, tables = random.Random(0), [], []
    monkeypatch.setattr(packing, "Schedule", lambda *given: tables.append(Schedule(*given)) or tables[-1])
    streams = [Stream(rng.randrange(8), rng.randrange(8), rng.randrange(50, 300)) for _ in range(2_000)]
    schedule, answers = pack_streams(crossbar(8), streams, progress=told.append)
    assert 1_000 < len(schedule.promises) == sum(answer.admitted for answer in answers) < 2_000
    assert len(tables) == 1
    assert told[-1] == 1
    assert all(0 <= later - earlier < 0.01 for earlier, later in itertools.pairwise([0, *told]))


@pytest.mark.parametrize("ports", [4, 8, 16])
def test_all_to_all_fits_as_many_slots_as_ports(ports):
    streams = [Stream(src, dst, ports) for src in range(ports) for dst in range(ports)]
    random.Random(ports).shuffle(streams)
    packed, answers = pack_streams(crossbar(ports), streams)
    assert all(answer.admitted for answer in answers)
    for schedule in (packed, Schedule.all_to_all(crossbar(ports))):
        assert schedule.slots == ports
        assert [promise.rate for promise in schedule.promises] == [Fraction(1, ports)] * ports**2
        assert_within_capacity(schedule)


@pytest.mark.parametrize("seed", range(6))
def test_a_set_that_fills_every_port_is_admitted_whole(seed):
    rng, ports, length = random.Random(seed), 5, 11 + seed
    counts = Counter(pair for _ in range(length) for pair in enumerate(rng.sample(range(ports), ports)))
    streams = [Stream.at_rate(*pair, Fraction(count, length)) for pair, count in counts.items()]
    schedule, answers = pack_streams(crossbar(ports), streams, length)
    assert [answer.rate for answer in answers] == [stream.rate for stream in streams]
    assert_promises_hold(schedule, rng)


@pytest.mark.parametrize("seed", range(6))
def test_an_overloaded_set_keeps_the_promises_that_it_makes(seed):
    rng, network = random.Random(seed), crossbar(3, buffer=seed % 2)
    streams = [random_stream(network, rng) for _ in range(18)]
    schedule, answers = pack_streams(network, streams, 12)
    assert [answer.stream for answer in answers] == streams
    assert Counter(answer for answer in answers if answer.admitted) == Counter(schedule.promises)
    assert 4 <= len(schedule.promises) < len(streams)
    assert_promises_hold(schedule, rng, tight=False)


def test_a_buffer_joins_free_slots_that_do_not_line_up():
    answers = []
    for buffer in (0, 1):
        schedule, fillers = Schedule(crossbar(3, buffer), 2), [Stream(0, 0, 2), Stream(2, 1, 2)]
        assert all(schedule.add(stream).admitted for stream in [*fillers, Stream(1, 1, 2)])
        schedule.remove(fillers[1])
        answers.append(schedule.add(Stream(0, 1, 2)))
    assert answers[0].reason.startswith("input 0 and output 1 are full between them")
    assert answers[1].admitted


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        (Stream(2, 1, 8), "output 1 is full: the pair needs 1 of 8 slots and can have 0"),
        (Stream(0, 2, 1), "input 0 is full: the pair needs 8 of 8 slots and can have 4"),
        (Stream(3, 3, 2, beats=3), "input 3 is full: the pair asks for 1.5 beats a step"),
        (Stream(3, 3, 8, deadline=8), "the deadline is too short: ports and route take 9 steps"),
    ],
)
def test_a_refusal_names_what_is_full(stream, reason):
    schedule, _ = pack_streams(crossbar(4), [Stream(0, 1, 2), Stream(1, 1, 2)], 8)
    assert schedule.add(stream).reason.startswith(reason)


def test_a_refusal_on_a_line_names_the_link():
    schedule, _ = pack_streams(Network.line(4, buffer=0), [Stream(1, 2, 1)])
    assert schedule.add(Stream(0, 3, 4)).reason.startswith("the x link out of node 1 is full")


def test_a_deadline_buys_more_slots_than_the_rate():
    promise = Schedule(crossbar(4), 16).add(Stream(0, 0, 16, deadline=12))
    assert (promise.rate, promise.latency) == (Fraction(1, 4), 12)


def test_the_length_is_the_common_multiple_unless_that_is_too_long():
    assert pack_streams(crossbar(2), [Stream(0, 0, 6), Stream(0, 1, 10)])[0].slots == 30
    schedule, answers = pack_streams(crossbar(2), [Stream(0, 0, 997), Stream(0, 1, 991), Stream(1, 1, 3)])
    assert schedule.slots < 1000
    assert all(answer.rate >= answer.stream.rate for answer in answers)


def test_a_float_rate_is_read_as_the_fraction_that_was_meant():
    assert [Stream.at_rate(0, 0, rate).period for rate in (1 / 3, 0.3, 1e-9)] == [3, Fraction(10, 3), 10**9]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Stream(0, 1, 0), "period must be a number above 0"),
        (lambda: Stream(0, 1, float("nan")), "period must be a number above 0"),
        (lambda: Stream(0, 1, "4"), "period must be a number"),
        (lambda: Stream.at_rate(0, 1, 1.5), "rate must be a number above 0 and at most 1"),
        (lambda: Schedule(crossbar(2), 0), "--slots must be a whole number from 1"),
        (lambda: Schedule(crossbar(200), 4096), "holds at most 248 slots"),
        (lambda: Schedule(crossbar(2), 4).add(Stream(0, 2, 4)), "dst 2 is outside crossbar:2"),
        (lambda: Schedule(Network.line(3), 4).add(Stream(2, 1, 4)), "runs backwards"),
        (lambda: Schedule(Network.line(3), 4).add(Stream(1, 1, 4)), "never enters"),
        (lambda: Schedule(crossbar(2), 4).remove(Stream(0, 1, 4)), "is not in the schedule"),
        (lambda: (table := Schedule(crossbar(2), 4)).remove(table.add(Stream(0, 1, 1, 1))), "because it was refused"),
        (lambda: Schedule(crossbar(2), 4).remove("video"), "stream must be a Stream or the Promise.*not 'video'"),
        (lambda: Schedule(crossbar(2), 4).add((0, 1, 4)), r"stream must be a Stream.*not \(0, 1, 4\)"),
        (lambda: pack_streams(crossbar(2), [None]), "stream must be a Stream.*not None"),
        (lambda: Schedule("crossbar:2", 4), "network must be a Network"),
        (lambda: Schedule(crossbar(2), 4, endpoints={"camera": 2}), "the port of 'camera' must be .* from 0 to 1"),
    ],
)
def test_bad_arguments_are_named(act, message):
    with pytest.raises(InputError, match=message):
        act()
