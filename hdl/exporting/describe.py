"""The description that goes beside exported Verilog, generated from the layouts and the ports."""

from collections.abc import Iterable, Sequence

from amaranth.lib import data, wiring

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.network import AXES

from ..fabric.core import fabric_signature
from ..fabric.node import Node
from ..fabric.ports import FabricPorts
from ..fabric.switches import logic_for
from .verilog.vendors import reset_port


def describe_reset(aresetn: bool) -> str:
    return f"`{reset_port(aresetn)}` is synchronous to `clk`, and active {'low' if aresetn else 'high'}."


def _timing(aresetn: bool) -> str:
    return (
        f"One step is one rising edge of `clk` with `step` high. {describe_reset(aresetn)} It empties the "
        "registers whatever `step` is. Outputs tell of the present step: read them on the edge that ends it. "
        "A header or payload means something only while its `valid` is high."
    )


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _bits(offset: int, width: int) -> str:
    return f"{offset + width - 1}:{offset}" if width > 1 else str(offset)


def _fields(title: str, layout: data.StructLayout, meanings: dict[str, str]) -> list[str]:
    def shape(field: data.Field) -> str:
        array = field.shape
        return (
            f"{array.length} x {field.width // array.length}"
            if isinstance(array, data.ArrayLayout)
            else str(field.width)
        )

    rows = [(f"`{name}`", _bits(field.offset, field.width), shape(field), meanings[name]) for name, field in layout]
    return [f"## {title} ({layout.size} bits)", markdown_table(("Field", "Bits", "Width", "Meaning"), rows)] * bool(
        rows
    )


def _ports(signature: wiring.Signature, aresetn: bool) -> list[str]:
    rows: list[tuple[str, str, int]] = [("`clk`", "in", 1), (f"`{reset_port(aresetn)}`", "in", 1)]
    for path, member, value in signature.flatten(signature.create()):
        width = len(value.as_value() if isinstance(value, data.View) else value)
        rows.append((f"`{'_'.join(map(str, path))}`", "in" if member.flow == wiring.In else "out", width))
    return ["## Ports", markdown_table(("Port", "Direction", "Bits"), rows)]


def _opening(switch: Switch, name: str, what: str, prose: str, aresetn: bool) -> list[str]:
    network = switch.network
    summary = f"{what} of `{network}` with the {switch.name} switch, B = {network.buffer} and c = {network.capacity}."
    parts = [f"# {name}", summary, _timing(aresetn), prose]
    parts += _fields("Header", switch.header, switch.meanings)
    parts += _fields("Settings", switch.settings_layout, switch.meanings)
    if switch.period > 1:
        parts.append(f"The nodes count steps modulo {switch.period}, and step 0 is the first after reset.")
    return parts


def describe_fabric(switch: Switch, width: int, name: str, aresetn: bool) -> str:
    prose = (
        "`in{src}_{lane}` takes a packet in every step and has no `ready`: the controller sees to it that there is "
        "room. `out{dst}_{lane}` shows a delivered one. Bit n of `tap_valid`, `tap_delivered` and `tap_dropped` tells "
        "whether tap n holds a packet, and whether it is delivered or dropped in this step. Leave the taps open if "
        "you need no drop reports: synthesis then removes them."
    )
    ports, slots = FabricPorts(switch, width), switch.slots
    if switch.has_directed_inputs:
        lanes = range(slots.local_inputs[0])
        axes = ", ".join(f"lane {lane} along {AXES[slots.axis_fed(slots.first_local + lane)]}" for lane in lanes)
        prose += f" An input takes only packets whose first move is its own, and drops the others: {axes}."
    rows = [
        (
            tap,
            switch.network.place(ports.taps[tap][0]),
            slots.name(ports.taps[tap][1]),
            f"`{bank}[{_bits(at * width, width)}]`",
        )
        for bank, taps in ports.banks.items()
        for at, tap in enumerate(taps)
    ]
    parts = _opening(switch, name, "The fabric", prose, aresetn) + _ports(fabric_signature(switch, width), aresetn)
    return "\n\n".join([*parts, "## Taps", markdown_table(("Tap", "Place", "Slot", "Payload"), rows)]) + "\n"


def describe_node(node: Node, name: str, aresetn: bool) -> str:
    switch = node.switch
    slots = ", ".join(f"`{switch.slots.name(slot)}`" for slot in node.shape.slots)
    prose = (
        "`from_*` are the lanes of the incoming links and the local inputs; `to_*` are the registers of the outgoing "
        "links. Tie `place` to the node's position, and `live`, a mask of the header bits to keep, to all ones. From "
        f"the lowest up, the bits of `tap_valid`, `tap_delivered` and `tap_dropped` tell of the packets in {slots}."
    )
    if logic_for(switch).decoded_bits(switch):
        prose += (
            " A link's `decoded` is its packet's next move, worked out by the node before; tie an unused one to zero."
        )
    place = logic_for(switch).place_layout(switch)
    meanings = {
        field: f"The node's {field} coordinate." if len(field) == 1 else "A constant of the node's position."
        for field, _ in place
    }
    meanings["level"] = "The sum of the node's coordinates."
    parts = _opening(switch, name, "One node", prose, aresetn) + _fields("Place", place, meanings)
    return "\n\n".join(parts + _ports(node.signature, aresetn)) + "\n"
