"""The AXI4-Stream crossbar: throughput in RTL, then area and clock rate on an ECP5.

`python benchmarks/axis.py [throughput] [area] [sixteen]` runs some parts. The second takes about ten minutes. The third
compares networks of 16 endpoints, takes over an hour, and runs only when it is named.
"""

import ctypes
import sys
import tempfile

from gridbar.controller import Network
from gridbar.controller.streams import Schedule, Stream, pack_streams
from gridbar.hdl.axis import StreamCrossbar
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.hdl.tools.synthesis import synthesize
from gridbar.sim.backends.verilate import link_design

PORTS = 8
CYCLES = 400_000

# Every input always offers a beat, and every output is always ready. A frame goes to a uniformly drawn output,
# or with `fixed` to the next port.
HARNESS = """#include <random>
#include "Vtop.h"
double sc_time_stamp() { return 0; }
struct Input { CData &valid, &ready, &dest; int left; };
struct Output { CData &valid, &ready; };
extern "C" double throughput(int cycles, int frame, int fixed) {
    Vtop top;
    Input inputs[] = {INPUTS};
    Output outputs[] = {OUTPUTS};
    const int ports = sizeof inputs / sizeof *inputs, warm_up = cycles / 10;
    std::mt19937 random(1);
    long delivered = 0;
    for (int cycle = -warm_up; cycle < cycles; cycle++) {
        top.rst = cycle == -warm_up;
        for (Input& input : inputs) {
            input.valid = !top.rst;
            if (!input.left) {
                input.left = frame;
                input.dest = (fixed ? &input - inputs + 1 : random()) % ports;
            }
            input.left -= input.valid && input.ready;
        }
        for (Output& output : outputs) {
            output.ready = 1;
            delivered += output.valid && cycle >= 0;
        }
        top.clk = 0, top.eval(), top.clk = 1, top.eval();
    }
    return double(delivered) / cycles / ports;
}
"""


def all_to_all(ports: int) -> Schedule:
    return Schedule.all_to_all(Network.crossbar(ports, buffer=0))


def throughputs(crossbar: StreamCrossbar) -> list[str]:
    def ports(side: str, *signals: str) -> str:
        return ",".join("{" + ",".join(f"top.{side}{n:02}_axis_t{s}" for s in signals) + "}" for n in range(PORTS))

    harness = HARNESS.replace("INPUTS", ports("s", "valid", "ready", "dest"))
    harness = harness.replace("OUTPUTS", ports("m", "valid", "ready"))
    measure = ctypes.CDLL(str(link_design({"gridbar.v": axis_verilog(crossbar, "gridbar")}, "gridbar", harness)))
    measure.throughput.restype = ctypes.c_double
    return [f"{measure.throughput(CYCLES, *case):.3f}" for case in ((1, 0), (4, 0), (16, 0), (256, 0), (256, 1))]


def throughput() -> str:
    rows = [
        (f"all-to-all, `--depth {depth}`", *throughputs(StreamCrossbar(all_to_all(PORTS), depth=depth)))
        for depth in (4, 16, 64)
    ]
    ring, _ = pack_streams(Network.crossbar(PORTS, buffer=0), [Stream(n, (n + 1) % PORTS, 1) for n in range(PORTS)])
    rows.append(("a stream for each fixed pair", *"––––", throughputs(StreamCrossbar(ring))[-1]))
    return markdown_table(("Table", "1 beat", "4 beats", "16 beats", "256 beats", "Fixed pairs"), rows)


def area_row(label: str, crossbar: StreamCrossbar) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        found = synthesize({"gridbar.v": axis_verilog(crossbar, "gridbar")}, "gridbar", folder)
    cells = (found.luts, found.lut_rams, found.block_rams, found.ffs)
    return label, *(f"{count:,}" for count in cells), f"{found.fmax_mhz:.0f}"


def area_table(blocks: dict[str, StreamCrossbar]) -> str:
    rows = [area_row(*block) for block in blocks.items()]
    return markdown_table(("Block", "LUT4", "16 × 4 RAMs", "Block RAMs", "FFs", "MHz"), rows)


def area() -> str:
    return area_table({f"{ports} ports": StreamCrossbar(all_to_all(ports)) for ports in (4, PORTS)})


def schedules_of_sixteen() -> dict[str, Schedule]:
    torus = Network.torus(4, 4, buffer=0)
    two_each = [Stream(src, (src + ahead) % 16, 8) for src in range(16) for ahead in (1, 6)]
    return {
        "`torus:4x4`, two streams a node": pack_streams(torus, two_each)[0],
        "`torus:4x4`, all-to-all": Schedule.all_to_all(torus),
        "`crossbar:16`, all-to-all": all_to_all(16),
    }


def sixteen() -> str:
    return area_table({name: StreamCrossbar(table, control=False) for name, table in schedules_of_sixteen().items()})


if __name__ == "__main__":
    parts = {"throughput": throughput, "area": area, "sixteen": sixteen}
    for name in sys.argv[1:] or ("throughput", "area"):
        print(parts[name](), end="\n\n", flush=True)
