"""The AXI4-Stream crossbar: throughput in RTL, then area and clock rate on an ECP5.

`python benchmarks/axis.py [throughput] [area] [sixteen]` runs some parts. The second takes about ten minutes. The third
compares networks of 16 endpoints, takes over half an hour, and runs only when it is named.
"""

import sys
import tempfile

from switch import PORTS, Load, rate

from gridbar.controller import Network
from gridbar.controller.streams import Schedule, Stream, pack_streams
from gridbar.hdl.axis import StreamCrossbar
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.hdl.tools.synthesis import synthesize
from gridbar.sim.backends.blocks.bench import VerilatedBlock

RANDOM_OUTPUTS = [Load([beats]) for beats in (1, 4, 16, 256)]
FIXED_PAIRS = Load([256], lambda src: [(src + 1) % PORTS])


def all_to_all(ports: int) -> Schedule:
    return Schedule.all_to_all(Network.crossbar(ports, buffer=0))


def rates(crossbar: StreamCrossbar, loads: list[Load]) -> list[str]:
    design = VerilatedBlock(crossbar)
    return [rate(design, load) for load in loads]


def throughput() -> str:
    loads = [*RANDOM_OUTPUTS, FIXED_PAIRS]
    rows = [
        (f"all-to-all, `--depth {depth}`", *rates(StreamCrossbar(all_to_all(PORTS), depth=depth), loads))
        for depth in (4, 16, 64)
    ]
    ring, _ = pack_streams(Network.crossbar(PORTS, buffer=0), [Stream(n, (n + 1) % PORTS, 1) for n in range(PORTS)])
    rows.append(("a stream for each fixed pair", *"––––", *rates(StreamCrossbar(ring), [FIXED_PAIRS])))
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
    torus, crossbar = Network.torus(4, 4, buffer=0), Network.crossbar(16, buffer=0)
    two_each = [Stream(src, (src + ahead) % 16, 8) for src in range(16) for ahead in (1, 6)]
    return {
        "`torus:4x4`, two streams a node": pack_streams(torus, two_each)[0],
        "`crossbar:16`, two streams an input": pack_streams(crossbar, two_each)[0],
        "`torus:4x4`, all-to-all": Schedule.all_to_all(torus),
    }


def sixteen() -> str:
    return area_table({name: StreamCrossbar(table, control=False) for name, table in schedules_of_sixteen().items()})


if __name__ == "__main__":
    parts = {"throughput": throughput, "area": area, "sixteen": sixteen}
    for name in sys.argv[1:] or ("throughput", "area"):
        print(parts[name](), end="\n\n", flush=True)
