import pytest

from gridbar.controller import Network
from gridbar.controller.streams import Stream, pack_streams
from gridbar.controller.streams.control.image import TableImage
from gridbar.hdl.axis.table.tables import Tables
from gridbar.hdl.exporting.verilog import to_verilog
from gridbar.hdl.tools.synthesis import COUNT_CELLS, read_area
from gridbar.hdl.tools.toolchain import fpga_tool, run_tool


@pytest.mark.slow
def test_a_long_built_in_table_stays_out_of_ice40_block_ram_where_yosys_corrupts_it(tmp_path):
    streams = [Stream(1, dst, period) for dst, period in enumerate((13, 5, 17, 9))]
    schedule, _ = pack_streams(Network.crossbar(4, buffer=0), streams, 1000)
    (tmp_path / "tables.v").write_text(to_verilog(Tables(schedule.switch, TableImage.of(schedule), None), "t")["t.v"])
    run_tool([fpga_tool("yosys"), "-q", "-p", f"read_verilog tables.v; synth_ice40 -top t; {COUNT_CELLS}"], tmp_path)
    area = read_area(tmp_path)
    assert (area.block_rams, area.luts > 0) == (0, True)
