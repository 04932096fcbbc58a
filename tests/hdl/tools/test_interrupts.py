"""Wherever Ctrl-C lands, no tool outlives the call that started it."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from gridbar.hdl.tools import toolchain

FOR_EVER = ["sleep", "600"]
CALLS = {
    "one tool": lambda folder: toolchain.run_tool(FOR_EVER, folder),
    "several": lambda folder: toolchain.run_tools([FOR_EVER] * 2, folder),
}


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "kill"])
def stop(request):
    """A signal that interrupts this process, as it does the command."""
    before = signal.signal(request.param, signal.default_int_handler)
    yield request.param
    signal.signal(request.param, before)


@pytest.mark.parametrize("call", CALLS)
def test_an_interruption_just_as_a_tool_starts_ends_the_tool(monkeypatch, tmp_path, stop, call):
    started = []

    class Interrupted(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)
            signal.raise_signal(stop)

    monkeypatch.setattr(subprocess, "Popen", Interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            CALLS[call](tmp_path)
        assert [process.poll() for process in started] == [-signal.SIGKILL]
        assert signal.getsignal(stop) is signal.default_int_handler
    finally:
        for process in started:
            process.kill()


def test_a_stopped_tools_children_have_done_writing(tmp_path):
    # This child leaves the group, so it stands for one whose last write is under way when the group is killed.
    child = "import os, time; os.setsid(); print(flush=True); time.sleep(0.3); open('last', 'w')"
    with ExitStack() as owner:
        command = ["sh", "-c", '"$0" -c "$1" & wait', sys.executable, child]
        toolchain.start_tool(command, tmp_path, owner).stdout.readline()
    assert (tmp_path / "last").exists()


def test_a_tool_runs_from_any_thread(tmp_path):
    with ThreadPoolExecutor() as pool:
        assert pool.submit(toolchain.run_tool, ["echo", "ran"], tmp_path).result() == "ran\n"
