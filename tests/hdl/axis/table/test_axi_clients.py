"""Outside AXI clients drive the exported Verilog. The checks are in axi_clients_bench.py."""

from pathlib import Path

import pytest
from support.axis_rig import verilog

from gridbar.sim.testbench import run_cocotb

SIDEBANDS = {"width": 16, "keep": True, "user_width": 3, "depth": 4, "ram": "block"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ports", "options", "simulator"), [(3, SIDEBANDS, "icarus"), (4, {}, "verilator"), (8, {}, "verilator")]
)
def test_cocotbext_axi_finds_every_beat(tmp_path, ports, options, simulator):
    (tmp_path / "gridbar.v").write_text(verilog(ports, **options))
    bench, settings = Path(__file__).with_name("axi_clients_bench.py"), {"PORTS": str(ports)}
    log = run_cocotb(
        [tmp_path / "gridbar.v"], "gridbar", bench, simulator=simulator, environment=settings, inner_signals=False
    )
    assert "TESTS=1 PASS=1" in log
