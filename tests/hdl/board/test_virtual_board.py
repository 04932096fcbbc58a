"""The whole board top under Verilator, behind a pseudo-terminal, against the model."""

import json
import shlex
import signal
import subprocess
import sys

import pytest
from support import ROOT
from support.boards import SWITCH, connect, on_the_model, random_headers
from support.command import gridbar, gridbar_json

from gridbar.controller import Controller, InputError, Network, ToolError
from gridbar.controller.link.protocol import MAX_BODY, Protocol, bytes_in
from gridbar.sim import open_fabric
from gridbar.sim.virtual_board import VirtualBoard

TRACKS = "--network line:4 --buffer 3 --capacity 3 --algorithm deterministic --tile-side 2 --max-wait 4"


def run_on_both(folder, board_command, flags):
    trace = folder / "trace.csv"
    gridbar_json("generate", "uniform", *flags[:2], "--load", 1, "--steps", 120, "-o", trace)
    on_board = gridbar_json("run", trace, *board_command, "--outcomes", folder / "board.csv")
    gridbar_json("run", trace, *flags, "--outcomes", folder / "model.csv")
    assert (folder / "board.csv").read_bytes() == (folder / "model.csv").read_bytes()
    assert on_board["backend"] == "board" and on_board["delivered"] > 50


@pytest.mark.parametrize("check", ["exits", "registers"])
def test_run_on_the_routed_switch(board, tmp_path, check):
    flags = ["--network", "crossbar:4"]
    run_on_both(tmp_path, [*flags, "--backend", "board", "--port", board.port, "--check", check], flags)


@pytest.mark.slow
def test_one_command_starts_a_tracks_board_and_prints_how_to_use_it(tmp_path):
    command = [sys.executable, "-m", "gridbar.cli", "virtual-board", *TRACKS.split(), "--width", "8", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            words = shlex.split(json.loads(process.stdout.readline())["run_command"])
            assert words[:3] == ["gridbar", "run", "TRACE"]
            run_on_both(tmp_path, words[3:], TRACKS.split())
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


@pytest.mark.slow
def test_the_nearest_switch_runs_on_a_board_too():
    switch = Controller(Network.line(3), "nearest-to-go").switch
    with VirtualBoard(switch, width=5) as board, connect(switch, 5, watch=True, port=board.port) as fabric:
        events = random_headers(fabric, 40)
    assert events == on_the_model(fabric, 40)
    assert {event.kind for event in events} == {"delivered", "dropped", "passed"}


@pytest.mark.slow
def test_one_quadrants_board_takes_every_phase_shift_and_keeps_its_phase_over_gaps():
    switches = [Controller(Network.line(4), "randomized", seed=seed).switch for seed in range(4)]
    assert len({tuple(switch.settings.values()) for switch in switches}) > 2
    with VirtualBoard(switches[0], width=41) as board:
        for switch in switches:
            with connect(switch, 41, watch=True, port=board.port) as fabric:
                gaps = (1, 1, 1, 2, 7, 4_097, 10**12 + 1)
                assert random_headers(fabric, 25, gaps=gaps) == on_the_model(fabric, 25, gaps=gaps)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["model", "rtl", "cocotb", "board"])
def test_the_example_runs_unchanged(board, backend):
    script = ROOT / "examples" / "any_backend.py"
    command = [sys.executable, script, backend, *[board.port] * (backend == "board")]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    words = ["grid", "bar ", "says", " hi!"]
    assert lines == [f"step {step}: {word!r} delivered at output 0" for step, word in enumerate(words, 4)]


@pytest.mark.slow
def test_a_full_event_queue_holds_the_fabric_still(board):
    with connect(SWITCH, watch=True, port=board.port) as fabric:
        events = random_headers(fabric, 200)
        counted = fabric.counters()
    assert events == on_the_model(fabric, 200)
    assert len(events) * bytes_in(Protocol(SWITCH, 32).event) > 5 * MAX_BODY
    kinds = [event.kind for event in events]
    assert (counted["delivered"], counted["dropped"]) == (kinds.count("delivered"), kinds.count("dropped"))
    assert counted["injected"] == counted["delivered"] + counted["dropped"] and counted["dropped"] > 0


@pytest.mark.slow
def test_steps_stay_right_when_the_stamps_wrap(board):
    with connect(SWITCH, port=board.port) as fabric:
        assert random_headers(fabric, 60, gaps=(1, 63, 64, 700)) == on_the_model(fabric, 60, gaps=(1, 63, 64, 700))
        assert fabric.counters()["steps"] > 2 * 4_096


def test_single_steps_and_a_reset_with_packets_inside(board):
    seen = {}
    for backend, port in (("model", None), ("board", board.port)):
        with open_fabric(SWITCH, backend, watch=True, port=port) as fabric:
            fabric.inject_header(0, 0, 0, 1)
            fabric.advance(2)
            fabric.reset()
            fabric.inject_header(1, 2, 0, 2)
            seen[backend] = [fabric.advance() or fabric.events() for _ in range(8)]
    assert seen["board"] == seen["model"]
    assert [[event.payload for event in events] for events in seen["board"]] == [[], [2], [2], [2], [], [], [], []]


@pytest.mark.parametrize(
    ("flags", "difference"),
    [
        ("--network crossbar:3", "network is crossbar:4 on the board and crossbar:3 here"),
        ("--network crossbar:4 --buffer 2 --width 8", "buffer is 1 on the board and 2 here; width is 32 on the"),
        ("--network crossbar:4 --algorithm nearest-to-go", "switch is routed on the board and nearest here"),
        ("--network crossbar:4 --max-wait 3", f"max_wait is {SWITCH.max_wait} on the board and 3 here"),
    ],
)
def test_another_configuration_is_refused_by_name(board, tmp_path, flags, difference):
    (tmp_path / "trace.csv").write_text("time,src,dst\n0,0,1\n")
    result = gridbar("run", tmp_path / "trace.csv", "--backend", "board", "--port", board.port, *flags.split())
    assert result.status == 2 and difference in result.stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [({"protocol": 2}, "speaks version 2"), ({"header": "waits:23 axes:7"}, "header is waits:23 axes:7 on the board")],
)
def test_another_release_is_refused(board, monkeypatch, change, message):
    identity = Protocol(SWITCH, 32).identity | change
    monkeypatch.setattr("gridbar.controller.link.connection.Connection.identify", lambda self: identity)
    with pytest.raises(InputError, match=message):
        connect(SWITCH, port=board.port)


def test_a_port_in_use_is_refused(board):
    with connect(SWITCH, port=board.port), pytest.raises(ToolError, match="another program has the port open"):
        connect(SWITCH, port=board.port)
