"""Real times, dates and durations."""

from fractions import Fraction

import pytest

from gridbar.controller.tables.units import parse_duration
from gridbar.controller.tables.vocabulary import parse_heading


def steps(files, heading, cells, **options):
    return [row[0] for row in files.read(f"{heading};src;dst\n" + "".join(f"{c};0;1\n" for c in cells), **options)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("time", ["0", "0.000003", "0.29"]),  # in floats, 0.29 / 1e-6 falls short of 290000
        ("time", ["0,0", "3E-06", "0,290000"]),
        ("time_ns", ["0", "3000", "290000000"]),
        ("Time (µs)", ["0", "3", "290000"]),
        ("time [ms]", ["0", "0.003", "290"]),
        ("time", ["0 ns", "3us", "290 ms"]),
        ("time", ["-0.000003", "0", "0.289997"]),
        ("frame.time_epoch", ["1700000000.9999995", "1700000001.0000025", "1700000001.2899995"]),
        ("time", ["2024-02-29 23:59:59.999999", "2024-03-01 00:00:00,000002", "2024-03-01T01:00:00.289999+01:00"]),
        ("time", ["Feb 29, 2024 23:59:59.999999 UTC", "Mar  1, 2024 00:00:00.000002 UTC", "2024/061 00:00:00.289999"]),
        ("time", ["09:59:59.999999", "10:00:00.000002", "10:00:00.289999"]),
    ],
)
def test_real_time_becomes_steps_in_any_order(files, heading, cells):
    assert steps(files, heading, cells, step="1us") == [0, 3, 290_000]
    assert steps(files, heading, cells[::-1], step="1us") == [0, 3, 290_000]
    assert "rounded" not in files.summary["changed"]


def test_rounding_is_down_and_counted(files):
    assert steps(files, "time_ns", [6, 7, 32, 33], step="6.4ns") == [0, 1, 5, 5]
    assert files.summary["changed"] == {"rounded": 3}


def test_a_plain_step_divides_cycles(files):
    assert steps(files, "cycle", [99, 100, 2**62], step=100) == [0, 1, 2**62 // 100]


def test_a_real_step_leaves_cycles_alone(files):
    assert steps(files, "cycle", [5, 6], step="1us") == [5, 6]
    assert "--step 1us was not used" in files.notes


def test_deadlines_share_the_origin_and_may_have_their_own_unit(files):
    text = "time_s,src,dst,deadline_ms\n1700000000.5,0,1,1700000000503\n1700000000.501,0,1,\n"
    assert files.read(text, step="1ms") == [(0, 0, 1, 3), (1, 0, 1)]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time_ns,src,dst\n5,0,1\n", {}, "line 2: time '5' is a real time, not a step; say how long a step is"),
        ("time,src,dst\n5,0,1\n", {"step": "1us"}, "pass --time-unit"),
        ("time,src,dst\n45293.5,0,1\n", {"step": "1us"}, "line 2: time '45293.5' may be a spreadsheet's day number"),
        ("time,src,dst\n23:59:59,0,1\n00:00:01,0,1\n", {"step": "1s"}, "line 3: time '00:00:01' may be on the next"),
        ("time,src,dst,deadline\n1700000000.5,0,1,0.1\n", {"step": "1ms"}, "line 2: the deadline is before the trace"),
        ("time_s,src,dst\n0,0,1\n9000000,0,1\n", {"step": "1ps"}, "line 3: time '9000000' is beyond step 2^62"),
    ],
)
def test_an_unclear_time_is_refused(files, text, options, words):
    assert words in files.refusal(text, **options)


def test_time_unit_settles_whole_numbers(files):
    assert steps(files, "time", [5, 2500], step="1us", time_unit="ns") == [0, 2]


def test_durations_and_headings():
    assert [parse_duration(text) * 10**9 for text in ("1us", "6.4 ns", "2 µSec", "1e3ps")] == [
        1000,
        Fraction(32, 5),
        2000,
        1,
    ]
    headings = map(parse_heading, ("periodNs", "Time in ms", "DestinationNode"))
    assert [(heading.stem, heading.unit and heading.unit.name) for heading in headings] == [
        ("period", "ns"),
        ("time", "ms"),
        ("destinationnode", None),
    ]
