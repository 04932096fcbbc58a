# amaranth: UnusedElaboratable=no
"""The switch's flags: what they build, what they refuse, and that what is not asked for costs nothing."""

import re

import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from support.command import gridbar, gridbar_json

from gridbar.controller import InputError, Network
from gridbar.controller.streams import Stream, SwitchSchedule
from gridbar.controller.streams.stream import MAX_DEPTH
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.axis.switch.queue import QueueKind
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.hdl.tools import toolchain

SWITCH = ("export", "--interface", "switch")


def ports(folder):
    text = (folder / "gridbar_instance.vh").read_text()
    return {name: int(high or 0) + 1 for high, name in re.findall(r"wire +(?:\[(\d+):0\])? *(\w+);", text)}


def test_the_default_switch_has_only_the_ports_that_it_needs(tmp_path):
    result = gridbar_json(*SWITCH, "--network", "crossbar:3x1", "-o", tmp_path)
    assert (result["inputs"], result["outputs"], result["queues"], result["depth"]) == (3, 1, "crosspoint", 16)
    signals = {"tdata": 32, "tlast": 1, "tvalid": 1, "tready": 1}
    expected = {f"{port}_axis_{name}": bits for port in ("s00", "s01", "s02", "m00") for name, bits in signals.items()}
    assert ports(tmp_path) == expected | {"m00_axis_tid": 2, "status_discarded": 3}


def test_a_config_file_sets_what_the_flags_do(tmp_path):
    flags = "--network crossbar:2x3 --tdest-map 0-15:0 --tdest-map 0x20:1,2 --disconnect 1:0 --weights 1,3 --tid 2"
    config = 'interface = "switch"\nnetwork = "crossbar:2x3"\ntdest-map = ["0-15:0", "0x20:1,2"]\ndisconnect = "1:0"\n'
    (tmp_path / "a.toml").write_text(config + "weights = [1, 3]\ntid = 2\n")
    gridbar_json(*SWITCH, *flags.split(), "-o", tmp_path / "flags")
    gridbar_json("export", "--config", tmp_path / "a.toml", "-o", tmp_path / "config")
    bodies = [(tmp_path / name / "gridbar.v").read_text().partition("module ")[2] for name in ("flags", "config")]
    assert bodies[0] == bodies[1]
    assert [ports(tmp_path / "flags")[name] for name in ("s01_axis_tdest", "s01_axis_tid", "m02_axis_tid")] == [6, 2, 3]
    page = (tmp_path / "flags" / "gridbar.md").read_text()
    assert "| 0-15 | 0 |" in page and "| 32 | 1, 2 |" in page and "ratio 1 : 3" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--network line:4", "needs --network crossbar:MxN"),
        ("--network crossbar:33x2", "number of inputs must be .* 32"),
        ("--buffer 2", "size its queues with --depth"),
        ("--algorithm ipp", "--algorithm means nothing"),
        ("--max-slots 8", "use --interface axis"),
        ("--depth 24", "power of two, such as 32"),
        ("--depth 16 --max-frame 20", "raise --depth to 32"),
        ("--network crossbar:32 --depth 1024", "the limit is 524,288"),
        ("--queues input --ram block", "has no memory"),
        ("--width 12 --tkeep", "multiple of 8"),
        ("--tdest-map 0-3:0 --tdest-map 3-5:1", "0-3 and 3-5 overlap"),
        ("--tdest-map 0:2", "there is no output 2"),
        ("--tdest-map 5-1:0", "counts down"),
        ("--tdest-map 0=1", "needs one colon"),
        ("--tdest-map 9:0 --tdest-width 2", "--tdest-width must be .* 4"),
        ("--disconnect all:all", "no input can reach an output"),
        ("--weights 1,2,3", "each of the 2 inputs"),
        ("--weights 1,0", "each of --weights"),
        ("--weights 1,2 --arbiter priority", "leave it or --weights out"),
        ("--tuser 1 --bad-tuser 1", "add --max-frame"),
        ("--max-frame 4 --bad-tuser 1", "add --tuser 1"),
        ("--stream-pairs all:all --axi-lite", "add --max-frame"),
        ("--stream-pairs all:all --max-frame 4", "add --axi-lite"),
        ("--schedule s.json --queues input", "leave --queues input out"),
        ("--schedule s.json --max-frame 32", "made for --max-frame 8, and the switch has 32"),
        ("--schedule s.json --network crossbar:3", "made for --network crossbar:2"),
        ("--schedule s.json --width 64", "made for --width 32"),
        ("--schedule s.json --depth 8", "made for --depth 20 or more"),
        ("--schedule s.json --disconnect 0:1", "from 0 to 1, which are not connected"),
    ],
)
def test_bad_flags_are_refused_with_a_remedy(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    schedule = SwitchSchedule(Network.crossbar(2), 8, width=32)
    schedule.add(Stream(0, 1, 5, beats=4))
    schedule.save("s.json")
    result = gridbar(*SWITCH, "--network", "crossbar:2", *flags.split(), "-o", "out")
    assert result.status == 2 and re.search(message, " ".join(result.stderr.split())), result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("saved", "built"), [(64, 64), (8, 8), (None, 32)])
