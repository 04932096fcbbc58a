"""Block RAM under the queues: Yosys may leave a read of the row that is being written undefined."""

import random

import pytest
from amaranth.lib.memory import Memory
from support.axis_rig import Rig, all_to_all

from gridbar.hdl.axis import StreamCrossbar, StreamSwitch
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.hdl.tools.synthesis import COUNT_CELLS, read_area
from gridbar.hdl.tools.toolchain import fpga_tool, run_tool

pytestmark = pytest.mark.slow

WIDTH = 32
BLOCKS = {
    "switch": lambda: StreamSwitch(2, 1, width=WIDTH, depth=64),
    "table": lambda: StreamCrossbar(all_to_all(2), width=WIDTH, ram="block", control=False),
}


def area(verilog, folder):
    (folder / "top.v").write_text(verilog)
    run_tool([fpga_tool("yosys"), "-q", "-p", f"read_verilog top.v; synth_ecp5 -top top; {COUNT_CELLS}"], folder)
    return read_area(folder)


@pytest.mark.parametrize("block", BLOCKS)
def test_no_registers_are_spent_on_reads_that_collide(block, tmp_path):
    verilog = axis_verilog(BLOCKS[block](), "top")
    ours, defined = area(verilog, tmp_path), area(verilog.replace("no_rw_check", "unknown"), tmp_path)
    assert ours.block_rams == defined.block_rams >= 2
    assert ours.ffs <= defined.ffs - 2 * WIDTH


def passages_through_empty_and_full_queues():
    rig, rng = Rig(all_to_all(3), depth=2, ram="block"), random.Random(0)
    for port in rig.ports:
        rig.sources[port] = lambda cycle: [rng.randrange(3)] * (cycle % 400 < 200 and rng.random() < 0.7)
        rig.ready[port] = lambda cycle: cycle % 400 > 150 and rng.random() < 0.9
    rig.run(2000)
    assert all(rig.held_up)
    return rig.passages


def test_the_table_block_ignores_what_a_colliding_read_returns(monkeypatch):
    """The switch's proof shows that it makes no such read. This block does, from an empty queue."""
    with_old_data, read_port = passages_through_empty_and_full_queues(), Memory.read_port
    monkeypatch.setattr(Memory, "read_port", lambda self: read_port(self, transparent_for=self.write_ports))
    assert passages_through_empty_and_full_queues() == with_old_data
