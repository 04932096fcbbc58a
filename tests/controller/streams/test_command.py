import itertools

import pytest
from support.command import gridbar, gridbar_json

from gridbar.controller.streams import Schedule


@pytest.fixture
def file(tmp_path):
    def file(*rows, header="src,dst,period,deadline"):
        (tmp_path / "streams.csv").write_text("\n".join([header, *rows]))
        return tmp_path / "streams.csv"

    return file


@pytest.mark.parametrize("ports", [4, 8, 16])
def test_all_to_all_takes_as_many_slots_as_ports(file, ports):
    rows = [f"{src},{dst},{ports}," for src, dst in itertools.product(range(ports), repeat=2)]
    result = gridbar_json("streams", file(*rows), "--network", f"crossbar:{ports}")
    assert (result["streams"], result["admitted"], result["slots"]) == (ports**2, ports**2, ports)


def test_a_row_a_stream_and_a_schedule_that_loads(file, tmp_path):
    path = file("0,1,2,", "1,1,2,10", "2,1,4,")
    result = gridbar_json("streams", path, "-o", tmp_path / "table.json")
    assert [(row["rate"], row["latency"]) for row in result["rows"]] == [(0.5, 10), (0.5, 9), (None, None)]
    assert (result["network"], result["admitted"], result["notes"]) == ("crossbar:3", 2, [])
    assert [promise.latency for promise in Schedule.load(tmp_path / "table.json").promises] == [10, 9]
    printed = gridbar("streams", path)
    assert printed.status == 0
    assert "refused: output 1 is full" in printed.stdout.splitlines()[3]


def test_a_rounded_period_is_reported(file):
    (note,) = gridbar_json("streams", file("0,1,7,"), "--slots", 12)["notes"]
    assert "rounded" in note
    assert "asked for 7 and is served as 6" in note


def test_a_long_period_is_printed_without_an_exponent(file):
    flags = ("--interface", "switch", "--max-frame", 4, "--step", "6.4ns")
    assert " 19,531 " in gridbar("streams", file("0,1,125us,"), *flags).stdout


def test_frames_with_deadlines_equal_to_their_periods_are_admitted(file):
    rows = ["0,8,[9],400,250000,250000,0", "1,8,[9],400,500000,500000,0", "2,8,[7],100,1250000,1250000,0"]
    result = gridbar_json("streams", file(*rows, header="id,src,dst,size,period,deadline,jitter"), "--step", "1us")
    assert (result["admitted"], result["slots"]) == (3, 2500)
    assert all(row["beats"] < row["latency"] <= row["deadline"] for row in result["rows"])


def test_a_file_of_no_streams_gives_an_empty_table(file):
    result = gridbar_json("streams", file())
    assert (result["streams"], result["admitted"], result["slots"]) == (0, 0, 1)


def test_the_stream_file_is_not_overwritten(file):
    path = file("0,1,4,")
    assert gridbar("streams", path, "-o", path).status == 2
    assert path.read_text().endswith("0,1,4,")
