"""`run_cocotb` on a user's own Verilog."""

import pytest

from gridbar.sim.testbench import run_cocotb

DESIGN = """\
// © Société
module inverter(input a, output y);
  assign y = !a;
endmodule
"""
BENCH = """\
import cocotb
from cocotb.triggers import Timer

@cocotb.test()
async def inverts(dut):
    for bit in (0, 1):
        dut.a.value = bit
        await Timer(1, "ns")
        assert dut.y.value == 1 - bit
"""


@pytest.mark.parametrize("simulator", ["verilator", pytest.param("icarus", marks=pytest.mark.slow)])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_source_in_any_code_page_is_simulated(tmp_path, simulator, encoding):
    (tmp_path / "inverter.v").write_text(DESIGN, encoding)
    (tmp_path / "bench.py").write_text(BENCH)
    log = run_cocotb([tmp_path / "inverter.v"], "inverter", tmp_path / "bench.py", simulator=simulator)
    assert "TESTS=1 PASS=1" in log
