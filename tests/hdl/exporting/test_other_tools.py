"""Every kind of export, in the linters, simulators and build tools of its users."""

import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest
from litex.build.generic_platform import GenericPlatform
from litex.soc.integration.soc_core import SoCMini
from support import ROOT
from support.command import gridbar, gridbar_json
from support.eda import ICARUS_MODES, icarus_prints, lint, slang_errors

from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.litex import add_switch
from gridbar.hdl.tools import toolchain

pytestmark = pytest.mark.slow

KINDS = {
    "fabric": "--network crossbar:2",
    "fabric_low": "--network crossbar:2 --aresetn",
    "node": "--network crossbar:3 --node-only",
    "ring": "--network ring:3",
    "nearest": "--network line:3 --algorithm nearest-to-go",
    "tracks": "--network line:2 --buffer 3 --capacity 3 --algorithm deterministic --tile-side 2 --max-wait 2",
    "quadrants": "--network line:4 --algorithm randomized",
    "crossbar": "--network crossbar:2 --interface axis",
    "hub": "--network crossbar:2x2 --interface switch",
    "hub_low": "--network crossbar:2x2 --interface switch --aresetn",
    "hub_input": "--network crossbar:3x2 --interface switch --queues input --arbiter priority --no-tlast",
    "hub_full": "--network crossbar:2x2 --interface switch --axi-lite --tkeep --tuser 1 --tid 1 --weights 1,3 "
    "--max-frame 8 --ram block --tdest-map 0:0 --tdest-map 1:0,1 --stream-pairs all:0",
}
PORT = re.compile(r"^  (in|out)put (?:\[(-?\d+):0\] )?(\w+);", re.MULTILINE)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """All kinds share one folder. Each is written when a test first asks for it."""
    folder = tmp_path_factory.mktemp("exports")

    def exported(*kinds):
        for kind in kinds:
            if not (folder / f"{kind}.v").exists():
                gridbar_json("export", "-o", folder, "--name", kind, "--width", 8, *KINDS[kind].split())
        return folder

    return exported


def top_of(path):
    return path.read_text().partition("\nendmodule\n")[0]


def simulate(folder, kind, mode):
    """The outputs, by name, in each cycle of seeded random inputs. There is a second reset half-way."""
    ports = [(way, int(top or 0) + 1, name) for way, top, name in PORT.findall(top_of(folder / f"{kind}.v"))]
    reset, active = ("aresetn", 0) if "--aresetn" in KINDS[kind] else ("rst", 1)
    inputs = [(name, bits) for way, bits, name in ports if way == "in" and bits and name not in ("clk", reset)]
    outputs = [name for way, bits, name in ports if way == "out" and bits]
    lines = [f"{'reg' if way == 'in' else 'wire'} [{max(bits, 1) - 1}:0] {name};" for way, bits, name in ports]
    lines += [f"{kind} inner({', '.join(f'.{name}({name})' for _, bits, name in ports if bits)});", "initial begin"]
    dice = random.Random(1)
    for cycle in range(80):
        lines += [f"{name} = {bits}'d{dice.getrandbits(bits)};" for name, bits in inputs]
        lines.append(f"clk = 0; {reset} = {active ^ (cycle % 40 > 0)};")
        lines.append(f'#1 $display("{" %h" * len(outputs)}", {", ".join(outputs)}); clk = 1; #1;')
    (folder / "bench.v").write_text("\n".join(["module bench;", *lines, "end endmodule"]))
    printed = icarus_prints(folder, mode, "bench.v", f"{kind}.v")
    return [dict(zip(outputs, line.split(), strict=True)) for line in printed]


def unknown_outputs(cycle):
    """Only a stream's payload may be X, and only while it is not valid: a RAM's output has no first value."""
    idle = tuple(name.removesuffix("valid") for name in cycle if name.endswith("_tvalid") and cycle[name] == "0")
    return [name for name, value in cycle.items() if re.search("[xz]", value.lower()) and not name.startswith(idle)]


