"""Each mishap ends in a clear message, and leaves no half-written file and no stray process."""

import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from support.command import gridbar

from gridbar.controller import ToolError
from gridbar.hdl.tools.cache import cached

RUN = ["run", "trace.csv", "--network", "crossbar:4"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("work", "scratch"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    write_trace(rows=2_000)
    return tmp_path


def write_trace(rows):
    with open("trace.csv", "w") as file:
        file.writelines(["time,src,dst\n", *(f"{row},{row % 4},{row % 3}\n" for row in range(rows))])


def start(folder, *arguments, before=None, **variables):
    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it
        if before:
            before()

    environment = os.environ | {"TMPDIR": str(folder / "scratch"), **variables}
    command = [sys.executable, "-m", "gridbar.cli", *arguments]
    return psutil.Popen(command, env=environment, stderr=subprocess.PIPE, text=True, preexec_fn=prepare)


def check_ending(folder, process, message):
    _, errors = process.communicate(timeout=300)
    assert process.returncode == 1
    assert message in errors
    assert "Traceback" not in errors
    assert os.listdir() == ["trace.csv"]
    assert not list((folder / "scratch").iterdir())


def descendants_once(process, condition):
    while process.poll() is None:
        try:
            if condition(children := process.children(recursive=True)):
                return children
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.02)
    raise AssertionError(f"the run ended too soon: {process.stderr.read()}")


def check_ended(processes):
    _, left = psutil.wait_procs(processes, timeout=2)
    assert not [process for process in left if process.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "kill"])
def test_an_interrupted_simulation(folder, stop):
    write_trace(rows=400_000)
    process = start(folder, *RUN, "--backend", "cocotb", "--outcomes", "outcomes.csv")
    children = descendants_once(process, lambda _: any(p.stat().st_size for p in (folder / "work").glob(".outcomes*")))
    assert children
    process.send_signal(stop)
    check_ending(folder, process, "interrupted")
    check_ended(children)


def test_an_interrupted_build(folder):
    process = start(folder, *RUN, "--backend", "rtl", "--vcd", "waves.vcd", GRIDBAR_CACHE=str(folder / "cache"))
    children = descendants_once(process, lambda children: any(child.name() == "cc1plus" for child in children))
    process.send_signal(signal.SIGINT)
    check_ending(folder, process, "interrupted")
    check_ended(children)
    assert all((entry / "manifest.json").exists() for entry in (folder / "cache").iterdir() if entry.is_dir())


def test_a_disk_that_fills_up_under_the_outcomes(folder):
    process = start(
        folder,
        *RUN,
        "--outcomes",
        "outcomes.csv",
        before=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999,) * 2),
    )
    check_ending(folder, process, "outcomes.csv: File too large")


def test_a_full_device():
    result = gridbar(*RUN, "--outcomes", "/dev/full")
    assert (result.status, result.stderr) == (1, "gridbar: /dev/full: No space left on device\n")


def test_a_missing_compiler(folder):
    process = start(folder, *RUN, "--backend", "rtl", "--outcomes", "outcomes.csv", PATH=str(folder))
    check_ending(folder, process, "g++ was not found on PATH; install a C++ compiler")


@pytest.mark.parametrize("victim", ["product", "manifest.json"])
@pytest.mark.parametrize("damage", [os.unlink, lambda path: path.write_bytes(b"\xff")], ids=["lost", "garbled"])
def test_a_damaged_cache_is_built_again(folder, monkeypatch, caplog, victim, damage):
    monkeypatch.setenv("GRIDBAR_CACHE", str(folder / "cache"))

    def product():
        return cached("test", 1, lambda place: (place / "product").write_text("whole")) / "product"

    damage(product().with_name(victim))
    assert product().read_text() == "whole"
    assert "is damaged; building it again" in caplog.text


def test_an_unusable_cache_names_the_way_out(monkeypatch):
    monkeypatch.setenv("GRIDBAR_CACHE", "trace.csv")
    with pytest.raises(ToolError, match="point GRIDBAR_CACHE at another folder"):
        cached("test", 1, print)


def test_two_processes_share_one_build(folder):
    script = (
        "import time; from gridbar.hdl.tools.cache import cached\n"
        "def build(place): print('built'); time.sleep(2); (place / 'product').write_text('whole')\n"
        "print((cached('test', 1, build) / 'product').read_text())"
    )
    environment = os.environ | {"GRIDBAR_CACHE": str(folder / "cache")}
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(subprocess.check_output, [sys.executable, "-c", script], env=environment) for _ in range(2)]
    assert sorted(run.result() for run in runs) == [b"built\nwhole\n", b"whole\n"]


@pytest.mark.parametrize(("first", "command"), [("period", "streams"), ("time", "convert -o out.csv")])
def test_a_letter_that_the_terminal_lacks_is_escaped(first, command):
    Path("names.csv").write_text(f"{first},src,dst\n4,caméra一,ddr\n", "utf-8")
    arguments = [sys.executable, "-m", "gridbar.cli", *command.split(), "names.csv"]
    printed = subprocess.check_output(arguments, env=os.environ | {"PYTHONIOENCODING": "latin-1"}, encoding="latin-1")
    assert r"caméra\u4e00" in printed