def test_the_width_comes_from_the_schedule_unless_it_is_given(tmp_path, saved, built):
    SwitchSchedule(Network.crossbar(2), 8, width=saved).save(tmp_path / "s.json")
    gridbar_json(*SWITCH, "--schedule", tmp_path / "s.json", "-o", tmp_path)
    assert ports(tmp_path)["s00_axis_tdata"] == built


@pytest.mark.parametrize("options", [{"schedule": "s.json"}, {"connect": [0, 1]}, {"dest_map": [0]}, {"weights": 3}])
def test_arguments_of_the_wrong_kind_are_named(options):
    with pytest.raises(InputError):
        StreamSwitch(2, 2, max_frame=4, **options)


@pytest.mark.parametrize("bits", range(1, MAX_DEPTH.bit_length()))
def test_a_queues_pointer_visits_every_address(bits):
    m, address, seen = Module(), Signal(bits), set()
    m.d.sync += address.eq(QueueKind(2**bits, "block").after(address))

    async def watch(context):
        for _ in range(2**bits):
            seen.add(context.get(address))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(watch)
    simulator.run()
    assert len(seen) == 2**bits


def cells(tmp_path, inputs, outputs, **options):
    """Flip-flop bits and memories, after Yosys has removed what is unused."""
    (tmp_path / "a.v").write_text(axis_verilog(StreamSwitch(inputs, outputs, width=8, **options), "a"))
    flatten = "read_verilog a.v; setattr -unset keep_hierarchy; synth -flatten -top a -run :fine"
    script = f"{flatten}; opt -full; techmap; opt; tee -q -o cells.txt stat"
    toolchain.run_tool([toolchain.fpga_tool("yosys"), "-q", "-p", script], tmp_path)
    counts = re.findall(r"(\d+) +\$(\w+)", (tmp_path / "cells.txt").read_text())
    return [sum(int(count) for count, kind in counts if word in kind) for word in ("DFF", "mem")]


@pytest.mark.slow
def test_pairs_that_are_not_connected_cost_nothing(tmp_path):
    """Two unconnected paths in one switch take what two switches of one path do, but for choosing by tdest."""
    bits, memories = cells(tmp_path, 2, 2, connect=[(0, 0), (1, 1)])
    lone_bits, lone_memories = cells(tmp_path, 1, 1)
    assert memories == 2 * lone_memories == 2 and 0 <= bits - 2 * lone_bits <= 2 * 6
    assert cells(tmp_path, 2, 2)[1] == 4


@pytest.mark.slow
def test_an_output_that_is_not_connected_costs_nothing(tmp_path):
    """A fourth output, for which tdest has room already, adds nothing until a pair is connected to it."""
    pairs = [(0, 0), (1, 1), (1, 2)]
    bits, memories = cells(tmp_path, 2, 3, connect=pairs)
    assert memories == len(pairs)
    assert cells(tmp_path, 2, 4, connect=pairs) == [bits, memories]
    more_bits, more_memories = cells(tmp_path, 2, 4, connect=[*pairs, (0, 3)])
    assert more_bits > bits and more_memories == memories + 1


def test_options_that_are_not_asked_for_are_not_built():
    parts = ("credits", "policer", "control", "multicast_turn", "released_to", "dropping <=")
    plain = axis_verilog(StreamSwitch(2, 2), "a")
    options = {"weights": (1, 2), "max_frame": 4, "control": True, "stream_pairs": [(0, 0)]}
    full = axis_verilog(StreamSwitch(2, 2, **options), "a") + axis_verilog(
        StreamSwitch(2, 2, dest_map={0: (0, 1)}), "a"
    )
    assert [part for part in parts if part in plain] == [] and all(part in full for part in parts)