@pytest.mark.parametrize("kind", KINDS)
def test_verilator_slang_and_both_modes_of_icarus_accept_it(exported, kind):
    folder = exported(kind)
    lint(folder, f"{kind}.v")
    assert slang_errors(folder / f"{kind}.v") == ""
    older, newer = (simulate(folder, kind, mode) for mode in ICARUS_MODES)
    assert older == newer and len(newer) == 80
    assert [name for cycle in newer for name in unknown_outputs(cycle)] == []
    assert any(
        value == "1" for cycle in newer for name, value in cycle.items() if re.match(r"(out|to|m\d).*valid", name)
    )


@pytest.mark.parametrize("kind", ["fabric", "hub"])
def test_aresetn_is_the_same_reset_inverted(exported, kind):
    folder = exported(kind, f"{kind}_low")
    assert simulate(folder, f"{kind}_low", "-g2012") == simulate(folder, kind, "-g2012")
    assert "rst" not in (folder / f"{kind}_low.md").read_text().split("`")


def test_exports_share_a_design_even_if_one_name_starts_with_the_other(exported):
    kinds = ("hub", "hub_input", "fabric", "fabric_low")
    folder, files = exported(*kinds), [f"{kind}.v" for kind in kinds]
    toolchain.run_tool([toolchain.icarus(), "-o", "all.vvp", *files], folder)
    for kind in kinds:
        modules = re.findall(r"^module (\w+)", (folder / f"{kind}.v").read_text(), re.MULTILINE)
        assert {module.partition("__")[0] for module in modules} == {kind}


def test_vivado_is_told_each_ports_bus_clock_and_reset(exported):
    folder = exported("hub_full", "hub_low")
    top = top_of(folder / "hub_full.v")
    marked = re.findall(r'INFO = "xilinx.com:(.*)" \*\)\n(?:  \(\*.*\n)?  \w+put .*?(\w+);', top)
    roles = {port: role for role, port in marked}
    assert {name for _, _, name in PORT.findall(top)} - roles.keys() == {"status_discarded"}
    assert roles["m01_axis_tkeep"] == "interface:axis:1.0 m01_axis TKEEP"
    assert roles["s_axil_awaddr"] == "interface:aximm:1.0 s_axil AWADDR"
    buses = re.search(r'"ASSOCIATED_BUSIF (\S+), ASSOCIATED_RESET rst" \*\)\n  input clk;', top)[1]
    assert sorted(buses.split(":")) == ["m00_axis", "m01_axis", "s00_axis", "s01_axis", "s_axil"]
    assert '"POLARITY ACTIVE_HIGH" *)\n  input rst;' in top
    assert '"POLARITY ACTIVE_LOW" *)\n  input aresetn;' in top_of(folder / "hub_low.v")


DESIGN = """CAPI=2:
name: ::design:0
filesets:
  rtl: {files: [top.v], file_type: verilogSource, depend: ["::hub"]}
generate:
  made:
    generator: gridbar
    parameters: {interface: switch, network: "crossbar:1x3", width: 5, no_tlast: true, config: more.toml}
targets:
  lint:
    filesets: [rtl]
    toplevel: top
    flow: lint
    flow_options: {tool: verilator, verilator_options: [-Wall]}
  sim:
    filesets: [rtl]
    generate: [made]
    toplevel: top
    flow: sim
    flow_options: {tool: icarus, iverilog_options: [-g2012]}
"""
BENCH = """module top;
reg clk = 0, aresetn = 0;
wire [4:0] data;
wire valid;
made inner(.clk(clk), .aresetn(aresetn), .s00_axis_tvalid(aresetn), .s00_axis_tdata(5'd21), .s00_axis_tdest(2'd2),
    .m00_axis_tready(1'b1), .m01_axis_tready(1'b1), .m02_axis_tready(1'b1), .m02_axis_tvalid(valid),
    .m02_axis_tdata(data));
initial repeat (40) #1 clk = ~clk;
initial #4 aresetn = 1;
always @(posedge clk) if (valid) $display("output 2 has %0d", data);
endmodule
"""


