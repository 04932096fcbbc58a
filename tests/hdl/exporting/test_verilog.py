"""The exported Verilog, as other tools see it."""

import json
import os
import re
import subprocess
import sys

import pytest
from support.command import gridbar, gridbar_json

from gridbar.hdl.tools import toolchain

DESIGNS = {
    "bufferless": "--network crossbar:3 --buffer 0",
    "sliced": "--network crossbar:3 --buffer 0 --width 912",
    "routed": "--network grid:2x2 --buffer 2 --capacity 2 --max-wait 2",
    "node": "--network crossbar:4 --node-only",
    "nearest": "--network grid:3x2 --algorithm nearest-to-go",
    "tracks": "--network line:4 --buffer 3 --capacity 3 --algorithm deterministic --tile-side 2 --max-wait 4",
    "quadrants": "--network line:8 --algorithm randomized",
}


def exported(folder, design, *more):
    result = gridbar_json("export", "-o", folder, "--width", 5, *DESIGNS[design].split(), *more)
    return result, (folder / f"{result['top']}.v").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_lint_and_synthesis_find_nothing(tmp_path, design):
    exported(tmp_path, design)
    lint = toolchain.run_verilator(["--lint-only", "--language", "1364-2005", "-Wall", "gridbar.v"], tmp_path)
    assert "%Warning" not in lint
    script = "read_verilog gridbar.v; synth -flatten -noabc -top gridbar; check -assert; tee -o cells.json stat -json"
    toolchain.run_tool([toolchain.fpga_tool("yosys"), "-q", "-p", script], tmp_path)
    cells = json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]
    assert any("DFF" in cell for cell in cells)
    assert not any("LATCH" in cell for cell in cells)


@pytest.mark.slow
def test_the_bytes_depend_on_the_flags_alone(tmp_path):
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed, "GRIDBAR_CACHE": str(tmp_path / f"cache{seed}")}
        command = [sys.executable, "-m", "gridbar.cli", "export", "-o", tmp_path / seed, *DESIGNS["nearest"].split()]
        subprocess.run(command, env=environment, check=True, capture_output=True)
    first, second = ({path.name: path.read_text() for path in (tmp_path / seed).iterdir()} for seed in "12")
    assert first == second
    assert not re.search(r"\.py\b|/\w+/\w+", first["gridbar.v"])


def test_alike_nodes_share_a_module(tmp_path):
    gridbar_json("export", "-o", tmp_path, "--network", "line:9")
    text = (tmp_path / "gridbar.v").read_text()
    assert len(re.findall(r"^module gridbar__node_from_x_to_xb\(", text, re.MULTILINE)) == 1
    assert len(re.findall(r"^ +gridbar__node_from_x_to_xb node_", text, re.MULTILINE)) == 7


@pytest.mark.parametrize("design", ["bufferless", "node", "quadrants"])
def test_the_description_lists_the_real_ports(tmp_path, design):
    result, text = exported(tmp_path, design)
    top = re.search(r"^module gridbar\(.*?^endmodule", text, re.MULTILINE | re.DOTALL)[0]
    declared = re.findall(r"^ +(in|out)put (?:\[(-?\d+):0\] )?(\w+);", top, re.MULTILINE)
    description = (tmp_path / "gridbar.md").read_text()
    listed = re.findall(r"^\| `(\w+)` \| (in|out) \| (\d+) \|$", description, re.MULTILINE)
    assert sorted(listed) == sorted((name, way, str(int(top_bit or 0) + 1)) for way, top_bit, name in declared)
    assert f"## Header ({result['header_bits']} bits)" in description


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--network", "line:3", "--name", "a;b"], "cannot name a Verilog module"),
        (["--network", "line:3", "--name", "module"], "no reserved word"),
        (["--network", "line:3", "--name", "tran"], "no reserved word"),
        (["--network", "line:2", "--name", "step"], "also the name of a port"),
        (["--network", "line:3", "--width", "0"], "--width must be a whole number from 1"),
        (["--network", "line:3", "--algorithm", "greedy"], "exists only in the model"),
        (["--network", "line:1"], "has no link"),
        (["--network", "grid:200x200"], "hardware is limited to"),
        ([], "name the network"),
    ],
)
def test_what_cannot_be_exported_is_refused(tmp_path, flags, message):
    result = gridbar("export", "-o", tmp_path / "rtl", *flags)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr
