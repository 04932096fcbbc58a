"""`gridbar export`."""

from typing import TYPE_CHECKING, Any

import click

from ..display import print_json, print_table, progress
from ..flags.axis import axis_flags, block_from
from ..flags.common import Flags, algorithm_flags, common_flags, controller_from, network_flags, width_flag

if TYPE_CHECKING:
    from gridbar.hdl.axis.wrapper import Block
    from gridbar.hdl.exporting.fabric import Export


def _files(done: "Export") -> dict[str, Any]:
    return {
        "top": done.top,
        "files": [str(path) for path in done.files],
        "documents": [str(path) for path in done.documents],
    }


def _export_block(block: "Block", flags: Flags, folder: str) -> dict[str, Any]:
    from gridbar.hdl.axis import StreamCrossbar, export_axis

    done = export_axis(block, folder, name=flags["name"], mhz=flags["mhz"])
    if isinstance(block, StreamCrossbar):
        table = {"slots": block.schedule.slots, "depth": block.identity.depth}
        return _files(done) | {"header_bits": done.header_bits, "switch": block.identity.switch.name} | table
    built = block.settings
    queues = {"queues": "crosspoint" if built.crosspoint else "input", "depth": built.queue.depth if built.queue else 0}
    return _files(done) | {"inputs": built.inputs, "outputs": built.outputs} | queues


def _export_fabric(flags: Flags, folder: str) -> dict[str, Any]:
    from gridbar.hdl import export
    from gridbar.hdl.fabric.ports import FabricPorts

    switch = controller_from(flags).switch
    done = export(switch, folder, **{name: flags[name] for name in ("width", "name", "node_only", "mhz")})
    settings = {"settings": FabricPorts(switch, flags["width"]).settings_value} if switch.settings else {}
    return _files(done) | {"header_bits": done.header_bits, "switch": switch.name} | settings


@click.command("export")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write into.")
@network_flags
@algorithm_flags
@width_flag
@axis_flags
@click.option("--node-only", is_flag=True, help="One inner node, in place of the fabric.")
@click.option("--name", default="gridbar", show_default=True, help="The top module, and the prefix of the others.")
@click.option("--mhz", type=float, default=100, show_default=True, help="The clock in the timing constraints.")
@common_flags
def command(output: str, as_json: bool, **flags: Any) -> None:
    """Write Verilog-2005, a description of its ports, and timing constraints."""
    with progress("Exporting"):
        block = block_from(flags)
        result = _export_fabric(flags, output) if block is None else _export_block(block, flags, output)
    if as_json:
        print_json(result)
    else:
        cells = {key: ", ".join(map(str, value)) if isinstance(value, list) else value for key, value in result.items()}
        print_table((key.replace("_", " "), value) for key, value in cells.items())
