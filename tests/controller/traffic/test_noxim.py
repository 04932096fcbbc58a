"""Noxim tables."""

from collections import Counter
from itertools import pairwise

import pytest


def test_a_row_is_active_strictly_inside_its_window(files):
    rows = files.read("% src dst pir por t_on t_off t_period\n0 1 1 1 2 5 10\n0 2 1 1 7 9 10\n", noxim_cycles=20)
    assert rows == [(3, 0, 1), (4, 0, 1), (8, 0, 2), (13, 0, 1), (14, 0, 1), (18, 0, 2)]
    assert (files.summary["format"], files.summary["rows"], files.summary["endpoints"]) == ("noxim", 2, 3)


def test_windows_count_from_the_start_of_the_reset(files):
    assert files.read("0 1 1 1 1002 1005\n", columns="src,dst,pir,por,t_on,t_off") == [(3, 0, 1), (4, 0, 1)]
    assert files.read("% src dst pir por t_on t_off\n0 1 1 1 12 14\n", noxim_reset=10) == [(3, 0, 1)]
    assert files.read("% src dst pir por t_on t_off\n0 1 1 1 12 14\n") == [(13, 0, 1)]
    assert "so none was assumed" in files.notes


def test_a_periodic_row_repeats_for_as_long_as_noxim_runs(files):
    rows = files.read("% src dst pir por t_on t_off t_period\n0 1 1 1 2 4 100\n")
    assert [row[0] for row in rows] == list(range(3, 10_000, 100))


def test_a_forks_size_column_is_asked_about_and_then_used(files):
    assert "--columns src,dst,size,pir" in files.refusal("0 1 128 0.5\n")
    rows = files.read("0 1 128 1\n", columns="src,dst,size,pir", packet_bytes=64, noxim_cycles=1)
    assert rows == [(0, 0, 1), (0, 0, 1)]


def test_rates_are_met_with_one_packet_a_source_and_cycle(files):
    rows = files.read("0 1 0.3\n0 2 0.1\n3 1\n", noxim_cycles=40_000, noxim_rate=0.05)
    counts = Counter(row[1:] for row in rows)
    assert counts == pytest.approx({(0, 1): 12_000, (0, 2): 4_000, (3, 1): 2_000}, rel=0.07)
    assert len({row[:2] for row in rows}) == len(rows)
    assert files.summary["changed"] == {"default_rate": 1}


@pytest.mark.parametrize("por", [0, 0.8])
def test_por_is_the_rate_right_after_a_packet(files, por):
    times = [row[0] for row in files.read(f"0 1 0.2 {por}\n", noxim_cycles=30_000)]
    assert sum(b == a + 1 for a, b in pairwise(times)) / len(times) == pytest.approx(por, abs=0.02)
    assert len(times) / 30_000 == pytest.approx(0.2 / (1.2 - por), rel=0.06)


def test_the_seed_decides_and_the_saving_does_not(files):
    rows = files.read("0 1 0.25 0.5 0 100 200\n", seed=1)
    assert "over 10,000 cycles" in files.notes
    assert files.read("src;dst;pir;por;t_on;t_off;t_period\r\n0;1;0,25;0,5;0;100;200\r\n", seed=1) == rows
    assert files.read("0 1 0.25 0.5 0 100 200\n", seed=2) != rows


@pytest.mark.parametrize("text", ["0 1\n2 3\n", "% src dst\n0 1\n2 3\n"])
def test_bare_pairs_take_the_global_rate(files, text):
    assert files.read(text, noxim_rate=1, noxim_cycles=1) == [(0, 0, 1), (0, 2, 3)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("% a table\n0 1 1\n", "line 2: this may be packets, or a Noxim table"),
        ("".join(f"0 1 0.00{n}\n" for n in range(5)), "line 1: the third column rises like a time"),
        ("% src dst pir\n0 1 1.5\n", "line 2: pir '1.5' is not a probability"),
        ("0 1 0.5 0.5 9 3 20\n", "line 1: t_off 3 is not after t_on 9"),
        ("0 1 0.5 0 0 9\n0 2 1.2 0 0 9\n1 2 0.1 0 0 9\n", "line 2: pir '1.2' is not a probability"),
        ("0 1 0.5\n2", "line 2: dst is empty"),
        ("0 1 0.5\n2 3 oops\n0 2 0.5\n", "line 2: pir 'oops' is not a probability"),
        ("0 1 0.5\n0 9 0\n", "line 2: endpoint 9 is outside line:4"),
    ],
)
def test_faults(files, text, words):
    assert words in files.refusal(text, "line:4")
