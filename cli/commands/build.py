"""`gridbar build`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..display import plain, print_json, print_table, progress
from ..flags.board import run_command
from ..flags.common import (
    Flags,
    algorithm_flags,
    common_flags,
    controller_from,
    network_flags,
    network_from,
    width_flag,
)

if TYPE_CHECKING:
    from gridbar.controller import Controller

_LABELS = {
    "network": "network",
    "switch": "switch",
    "device": "device",
    "luts": "LUTs",
    "ffs": "flip-flops",
    "block_rams": "block RAMs",
    "lut_rams": "LUT RAMs",
    "fmax_mhz": "Fmax (MHz)",
    "clock_mhz": "clock (MHz)",
    "baud": "baud",
    "bitstream": "bitstream",
    "folder": "files and logs",
}
_NEXT_STEPS = {
    "build_command": "gridbar does not run this FPGA's tools. With them on PATH, make the bitstream:",
    "program_command": "Program the board:",
    "run_command": "Route a trace through it:",
}


def _out_of_context(controller: "Controller", folder: Path, flags: Flags) -> dict[str, Any]:
    from gridbar.controller import InputError, ToolError
    from gridbar.hdl.board.bitstream import what_to_shrink
    from gridbar.hdl.exporting.fabric import TOP, fabric_verilog
    from gridbar.hdl.exporting.folder import write_files
    from gridbar.hdl.tools.synthesis import REFERENCE_DEVICE, FitError, synthesize

    for name in ("baud", "divide"):
        if flags[name] is not None:
            raise InputError(f"--{name} is for a board's design; add --board, or leave it out")
    verilog, work = fabric_verilog(controller.switch, flags["width"]), folder / "work"
    write_files(work, {})
    try:
        figures = synthesize(verilog, TOP, work)
    except FitError as error:
        remedy = what_to_shrink(controller.switch, flags["width"])
        raise ToolError(f"the fabric does not fit the {REFERENCE_DEVICE}: {error}. {remedy}") from None
    return {"device": REFERENCE_DEVICE, "bitstream": None, "folder": str(work), **asdict(figures)}


def _on_board(controller: "Controller", board: str, folder: Path, flags: Flags) -> dict[str, Any]:
    from gridbar.hdl.board import build_bitstream
    from gridbar.hdl.tools.synthesis import Figures

    settings = {name: flags[name] for name in ("width", "baud", "divide")}
    built = asdict(build_bitstream(controller.switch, board, folder, **settings))
    built |= built.pop("figures") or dict.fromkeys(Figures.__annotations__)
    built["run_command"] = run_command(controller.network, flags, "DEVICE", built["baud"])
    return {name: str(value) if isinstance(value, Path) else value for name, value in built.items()}


@click.command("build")
@click.option(
    "--board",
    metavar="NAME",
    help="icebreaker, hx8k, ulx3s[-12f|-25f|-45f], ecpix5[-r03][-45f], arty-a7[-100], or a platform as module:Class.",
)
@click.option(
    "-o", "--output", metavar="DIR", default="build", show_default=True, help="The folder for the bitstream and logs."
)
@click.option("--baud", type=int, help="The UART's rate, at most an eighth of the clock.  [default: 115200]")
@click.option(
    "--divide", type=int, metavar="N", help="Run at the oscillator over N, a power of two.  [default: by board]"
)
@network_flags
@algorithm_flags
@width_flag
@common_flags
def command(board: str | None, output: str, as_json: bool, **flags: Any) -> None:
    """Build a bitstream: the fabric behind a UART.

    A named board has a default network that fits. With no --board, the bare fabric is placed and routed out of
    context on an ECP5, for its area and Fmax alone.
    """
    from gridbar.constraints.boards import find_board

    if board is not None and not flags["network"]:
        described = find_board(board)
        network = network_from(flags, default_network=described.network, default_buffer=described.buffer)
    else:
        network = network_from(flags)
    controller = controller_from(flags, network)
    result = {"network": str(network), "buffer": network.buffer, "capacity": network.capacity}
    result |= {"switch": controller.switch.name, "width": flags["width"]}
    with progress("Building"):
        if board is None:
            result |= _out_of_context(controller, Path(output), flags)
        else:
            result |= _on_board(controller, board, Path(output), flags)
    if as_json:
        print_json(result)
        return
    print_table((label, result[name]) for name, label in _LABELS.items() if result.get(name) is not None)
    for name, heading in _NEXT_STEPS.items():
        if result.get(name):
            click.echo(f"{heading}\n  {plain(result[name])}")
