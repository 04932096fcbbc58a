"""`gridbar export`."""

from typing import TYPE_CHECKING, Any

import click

from ..display import print_json, print_table, progress
from ..flags.axis import axis_flags, crossbar_from, wants_axis
from ..flags.common import Flags, algorithm_flags, common_flags, controller_from, network_flags, width_flag

if TYPE_CHECKING:
    from gridbar.hdl.exporting.fabric import Export


def _facts(done: "Export", switch: str) -> dict[str, Any]:
    return {
        "top": done.top,
        "files": [str(path) for path in done.files],
        "documents": [str(path) for path in done.documents],
        "header_bits": done.header_bits,
        "switch": switch,
    }


def _export_axis(flags: Flags, folder: str) -> dict[str, Any]:
    from gridbar.hdl.axis import export_axis

    crossbar = crossbar_from(flags)
    done, built = export_axis(crossbar, folder, name=flags["name"], mhz=flags["mhz"]), crossbar.identity
    return _facts(done, built.switch.name) | {"slots": crossbar.schedule.slots, "depth": built.depth}


def _export_fabric(flags: Flags, folder: str) -> dict[str, Any]:
    from gridbar.hdl import export
    from gridbar.hdl.fabric.ports import FabricPorts

    switch = controller_from(flags).switch
    done = export(switch, folder, **{name: flags[name] for name in ("width", "name", "node_only", "mhz")})
    settings = {"settings": FabricPorts(switch, flags["width"]).settings_value} if switch.settings else {}
    return _facts(done, switch.name) | settings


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
    write = _export_axis if wants_axis(flags) else _export_fabric
    with progress("Exporting"):
        result = write(flags, output)
    if as_json:
        print_json(result)
    else:
        cells = {key: ", ".join(map(str, value)) if isinstance(value, list) else value for key, value in result.items()}
        print_table((key.replace("_", " "), value) for key, value in cells.items())
