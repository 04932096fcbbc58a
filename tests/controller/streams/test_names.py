"""Endpoints' names, from the stream file to the schedule, and the ways to keep them on their ports."""

import pytest
from support.command import gridbar, gridbar_json

from gridbar.controller.streams import Schedule

FIRST = "src,dst,period\ncamera,ddr,4\nddr,hdmi,4\n"
SECOND = FIRST + "audio,DDR,8\n"  # the new name sorts before all others


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "first.csv").write_text(FIRST)
    (tmp_path / "second.csv").write_text(SECOND)
    gridbar_json("streams", "first.csv", "-o", "first.json")


def test_the_schedule_keeps_the_names():
    assert Schedule.load("first.json").endpoints == {"camera": 0, "ddr": 1, "hdmi": 2}


def test_an_earlier_schedule_keeps_its_ports_even_for_names_that_are_gone(tmp_path):
    gridbar_json("streams", "second.csv", "--ports-from", "first.json", "-o", "first.json")
    schedule = Schedule.load("first.json")
    assert list(schedule.table) == [(0, 1), (1, 2), (3, 1)]
    (tmp_path / "third.csv").write_text("src,dst,period\nbell,hdmi,4\n")
    result = gridbar_json("streams", "third.csv", "--ports-from", "first.json")
    assert result["endpoints"] == schedule.endpoints | {"bell": 4}
    assert any("have no stream, and keep their ports: camera" in note for note in result["notes"])


def test_a_config_pins_names(tmp_path):
    (tmp_path / "design.toml").write_text('[streams]\nport = ["HDMI=0", "camera = 5"]\n')
    result = gridbar_json("streams", "first.csv", "--config", "design.toml")
    assert [(row["src"], row["dst"]) for row in result["rows"]] == [(5, 1), (1, 0)]
    assert result["network"] == "crossbar:6"


def test_a_source_and_a_sink_can_share_a_port():
    printed = gridbar("streams", "first.csv", "--port", "camera=0", "--port", "hdmi=0").stdout
    assert "on crossbar:2" in printed
    assert "Port 0 has several names: camera / hdmi." in printed


def test_renumbering_a_saved_schedules_names_is_never_silent():
    assert not any("miswired" in note for note in gridbar_json("streams", "first.csv", "-o", "first.json")["notes"])
    assert "(camera=0, ddr=1, hdmi=2)" in gridbar_json("streams", "second.csv", "-o", "first.json")["notes"][-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--port camera", "write one such as camera=0"),
        ("--port camera=0 --port Camera=1", "on both 0 and 1"),
        ("--port audio=1 --ports-from first.json", "which 'ddr' has"),
        ("--port camera=4 --network crossbar:4", "the port of 'camera' must be a whole number from 0 to 3"),
        ("--ports-from first.csv", "first.csv: is not a schedule's JSON"),
    ],
)
def test_bad_pins_are_refused(flags, message):
    result = gridbar("streams", "second.csv", *flags.split())
    assert result.status == 2
    assert message in result.stderr
