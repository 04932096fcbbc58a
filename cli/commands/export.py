"""`gridbar export`."""

import shlex
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ..display import print_json, print_notes, print_table, progress
from ..flags.axis import axis_flags, block_from
from ..flags.common import Flags, algorithm_flags, common_flags, controller_from, network_flags, width_flag

if TYPE_CHECKING:
    from gridbar.hdl.axis.wrapper import Block
    from gridbar.hdl.exporting.folder import Export


def _files(done: "Export") -> dict[str, Any]:
    return {
        "top": done.top,
        "files": [str(path) for path in done.files],
        "documents": [str(path) for path in done.documents],
        "notes": list(done.notes),
    }


def _export_block(block: "Block", flags: Flags, shared: Flags) -> dict[str, Any]:
    from gridbar.hdl.axis import StreamCrossbar, export_axis

    done = export_axis(block, flags["output"], **shared)
    if isinstance(block, StreamCrossbar):
        table = {"slots": block.schedule.slots, "depth": block.identity.depth}
        return _files(done) | {"header_bits": done.header_bits, "switch": block.identity.switch.name} | table
    built = block.settings
    queues = {"queues": "crosspoint" if built.crosspoint else "input", "depth": built.queue.depth if built.queue else 0}
    return _files(done) | {"inputs": built.inputs, "outputs": built.outputs} | queues


def _export_fabric(flags: Flags, shared: Flags) -> dict[str, Any]:
    from gridbar.hdl import export
    from gridbar.hdl.fabric.ports import FabricPorts

    switch = controller_from(flags).switch
    done = export(switch, flags["output"], width=flags["width"], node_only=flags["node_only"], **shared)
    settings = {"settings": FabricPorts(switch, flags["width"]).settings_value} if switch.settings else {}
    return _files(done) | {"header_bits": done.header_bits, "switch": switch.name} | settings


def _full_command(context: click.Context) -> str:
    """Every flag that was given, a config file's too. The folder is `.`, so that the bytes do not depend on it."""
    words = ["gridbar", "export"]
    for option in context.command.params:
        name = str(option.name)
        if name in ("output", "as_json") or name not in context.params:
            continue
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            for value in context.params[name] if option.multiple else [context.params[name]]:
                words += [option.opts[0]] * value if isinstance(value, bool) else [option.opts[0], str(value)]
    return shlex.join([*words, "-o", "."])


def write(context: click.Context) -> dict[str, Any]:
    """Export what the flags in `context` describe, and return what `--json` prints."""
    flags = context.params
    shared = {name: flags[name] for name in ("name", "mhz", "aresetn")} | {"command": _full_command(context)}
    block = block_from(flags)
    return _export_fabric(flags, shared) if block is None else _export_block(block, flags, shared)


@click.command("export")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write into.")
@network_flags
@algorithm_flags
@width_flag
@axis_flags
@click.option("--node-only", is_flag=True, help="One inner node, in place of the fabric.")
@click.option("--aresetn", is_flag=True, help="An active-low reset, aresetn, in place of rst.")
@click.option("--name", default="gridbar", show_default=True, help="The top module, and the prefix of the others.")
@click.option("--mhz", type=float, default=100, show_default=True, help="The clock in the timing constraints.")
@common_flags
def command(as_json: bool, **_: Any) -> None:
    """Write Verilog-2005, a description of its ports, a FuseSoC core and timing constraints."""
    with progress("Exporting"):
        result = write(click.get_current_context())
    if as_json:
        print_json(result)
    else:
        notes = result.pop("notes")
        cells = {key: ", ".join(map(str, value)) if isinstance(value, list) else value for key, value in result.items()}
        print_table((key.replace("_", " "), value) for key, value in cells.items())
        print_notes(notes)
