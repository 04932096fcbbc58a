"""`run`, `compare` and `streams --check` on the AXI4-Stream blocks."""

import re

import pytest
from support.command import gridbar, gridbar_json
from support.mutants import mutate

from gridbar.hdl.axis.switch.arbitration.policer import Policer

SWITCH = ("--interface", "switch", "--network", "crossbar:3x2")
STREAMS = "name,src,dst,period,beats,deadline\nvideo,0,1,40,8,70\naudio,1,1,100,2,\nhasty,1,0,100,2,5\n"


@pytest.fixture
def trace(tmp_path):
    """At 32 bits the frames have 16, 2, 1 and 25 beats. Two meet at output 1, and the last comes much later."""
    path = tmp_path / "trace.csv"
    path.write_text("time,src,dst,size,deadline\n9000000000,2,0,97,\n0,0,1,64,\n1,1,1,5,20\n1,1,0,0,\n")
    return path


def test_a_trace_is_replayed_with_its_sizes_as_frames(trace):
    summary = gridbar_json("run", trace, *SWITCH)
    totals = [summary[name] for name in ("requests", "delivered", "dropped", "late", "beats")]
    assert totals == [4, 4, 0, 1, 44] and summary["trace"]["requests"] == 4
    pairs = {(row["src"], row["dst"]): (row["beats"], row["latency"]["max"]) for row in summary["pairs"]}
    # Input 0 holds the grant after reset, so it saves a cycle; the frame of 2 beats then waits for its 16.
    assert pairs == {(0, 1): (16, 5 + 15), (1, 1): (2, 5 + 15 + 2 - 1), (1, 0): (1, 2 + 6), (2, 0): (25, 6 + 24)}
    assert summary["cycles"] == 9_000_000_031 and summary["latency"] == {"p50": 20, "p99": 30, "max": 30}


def test_the_report_shows_each_pair_and_keeps_names_as_text(tmp_path):
    path, page = tmp_path / "<b>.csv", tmp_path / "page.html"
    path.write_text("time,src,dst\n0,<i>cpu,ram\n0,<i>cpu,ram\n5,ram,<i>cpu\n")
    result = gridbar("run", path, *SWITCH, "--report", page)
    assert result.status == 0 and "each row is a frame of one beat" in result.stdout
    text = page.read_text()
    assert "&lt;i&gt;cpu" in text and "<i>" not in text and "<b>" not in text
    assert text.count("--share:") == 3 * 2 and "--interface switch" in text


def test_an_empty_trace_gives_an_empty_summary(tmp_path):
    (tmp_path / "empty.csv").write_text("time,src,dst\n")
    summary = gridbar_json("run", tmp_path / "empty.csv", *SWITCH, "--report", tmp_path / "page.html")
    assert (summary["requests"], summary["pairs"], summary["latency"]["max"]) == (0, [], None)


@pytest.mark.slow
def test_the_table_driven_block_replays_a_trace_too(trace):
    summary = gridbar_json("run", trace, "--interface", "axis", "--network", "crossbar:3", "--no-axi-lite")
    assert (summary["delivered"], summary["beats"]) == (4, 44)
    assert summary["latency"]["max"] in range(3 * 24, 3 * 24 + 20)  # a pair has every third cycle


@pytest.mark.slow
def test_compare_shows_what_queues_buy(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text("time,src,dst,size\n0,0,0,400\n1,1,0,40\n1,1,1,400\n")
    builds = gridbar_json("compare", path, *SWITCH, "--depth", 16)["builds"]
    assert [(row["queues"], row["queue_beats"], row["delivered"]) for row in builds] == [
        ("input", 0, 3),
        ("crosspoint", 96, 3),
    ]
    assert builds[0]["cycles"] > 200 and builds[1]["cycles"] < 120


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("run --outcomes o.csv", "leave --outcomes out"),
        ("run --backend cocotb", "leave --backend out"),
        ("run --packet-bytes 8", "each row becomes one frame"),
        ("run --network crossbar:2", "endpoint 2 is outside"),
        ("compare --algorithm mine:Mine", "--algorithm means nothing"),
        ("compare --interface fabric --depth 4", "add --interface switch"),
        ("streams", "needs --max-frame"),
        ("streams --max-frame 8 --slots 4", "--slots means nothing"),
        ("streams --max-frame 8 --interface axis", "add --interface switch"),
    ],
)
def test_flags_that_do_not_apply_are_refused(trace, flags, message):
    command, *rest = flags.split()
    result = gridbar(command, trace, *SWITCH, *rest)
    assert result.status == 2 and message in " ".join(result.stderr.split()), result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("block", [(*SWITCH, "--max-frame", 32), ("--network", "crossbar:3")], ids=["switch", "axis"])
def test_check_prints_promised_beside_seen(tmp_path, block):
    (tmp_path / "streams.csv").write_text(STREAMS)
    *admitted, refused = gridbar_json("streams", tmp_path / "streams.csv", *block, "--check")["rows"]
    assert all(row["seen"] <= row["latency"] <= 2 * row["seen"] for row in admitted), admitted
    assert refused["seen"] is None and refused["reason"]
    printed = gridbar("streams", tmp_path / "streams.csv", *block, "--check").stdout
    assert re.search(rf"video .* {admitted[0]['latency']} +{admitted[0]['seen']} +admitted", printed)


@pytest.mark.slow
def test_check_fails_on_a_switch_that_does_not_put_streams_first(tmp_path, monkeypatch):
    mutate(monkeypatch, Policer, "elaborate", "eq(~in_debt & ~oversize_ahead)", "eq(0)")
    (tmp_path / "streams.csv").write_text(STREAMS)
    result = gridbar("streams", tmp_path / "streams.csv", *SWITCH, "--max-frame", 32, "--check")
    assert result.status == 1 and "was promised" in result.stderr
