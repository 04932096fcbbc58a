"""`gridbar export --interface axis`, and the Amaranth component."""

import re
import runpy
import subprocess

import pytest
from support import ROOT
from support.command import gridbar, gridbar_json

from gridbar.controller import Network
from gridbar.controller.streams import Schedule, Stream, pack_streams
from gridbar.controller.streams.control.registers import register_table
from gridbar.hdl.tools.toolchain import run_verilator

AXIS = ("export", "--interface", "axis")

# Input 0 sends a beat to each value of tdest in turn, and only the pair 0 to 2 has a stream.
BENCH = """module bench;
reg clk = 0, rst = 1;
reg [2:0] sent = 0;
`include "hub_instance.vh"
assign {s00_axis_tvalid, s00_axis_tlast, s00_axis_tdest, s00_axis_tdata} = {sent < 7, 1'b1, sent, 5'd8, sent};
assign {s01_axis_tvalid, s02_axis_tvalid, m00_axis_tready, m01_axis_tready, m02_axis_tready} = 5'b00111;
always #1 clk = ~clk;
always @(posedge clk) if (!rst) begin
    sent <= sent + (s00_axis_tvalid && s00_axis_tready);
    if (status_discarded !== 0) $display("discarded %b", status_discarded);
    if ({m00_axis_tvalid, m01_axis_tvalid} !== 0) $display("stray");
    if (m02_axis_tvalid !== 0) $display("%0d from %0d", m02_axis_tdata, m02_axis_tid);
end
initial begin #4 rst = 0; #100 $finish; end
endmodule
"""


@pytest.fixture
def schedule(tmp_path):
    pack_streams(Network.crossbar(3, buffer=0), [Stream(0, 2, 100, beats=40)], 5)[0].save(tmp_path / "table.json")
    return tmp_path / "table.json"


@pytest.mark.slow
def test_the_instance_runs_a_saved_schedule_with_no_host(tmp_path, schedule):
    folder, options = tmp_path / "out", ("--name", "hub", "--width", 8, "--tdest-width", 3, "--no-axi-lite")
    result = gridbar_json(*AXIS, "-o", folder, "--schedule", schedule, *options)
    assert (result["top"], result["header_bits"], result["slots"], result["depth"]) == ("hub", 2, 5, 32)
    assert result["files"] == [str(path) for path in folder.glob("*.v")]
    assert "s_axil" not in (folder / "hub.v").read_text()
    assert Schedule.load(folder / "hub_schedule.json").table == Schedule.load(schedule).table
    assert re.search(r'\ACAPI=2:\nname: "::hub:0".*files: \["hub.v"\]', (folder / "hub.core").read_text(), re.DOTALL)

    (folder / "bench.v").write_text(BENCH)
    subprocess.run(["iverilog", "-g2005", "-o", "bench", "bench.v", "hub.v"], cwd=folder, check=True)
    printed = subprocess.run(["vvp", "bench"], cwd=folder, check=True, capture_output=True, text=True).stdout
    assert printed.splitlines()[:8] == ["discarded 001"] * 6 + ["66 from 0"]


@pytest.mark.slow
def test_the_verilog_passes_the_lint_target_of_its_core(tmp_path):
    gridbar_json(*AXIS, "-o", tmp_path, "--network", "crossbar:3", "--tkeep", "--tuser", 2)
    options = re.search(r"verilator_options: \[(.*)\]", (tmp_path / "gridbar.core").read_text())[1].split(", ")
    assert "%Warning" not in run_verilator(["--lint-only", *options, "--top-module", "gridbar", "gridbar.v"], tmp_path)
    wires = (tmp_path / "gridbar_instance.vh").read_text()
    assert re.search(r"wire \[3:0\] +s02_axis_tkeep;.*\[1:0\] +m02_axis_tuser;", wires, re.DOTALL)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--network grid:2x2", "a crossbar of 2 to 32 ports, not grid:2x2"),
        ("--network crossbar:33", "a crossbar of 2 to 32 ports"),
        ("--network crossbar:4 --capacity 2", "only --capacity 1"),
        ("--network crossbar:4 --depth 12", "a power of two, such as 16"),
        ("--network crossbar:32 --depth 1024", "lower --depth"),
        ("--network crossbar:4 --width 12 --tkeep", "a multiple of 8"),
        ("--network crossbar:4 --tdest-width 1", "--tdest-width must be a whole number from 2"),
        ("--network crossbar:4 --max-slots 3", "needs --max-slots 4"),
        ("--network crossbar:4 --node-only", "leave out --node-only or --interface axis"),
        ("--network crossbar:4 --algorithm nearest-to-go", "the routed switch, which nearest-to-go does not use"),
        ("--network crossbar:4 --algorithm fastest", "there is no algorithm 'fastest'"),
        ("--network crossbar:4 --tile-side 4", "--tile-side means nothing"),
        ("--network crossbar:4 --name module", "cannot name a Verilog module"),
        ("--schedule SCHEDULE --network crossbar:4", "was made for --network crossbar:3, not crossbar:4"),
        ("--schedule SCHEDULE --buffer 1", "was made for --buffer 0, not 1"),
        ("--schedule SCHEDULE --depth 16", "needs --depth 25"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(tmp_path, schedule, flags, message):
    result = gridbar(*AXIS, "-o", tmp_path / "out", *(schedule if f == "SCHEDULE" else f for f in flags.split()))
    assert result.status == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "flags",
    ["--schedule a.json", "--depth 0", "--tkeep", "--tuser 0", "--tdest-width 4", "--no-axi-lite", "--ram block"],
)
def test_an_axis_flag_is_refused_for_the_bare_fabric(tmp_path, flags):
    result = gridbar("export", "--network", "crossbar:4", "-o", tmp_path / "out", *flags.split())
    assert result.status == 2
    assert f"{flags.split()[0]} means nothing to --interface fabric; add --interface axis" in result.stderr
    assert not (tmp_path / "out").exists()


def test_the_component_runs_in_amaranths_simulator(capsys):
    runpy.run_path(str(ROOT / "examples" / "stream_crossbar.py"))
    assert "the alarm's beat 42 left after" in capsys.readouterr().out


def test_the_manual_has_the_generated_register_map():
    assert register_table() in (ROOT / "docs" / "axis.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("saved", "built"), [(64, 64), (8, 32), (None, 32)])
def test_the_default_width_is_enough_for_the_schedule(tmp_path, saved, built):
    Schedule(Network.crossbar(2, buffer=0), 2, width=saved).save(tmp_path / "s.json")
    gridbar_json("export", "--interface", "axis", "--schedule", tmp_path / "s.json", "-o", tmp_path)
    assert re.search(rf"\[{built - 1}:0\] +s00_axis_tdata", (tmp_path / "gridbar_instance.vh").read_text())