def fusesoc(folder, library, *arguments):
    """Real FuseSoC, with the Verilator that gridbar uses, and none of this user's libraries."""
    (folder / "bin").mkdir(exist_ok=True)
    (folder / "bin/verilator").write_text(f'#!/bin/sh\nexec "{toolchain.verilator_program()}" "$@"\n')
    (folder / "bin/verilator").chmod(0o755)
    (folder / "fusesoc.conf").write_text(f"[main]\ncache_root = {folder / 'cache'}\n")
    path = os.pathsep.join([str(folder / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "VERILATOR_ROOT": str(toolchain.verilator_root())}
    command = ["fusesoc", "--config", "fusesoc.conf", "--cores-root", library, "--cores-root", ".", "run", *arguments]
    return subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def test_fusesoc_lints_a_design_that_depends_on_a_core(exported, tmp_path):
    library = exported("hub", "fabric")
    ports = [(way, int(top or 0), name) for way, top, name in PORT.findall(top_of(library / "hub.v"))]
    declared = ", ".join(f"{way}put wire [{top}:0] {name}" for way, top, name in ports)
    opening = f"module top({declared});\nhub inner({', '.join(f'.{name}({name})' for *_, name in ports)});\n"
    (tmp_path / "design.core").write_text(DESIGN)
    (tmp_path / "top.v").write_text(opening + "endmodule\n")
    for core in ("design", "fabric"):
        done = fusesoc(tmp_path, library, "--target", "lint", core)
        assert done.returncode == 0 and "--lint-only" in next(tmp_path.glob(f"build/{core}*/*/*.vc")).read_text()
    (tmp_path / "top.v").write_text(opening + "wire forgotten = clk;\nendmodule\n")
    done = fusesoc(tmp_path, library, "--clean", "--target", "lint", "design")
    assert done.returncode and re.search("UNUSEDSIGNAL.*forgotten", done.stdout), done.stdout


def test_fusesoc_builds_a_switch_through_the_generator(exported, tmp_path):
    for name, text in {"design.core": DESIGN, "top.v": BENCH, "more.toml": "aresetn = true"}.items():
        (tmp_path / name).write_text(text)
    done = fusesoc(tmp_path, exported("hub"), "--target", "sim", "design")
    assert done.returncode == 0 and "output 2 has 21" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("{colour: red}", "no parameter 'colour'"),
        ("{output: elsewhere}", "no parameter 'output'"),
        ("{connect: [1:2]}", "connect was read as [62]; write its value in quotes"),
        ("{tkeep: 'no'}", "must be true or false"),
        ("{width: wide}", "'wide' is not a valid integer"),
        ("[", "not what FuseSoC hands"),
    ],
)
def test_the_generator_refuses_bad_parameters(tmp_path, monkeypatch, parameters, message):
    monkeypatch.chdir(tmp_path)
    Path("made_input.yml").write_text(f"vlnv: '::made:0'\nfiles_root: .\nparameters: {parameters}\n")
    result = gridbar("fusesoc", "made_input.yml")
    assert result.status == 2 and message in result.stderr
    assert os.listdir() == ["made_input.yml"]


def test_the_litex_example_carries_a_frame_and_reads_the_counters(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "examples/litex_soc.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "PASS=1 FAIL=0" in done.stdout, done.stderr


def test_litex_finds_room_for_two_switches_in_a_soc_without_a_cpu():
    soc = SoCMini(GenericPlatform("", [], name="soc"), clk_freq=100e6)
    for name in ("one", "two"):
        add_switch(soc, StreamSwitch(1, 1, width=1, last=False, control=True), name)
    soc.finalize()
    assert {name: region.origin for name, region in soc.bus.regions.items()} == {
        "csr": 0,
        "one": 0x10000,
        "two": 0x11000,
    }
