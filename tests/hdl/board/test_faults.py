"""A bad line or a dead host ends in the right outcomes or in a clear error, never in wrong ones."""

import itertools
import subprocess
import sys
import threading
import time
from contextlib import closing
from random import Random
from types import SimpleNamespace

import pytest
from support.boards import FAULTS, SWITCH, Cable, connect, on_the_model, random_headers
from support.command import gridbar_json

from gridbar.controller import InputError, ToolError
from gridbar.controller.link import connection


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """Quicker tests, and needless repeats as one more fault."""
    monkeypatch.setattr(connection, "FIRST_PATIENCE", 0.02)
    monkeypatch.setattr(connection, "MOST_PATIENCE", 0.3)


def noise(fault, one_in, seed):
    random = Random(seed)
    return lambda data: b"".join(
        bytes([byte]) if random.randrange(one_in) else FAULTS[fault](byte, random) for byte in data
    )


class Cut:
    """Passes `count` bytes and no more."""

    def __init__(self, count):
        self.count, self.reached = count, threading.Event()

    def __call__(self, data):
        passed, self.count = data[: self.count], max(0, self.count - len(data))
        if not self.count:
            self.reached.set()
        return passed


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_noise_is_retried_and_nothing_is_injected_twice(cable, fault, direction):
    setattr(cable, direction, noise(fault, 400, seed=1))
    with connect(SWITCH, port=cable.url) as fabric:
        events = random_headers(fabric, 150)
        counted = fabric.counters()
    assert events == on_the_model(fabric, 150)
    assert counted["injected"] == len(events)
    assert counted["corrupt_frames" if direction == "to_board" else "repeated_frames"] > 0


@pytest.mark.slow
def test_noise_both_ways_while_the_event_queue_overflows(cable):
    cable.to_board, cable.to_host = noise("flip", 150, seed=2), noise("drop", 4_000, seed=3)
    with connect(SWITCH, watch=True, port=cable.url) as fabric:
        assert random_headers(fabric, 120) == on_the_model(fabric, 120)
        assert fabric.counters()["retries"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "count"), [("to_board", 100), ("to_board", 700), ("to_host", 3_000)])
def test_a_cut_cable_is_an_error_until_a_reset(cable, direction, count):
    with connect(SWITCH, watch=True, port=cable.url, baud=12_000_000) as fabric:
        cut, whole = Cut(count), cable.to_host

        def cut_and_hurry(data):
            if cut.reached.is_set():
                raise ConnectionError
            return cut(data)

        setattr(cable, direction, cut_and_hurry)
        with pytest.raises(ToolError, match="the port failed"):
            random_headers(fabric, 200)
        with pytest.raises(ToolError, match=r"call reset\(\)"):
            fabric.advance()
    setattr(cable, direction, whole)
    with connect(SWITCH, port=cable.url) as fabric:
        assert random_headers(fabric, 20, seed=1) == on_the_model(fabric, 20, seed=1)


@pytest.mark.slow
def test_silence_in_mid_run_times_out_and_a_reset_recovers(cable, monkeypatch):
    with connect(SWITCH, port=cable.url) as fabric:
        whole, cable.to_host = cable.to_host, Cut(0)
        with monkeypatch.context() as patch, pytest.raises(ToolError, match=r"answer in [\d.]+ s, in mid-run"):
            patch.setattr(fabric._connection, "_timeout", 0.1)
            random_headers(fabric, 20)
        cable.to_host = whole
        fabric.reset()
        assert random_headers(fabric, 20, seed=1) == on_the_model(fabric, 20, seed=1)


@pytest.mark.slow
def test_a_host_that_was_suspended_goes_on(cable, monkeypatch):
    looks = itertools.count()
    an_hour_at_every_hundredth_look = SimpleNamespace(monotonic=lambda: time.monotonic() + next(looks) // 100 * 3_600)
    monkeypatch.setattr(connection, "time", an_hour_at_every_hundredth_look)
    with connect(SWITCH, port=cable.url) as fabric:
        assert random_headers(fabric, 20) == on_the_model(fabric, 20)
    assert next(looks) > 100


@pytest.mark.slow
def test_a_killed_host_leaves_a_board_that_the_next_can_use(board, tmp_path):
    trace, flags = tmp_path / "trace.csv", ["--network", "crossbar:4"]
    gridbar_json("generate", "uniform", *flags, "--load", 1, "--steps", 200, "-o", trace)
    run = ["run", trace, *flags, "--backend", "board", "--check", "registers", "--outcomes", tmp_path / "board.csv"]
    with closing(Cable(board.port)) as cable:
        cable.to_host = cut = Cut(5_000)
        with subprocess.Popen([sys.executable, "-m", "gridbar.cli", *run, "--port", cable.url]) as host:
            while not cut.reached.wait(0.05):
                assert host.poll() is None
            host.kill()
    assert not (tmp_path / "board.csv").exists()
    gridbar_json(*run, "--port", board.port)
    gridbar_json("run", trace, *flags, "--outcomes", tmp_path / "model.csv")
    assert (tmp_path / "board.csv").read_bytes() == (tmp_path / "model.csv").read_bytes()


@pytest.mark.slow
def test_a_board_that_restarts_in_mid_run_is_noticed(cable, start_board):
    with start_board() as restarted, connect(SWITCH, port=cable.url) as fabric:
        fabric.inject_header(0, 0, 0)
        fabric.advance()
        cable.move_to(restarted.port)
        with pytest.raises(ToolError, match="the board was reset"):
            fabric.drain()


def test_a_device_that_is_no_board_is_an_error(cable):
    with pytest.raises(ToolError, match="bytes but no sound answer"):
        connect(SWITCH, port="loop://", baud=3_000_000, timeout=0.2)
    cable.to_host = Cut(0)
    with pytest.raises(ToolError, match=r"no answer in 0\.2 s at 3000000 baud.*same --baud"):
        connect(SWITCH, port=cable.url, baud=3_000_000, timeout=0.2)


@pytest.mark.parametrize("port", ["{}/missing", "{}/file", "{}", "", "nosuch://", "loop://?no=1"])
def test_a_port_that_is_none_is_bad_input(tmp_path, port):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match="cannot open it as a serial port"):
        connect(SWITCH, port=port.format(tmp_path))
    assert (tmp_path / "file").read_text() == "kept"
