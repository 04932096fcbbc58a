"""Admitting streams to the frame switch."""

import json
import random
import re
from fractions import Fraction
from itertools import permutations

import pytest
from support import ROOT

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Schedule, Stream, SwitchSchedule
from gridbar.controller.streams.priorities.bounds import PairLoad, together


def empty(inputs=4, outputs=2, max_frame=16, **options):
    return SwitchSchedule(Network.crossbar(inputs, outputs), max_frame, **options)


def random_stream(rng, inputs=4, outputs=2):
    beats = rng.randint(1, 16)
    period = beats * Fraction(rng.randint(15, 200), 10)
    return Stream(rng.randrange(inputs), rng.randrange(outputs), period, rng.choice([None, 60, 90, 150]), beats)


def test_a_lone_stream_is_stored_waits_for_one_frame_and_is_sent():
    promise = empty(max_frame=64).add(Stream(0, 1, 40, beats=8))
    assert (promise.rate, promise.latency) == (Fraction(1, 5), 8 + 64 + 8 + 5)


def test_the_tighter_deadline_goes_first_whatever_the_order_in_the_file():
    schedule = empty()
    answers = schedule.add_all([Stream(0, 0, 20, beats=8), Stream(1, 0, 20, 37, beats=8)])
    assert answers[1].latency == 37 < answers[0].latency
    assert schedule.policing[1, 0].rank < schedule.policing[0, 0].rank


@pytest.mark.parametrize(
    ("stream", "options", "reason"),
    [
        (Stream(1, 0, 100, beats=17), {}, "its frames have 17 beats, and --max-frame is 16"),
        (Stream(0, 1, 3, beats=2), {}, "input 0 would carry 1.16667"),
        (Stream(1, 0, 3, beats=2), {}, "its output would carry 1.1666"),
        (Stream(1, 0, 100, 22), {}, "even alone it could take 23 cycles"),
        (Stream(1, 0, 100, 30), {}, "could then take .* cycles, and (it was promised 29|its deadline is 30)"),
        (Stream(0, 0, 100), {}, "'video' could then take 30 cycles, and it was promised 29"),
        (Stream(1, 1, 9, beats=8), {"depth": 16}, "would need 40 beats, and has 16"),
        (Stream(1, 1, 100), {"pairs": [(0, 0)]}, "no policer from 1 to 1"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(stream, options, reason):
    schedule = empty(**options)
    assert schedule.add(Stream(0, 0, 8, beats=4, name="video")).latency == 29
    before = schedule.text(), schedule.policing
    assert re.search(reason, schedule.add(stream).reason)
    assert (schedule.text(), schedule.policing) == before


def worst_cases(schedule):
    """Each promise beside the bound that the policers' ranks give it now."""
    policing, by_pair = schedule.policing, {}
    for promise in schedule.promises:
        by_pair.setdefault(promise.stream.pair, []).append(promise)
    loads = {pair: PairLoad.of([promise.stream for promise in its]) for pair, its in by_pair.items()}
    for pair, promises in by_pair.items():
        above = [loads[p] for p in loads if p[1] == pair[1] and policing[p].rank < policing[pair].rank]
        yield from zip(promises, loads[pair].latencies(schedule.max_frame, together(above)), strict=True)


@pytest.mark.parametrize("seed", range(10))
def test_no_promise_changes_or_is_broken_while_streams_come_and_go(tmp_path, seed):
    rng, schedule, given = random.Random(seed), empty(depth=64), []
    for _ in range(60):
        if given and rng.random() < 0.3:
            schedule.remove(given.pop(rng.randrange(len(given))))
        else:
            answers = schedule.add_all([random_stream(rng) for _ in range(rng.randint(1, 3))])
            given += [answer for answer in answers if answer.admitted]
        assert sorted(map(repr, schedule.promises)) == sorted(map(repr, given))
        assert all(
            bound <= promise.latency <= (promise.stream.deadline or 10**9) for promise, bound in worst_cases(schedule)
        )
    schedule.save(tmp_path / "s.json")
    assert SwitchSchedule.load(tmp_path / "s.json").promises == schedule.promises
    for promise in given:
        schedule.remove(promise)
    assert schedule.add(Stream(0, 0, 1)).admitted


@pytest.mark.parametrize("seed", range(30))
def test_streams_are_all_admitted_if_any_order_of_them_would_do(seed):
    rng = random.Random(seed)
    streams = [Stream(src, 0, rng.randint(30, 90), rng.randint(30, 90), rng.randint(1, 6)) for src in range(4)]
    loads = [PairLoad.of([stream]) for stream in streams]

    def works(order):
        return all(own.latencies(16, together(order[:n]))[0] <= own.streams[0].deadline for n, own in enumerate(order))

    assert all(answer.admitted for answer in empty().add_all(streams)) == any(map(works, permutations(loads)))


def test_a_stored_schedule_opens_whole():
    schedule = SwitchSchedule.load(ROOT / "tests/stored/switch-schedule-2.json")
    assert schedule.endpoints == {"camera": 0, "radio": 1, "memory": 2}
    assert [(p.stream.name, p.stream.period, p.latency) for p in schedule.promises] == [
        ("video", 40, 67),
        ("samples", Fraction(25, 2), 42),
    ]


def test_a_file_whose_promise_cannot_be_kept_is_refused(tmp_path):
    record = json.loads((ROOT / "tests/stored/switch-schedule-2.json").read_text())
    record["streams"][0]["latency"] = 40
    (tmp_path / "s.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=r"s.json: streams\[0\]: its promise cannot be kept"):
        SwitchSchedule.load(tmp_path / "s.json")


def test_each_kind_of_schedule_refuses_the_others_file(tmp_path):
    Schedule.all_to_all(Network.crossbar(2, buffer=0)).save(tmp_path / "table.json")
    with pytest.raises(InputError, match="for --interface axis, not switch"):
        SwitchSchedule.load(tmp_path / "table.json")
    with pytest.raises(InputError, match="for --interface switch, not axis"):
        Schedule.load(ROOT / "tests/stored/switch-schedule-2.json")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SwitchSchedule(Network.line(4), 8), "crossbar:MxN"),
        (lambda: SwitchSchedule(Network.crossbar(33, 2), 8), "number of inputs"),
        (lambda: empty(max_frame=0), "--max-frame"),
        (lambda: empty(depth=8), "--depth"),
        (lambda: empty().add((0, 1, 8)), "must be a Stream"),
        (lambda: empty().add(Stream(0, 2, 8)), "dst"),
        (lambda: empty().remove(Stream(0, 1, 8)), "not in the schedule"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
