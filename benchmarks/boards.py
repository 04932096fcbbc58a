"""Bitstreams for the open-tool boards, and the packets a second of the serial link.

Name some of `BUILDS`, or `link`, to run only those. The logs stay in build/boards.
"""

import json
import subprocess
import sys

from gridbar.controller import Controller, Network
from gridbar.controller.link import BoardFabric, connection
from gridbar.controller.link.protocol import BITS_PER_BYTE
from gridbar.controller.traffic import generate
from gridbar.hdl.exporting.describe import markdown_table
from gridbar.sim.running.runner import Run
from gridbar.sim.virtual_board import VirtualBoard

TRACKS = "--algorithm deterministic --network line:4 --buffer 3 --capacity 3 --tile-side 2 --max-wait 4 --width 8"
BUILDS = {
    "icebreaker": ("icebreaker", ""),
    "hx8k": ("hx8k", ""),
    "ulx3s": ("ulx3s", ""),
    "ecpix5": ("ecpix5", ""),
    "quadrants": ("hx8k", "--algorithm randomized --network line:8 --width 16"),
    "tracks": ("ecpix5", TRACKS),
}
BAUDS = (115_200, 460_800, 1_000_000, 1_500_000, 3_000_000)
ADAPTER_SECONDS = 0.016  # the default latency timer of FTDI's adapters, which may hold back the end of each answer


def bitstream_row(name):
    board, flags = BUILDS[name]
    command = [sys.executable, "-m", "gridbar.cli", "build", "--board", board, *flags.split(), "--json"]
    output = subprocess.run([*command, "-o", f"build/boards/{name}"], check=True, stdout=subprocess.PIPE).stdout
    built = json.loads(output)
    shown = f"`{flags}`" if flags else "none"
    area = (f"{built[figure]:,}" for figure in ("luts", "ffs", "block_rams"))
    return f"`{board}`", built["switch"], shown, *area, f"{built['clock_mhz']:g}", f"{built['fmax_mhz']:.1f}"


def link_counters(buffer):
    connection.FIRST_PATIENCE = 60  # the simulated board is slow, and needless retries would count as traffic
    controller = Controller(Network.crossbar(4, buffer=buffer))
    with VirtualBoard(controller.switch) as board, BoardFabric(controller.switch, port=board.port) as fabric:
        for _ in Run(controller, fabric).route(generate("uniform", controller.network, load=0.9, steps=3_000)):
            pass
        counted = fabric.counters()
    assert counted["retries"] == 0
    return counted


def link_rows():
    for buffer in (0, 1):
        counted = link_counters(buffer)
        packets, on_wire = counted["delivered"], counted["bytes_sent"] + counted["bytes_received"]
        for delay in (0, ADAPTER_SECONDS):
            seconds = (on_wire * BITS_PER_BYTE / baud + counted["exchanges"] * delay for baud in BAUDS)
            rates = (f"{round(packets / each, -1):,.0f}" for each in seconds)
            yield buffer, f"{on_wire / packets:.1f}", f"{delay * 1000:g} ms", *rates


def main(names=()):
    if builds := [name for name in names or BUILDS if name != "link"]:
        headings = ("`--board`", "Switch", "Other flags", "LUT4", "FF", "Block RAM", "Clock (MHz)", "Fmax (MHz)")
        print(markdown_table(headings, map(bitstream_row, builds)), end="\n\n")
    if not names or "link" in names:
        headings = ("B", "Bytes a packet", "Adapter's delay", *(f"{baud:,} baud" for baud in BAUDS))
        print(markdown_table(headings, link_rows()))


if __name__ == "__main__":
    main(sys.argv[1:])
