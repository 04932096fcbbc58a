"""The AXI4-Stream switch: rates and latency in RTL, then area and clock rate on an ECP5.

`python benchmarks/switch.py [rates] [area]` runs some parts. The second takes about 45 minutes.
"""

import re
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridbar.controller import Network
from gridbar.controller.streams import Stream, SwitchSchedule
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.hdl.tools.synthesis import synthesize
from gridbar.sim.backends.blocks.bench import Frames, VerilatedBlock
from gridbar.sim.running.blocks.promises import flood

PORTS = 8
WARM_UP, CYCLES = 20_000, 2_000_000
ETHERNET = [16] * 7 + [144] * 4 + [375]  # 64, 576 and 1,500 bytes, as 7 : 4 : 1


class Load(NamedTuple):
    """Every input always has a frame of one of `lengths`, for one of its `outputs`."""

    lengths: Sequence[int]
    outputs: Callable[[int], Sequence[int]] = lambda src: range(PORTS)
    valid: float = 1
    ready: float = 1


LOADS = {
    **{f"Random outputs, frames of {beats}": Load([beats]) for beats in (1, 4, 16, 256)},
    "Random outputs, Ethernet mix": Load(ETHERNET),
    **{f"Fixed pairs, frames of {beats}": Load([beats], lambda src: [(src + 3) % PORTS]) for beats in (1, 16)},
    "All to one output, frames of 4": Load([4], lambda src: [0]),
    "Outputs ready 60 % of the time, frames of 8": Load([8], ready=0.6),
    "Inputs valid 60 % of the time, frames of 8": Load([8], valid=0.6),
}
BUILDS: dict[str, dict[str, Any]] = {"crosspoint": {}, "`--depth 512`": {"depth": 512}, "input": {"queues": "input"}}


def rate(design: VerilatedBlock, load: Load) -> str:
    """Beats delivered, as a share of the most that the ports could carry."""
    rng = np.random.default_rng(1)
    with design.start(load.valid, load.ready) as bench:
        for src in range(PORTS):
            choices = [(dst, beats) for dst in load.outputs(src) for beats in load.lengths]
            bench.offer(flood(src, choices, WARM_UP + CYCLES, rng))
        delivered = []
        for cycle in (WARM_UP, WARM_UP + CYCLES):
            bench.run(cycle)
            delivered.append(bench.by_pair()[0].sum())
    outputs = len({dst for src in range(PORTS) for dst in load.outputs(src)})
    return f"{(delivered[1] - delivered[0]) / CYCLES / min(PORTS * load.valid, outputs * load.ready):.3f}"


def latency(design: VerilatedBlock, beats: int, busy: float) -> str:
    """The mean cycles from a frame's creation to its last beat leaving, with each input `busy` for that share."""
    rng = np.random.default_rng(1)
    time, src = np.nonzero(rng.random((CYCLES, PORTS)) < busy / beats)
    with design.start() as bench:
        bench.offer(Frames(*np.broadcast_arrays(0, time, src, rng.integers(PORTS, size=len(time)), beats)))
        return f"{np.concatenate([done.left - done.time for done in bench.drain()]).mean():.1f}"


def rates() -> str:
    designs = [VerilatedBlock(StreamSwitch(PORTS, PORTS, **options)) for options in BUILDS.values()]
    rows = [(name, *(rate(design, load) for design in designs)) for name, load in LOADS.items()]
    for beats, busy in ((1, 0.01), (8, 0.4)):
        name = f"Latency at {busy:.0%} load, frames of {beats}"
        rows.append((name, *(latency(design, beats, busy) for design in designs)))
    return markdown_table(("Load", *BUILDS), rows)


def area_row(name: str, switch: StreamSwitch) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        found = synthesize({"gridbar.v": axis_verilog(switch, "gridbar")}, "gridbar", folder, placer=("--freq", "250"))
        # The placer's count includes the LUTs that serve as memory or carries.
        logic = int(re.findall(r"TRELLIS_COMB: +(\d+)/", Path(folder, "nextpnr.log").read_text())[-1])
    return name, *(f"{count:,}" for count in (logic, found.ffs, found.block_rams)), f"{found.fmax_mhz:.0f}"


def with_four_streams(max_frame: int) -> StreamSwitch:
    schedule = SwitchSchedule(Network.crossbar(PORTS), max_frame)
    schedule.add_all([Stream(src, 4, 100, beats=8) for src in range(4)])
    return StreamSwitch(PORTS, PORTS, schedule=schedule)


def area() -> str:
    switches = {
        "8x8": StreamSwitch(PORTS, PORTS),
        "8x8, input": StreamSwitch(PORTS, PORTS, queues="input"),
        "16x16, input": StreamSwitch(16, 16, queues="input"),
        "8x8, `--max-frame 16`": StreamSwitch(PORTS, PORTS, max_frame=16),
        "8x8, `--max-frame 16`, four streams": with_four_streams(16),
        "8x8, `--max-frame 64`": StreamSwitch(PORTS, PORTS, max_frame=64),
        "8x8, `--max-frame 64`, four streams": with_four_streams(64),
    }
    return markdown_table(("Switch", "Logic", "FFs", "Block RAMs", "MHz"), map(area_row, switches, switches.values()))


if __name__ == "__main__":
    parts = {"rates": rates, "area": area}
    for name in sys.argv[1:] or parts:
        print(parts[name](), end="\n\n", flush=True)
