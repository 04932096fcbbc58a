"""Either AXI4-Stream block as files: Verilog, a FuseSoC core, an instance to paste, a description and the schedule."""

from collections.abc import Mapping

from amaranth.hdl import Shape
from amaranth.lib import wiring

from gridbar.constraints import timing_constraints
from gridbar.controller.model.errors import InputError
from gridbar.controller.streams.endpoints import port_names
from gridbar.controller.streams.schedule_file import schedule_text
from gridbar.controller.support.files import PathLike

from ..axis.table.crossbar import StreamCrossbar
from ..axis.wrapper import AxisWrapper, Block, axis_signature
from .c.switch import switch_files
from .c.table import table_files
from .describe_block import block_summary, describe_block
from .fabric import TOP
from .folder import Export, write_export
from .fusesoc import core_files
from .text import comment_text
from .verilog import check_name, to_verilog
from .verilog.vendors import reset_port, with_vendor_ports


def _instance(name: str, signature: wiring.Signature, aresetn: bool, labels: Mapping[str, str]) -> str:
    reset = f"{reset_port(aresetn)} (active {'low' if aresetn else 'high'})"
    lines = [f"// An instance of {name}: paste or `include it in a module that has clk and {reset}."]
    for port, member in signature.members.items():
        bus, _, signal = port.rpartition("_")
        if signal == "tdata" and bus in labels:
            lines.append(f"// {bus}: {comment_text(labels[bus])}")
        width = Shape.cast(member.shape).width
        role = "you drive it" if member.flow == wiring.In else "the block drives it"
        lines.append(f"wire {f'[{width - 1}:0]' * (width > 1):8} {port + ';':18} // {role}")
    connections = ",\n".join(f"    .{port}({port})" for port in ("clk", reset_port(aresetn), *signature.members))
    return "\n".join([*lines, "", f"{name} {name}_instance (", connections, ");", ""])


def _checked_labels(labels: Mapping[str, str] | None, signature: wiring.Signature) -> dict[str, str]:
    for bus in labels or {}:
        if f"{bus}_tdata" not in signature.members:
            raise InputError(f"there is no port {bus!r} to label; name one as s00_axis or m00_axis")
    return {bus: str(label) for bus, label in (labels or {}).items()}


def _endpoint_labels(endpoints: Mapping[str, int], signature: wiring.Signature) -> dict[str, str]:
    buses = {f"{side}{port:02}_axis": name for side in "sm" for port, name in port_names(endpoints).items()}
    return {bus: name for bus, name in buses.items() if f"{bus}_tdata" in signature.members}


def axis_verilog(block: Block, name: str) -> str:
    return "\n".join(to_verilog(AxisWrapper(block), name).values())


def export_axis(
    crossbar: Block,
    folder: PathLike,
    *,
    name: str = TOP,
    mhz: float = 100,
    aresetn: bool = False,
    labels: Mapping[str, str] | None = None,
    command: str | None = None,
) -> Export:
    """Write a `StreamSwitch` or a `StreamCrossbar` as `{name}.v`, with AXI port names.

    Beside it go `{name}.core` for FuseSoC, `{name}_instance.vh`, `{name}.md`, constraints for a clock of `mhz`,
    and `{name}_schedule.json` if it has a schedule. With an AXI4-Lite port there is also a driver in C.
    `labels`, such as `{"s00_axis": "camera"}`, name ports in the instance and on the page, in place of the schedule's
    names. `aresetn` and `command` are as in `export`.
    """
    if not isinstance(crossbar, Block):
        raise InputError(f"export_axis takes a StreamSwitch or a StreamCrossbar, not {crossbar!r}")
    constraints, signature = timing_constraints(check_name(name), mhz), axis_signature(crossbar)
    endpoints = crossbar.schedule.endpoints if crossbar.schedule else {}
    labels = _endpoint_labels(endpoints, signature) | _checked_labels(labels, signature)
    texts = {
        f"{name}.v": with_vendor_ports(axis_verilog(crossbar, name), aresetn),
        **core_files(name, block_summary(crossbar)),
        f"{name}_instance.vh": _instance(name, signature, aresetn, labels),
        f"{name}.md": describe_block(crossbar, name, aresetn, labels),
    }
    header_bits = 0
    if isinstance(crossbar, StreamCrossbar):
        texts[f"{name}_schedule.json"] = schedule_text(crossbar.schedule)
        if "control" in crossbar.signature.members:
            texts |= table_files(name, crossbar.schedule, labels)
        header_bits = crossbar.schedule.switch.header.size
    else:
        texts |= {f"{name}_schedule.json": crossbar.schedule.text()} if crossbar.schedule else {}
        if "control" in crossbar.signature.members:
            texts |= switch_files(name, crossbar.schedule, labels)
    command = command or f"gridbar.hdl.axis.export_axis, called from Python: {block_summary(crossbar)}"
    return write_export(folder, name, texts | constraints, command, header_bits)
