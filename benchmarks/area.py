"""LUTs, flip-flops and clock of the bare fabric on an ECP5, out of context. Name cases to run only those."""

import sys
from pathlib import Path

from gridbar.controller import Controller, Network
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.hdl.exporting.fabric import TOP, fabric_verilog
from gridbar.hdl.tools.synthesis import synthesize

CASES = {
    "crossbar4-b0": (Network.crossbar(4, buffer=0), "reserve", {}),
    "crossbar8-b0": (Network.crossbar(8, buffer=0), "reserve", {}),
    "crossbar16-b0": (Network.crossbar(16, buffer=0), "reserve", {}),
    "torus4x4-b0": (Network.torus(4, 4, buffer=0), "reserve", {}),
    "crossbar4-b1": (Network.crossbar(4), "reserve", {}),
    "crossbar8-b1": (Network.crossbar(8), "reserve", {}),
    "crossbar8-b1-timing": (Network.crossbar(8), "reserve", {}),
    "routed": (Network.line(8), "reserve", {}),
    "nearest": (Network.line(8), "nearest-to-go", {}),
    "quadrants": (Network.line(8), "randomized", {}),
    "tracks": (Network.line(8, buffer=3, capacity=3), "deterministic", {}),
}
TIMING_DRIVEN = ("--freq", "170", "--placer-heap-timingweight", "40", "--placer-heap-critexp", "4")


def measure(name):
    network, algorithm, options = CASES[name]
    switch, folder = Controller(network, algorithm, **options).switch, Path("build/area", name)
    folder.mkdir(parents=True, exist_ok=True)
    placer = TIMING_DRIVEN if name.endswith("-timing") else ()
    figures = synthesize(fabric_verilog(switch), TOP, folder, placer=placer)
    sizes = (network.buffer, network.capacity, switch.header.size, f"{figures.luts:,}", f"{figures.ffs:,}")
    return switch.name, f"`{network}`", *sizes, f"{figures.fmax_mhz:.0f}" + " (timing-driven)" * bool(placer)


def main(names=()):
    headings = ("Switch", "Network", "B", "c", "Header bits", "LUT4", "FF", "MHz")
    print(markdown_table(headings, map(measure, names or CASES)))


if __name__ == "__main__":
    main(sys.argv[1:])
