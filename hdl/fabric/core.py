"""The fabric: the nodes of a network, joined by its links."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import InputError
from gridbar.controller.model.fabric import check_width
from gridbar.controller.support.bits import width_for

from ..exporting.verilog import shared_module
from .node import Node, copy_packet, packet_signature, timing_members
from .ports import FabricPorts
from .shape import NodeShape
from .slices import join_slices, slice_widths, spare_count
from .switches import logic_for

MAX_MULTIPLEXER_BITS = 30_000_000


def check_buildable(switch: Switch, width: int) -> None:
    """Refuse, before any long work, a switch that has no hardware or far more than any FPGA holds."""
    logic_for(switch)
    network, slots = switch.network, switch.slots
    if not network.diameter:
        raise InputError(f"{network} has no link, so there is no hardware to make; use a larger network")
    bits = len(slots.taps) * (slots.first_local + network.buffer) * (switch.header.size + check_width(width) + 32)
    if bits > MAX_MULTIPLEXER_BITS:
        raise InputError(
            f"{network} would need about {bits:,} multiplexer inputs; hardware is limited to "
            f"{MAX_MULTIPLEXER_BITS:,}. Lower the size, --buffer, --capacity or --width, or use --backend model"
        )


def fabric_signature(switch: Switch, width: int) -> wiring.Signature:
    ports = FabricPorts(switch, width)
    members = {name: member for name, member in timing_members(switch).items() if name != "phase"}
    members |= dict.fromkeys(ports.inputs.values(), In(packet_signature(switch.header, width)))
    members |= dict.fromkeys(ports.outputs.values(), Out(wiring.Signature({"valid": Out(1), "payload": Out(width)})))
    members |= {f"tap_{flag}": Out(len(ports.taps)) for flag in ("valid", "delivered", "dropped")}
    members |= {name: Out(len(taps) * width) for name, taps in ports.banks.items()}
    return wiring.Signature(members)


class FabricCore(wiring.Component):
    """The nodes of `switch.network`, joined. One step is one clock edge with `step` high; reset is synchronous.

    A packet offered on `in{src}_{lane}` enters on that edge. `out{dst}_{lane}` shows the packets delivered in
    the present step. The `tap_*` outputs show every slot of every node, as `FabricPorts` numbers them: whether it
    holds a packet, whether that packet is delivered or dropped in this step, and its payload. `settings`, if the
    switch has any, must hold still while packets are in flight.
    """

    def __init__(self, switch: Switch, width: int = 32) -> None:
        check_buildable(switch, width)
        self._switch, self._width = switch, width
        self._ports = FabricPorts(switch, width)
        super().__init__(fabric_signature(switch, width))

    def _add_nodes(self, m: Module, platform: Any) -> dict[int, Any]:
        switch, network, logic = self._switch, self._switch.network, logic_for(self._switch)
        shared = {name: getattr(self, name, None) for name in timing_members(switch)}
        if switch.period > 1:
            phase = shared["phase"] = Signal(width_for(switch.period - 1), name="phase")
            with m.If(self.step):
                m.d.sync += phase.eq(Mux(phase == switch.period - 1, 0, phase + 1))
        constants, place = logic.constants(switch), logic.place_layout(switch)
        nodes, sizes = {}, (self._width, spare_count(switch, self._width))
        for number in range(network.destination_node(0) if network.is_crossbar else network.nodes):
            shape = NodeShape.of(switch.slots, number)
            name = "node_" + "_".join(map(str, network.coordinates[number]))
            node = nodes[number] = shared_module(m, platform, name, shape.name, Node, switch, shape, *sizes)
            m.d.comb += [getattr(node, port).eq(value) for port, value in shared.items()]
            m.d.comb += node.place.eq(place.const({field: int(values[number]) for field, values in constants.items()}))
            m.d.comb += node.live.eq(switch.live_header_bits(number))
        return nodes

    def _source(self, nodes: dict[int, Any], number: int, slot: int) -> Any:
        """The link register or input port that feeds a slot outside the buffer."""
        slots, network = self._switch.slots, self._switch.network
        if slot >= slots.first_local:
            return getattr(self, self._ports.inputs[number, slot - slots.first_local])
        return getattr(nodes[network.near_nodes[number, slot // network.capacity]], f"to_{slots.name(slot)}")

    def elaborate(self, platform: Any) -> Module:
        m, switch = Module(), self._switch
        if len(widths := slice_widths(switch, self._width)) > 1:
            parts = [
                shared_module(m, platform, f"slice{number}", f"slice{bits}", FabricCore, switch, bits)
                for number, bits in enumerate(widths)
            ]
            join_slices(m, platform, self, self._ports, parts)
            return m
        slots, ports, nodes = self._switch.slots, self._ports, self._add_nodes(m, platform)
        flags: dict[str, list[Value]] = {
            flag: [getattr(node, f"tap_{flag}") for node in nodes.values()]
            for flag in ("valid", "delivered", "dropped")
        }
        delivered, payloads = [bit for bits in flags["delivered"] for bit in bits], []
        for number, slot in ports.taps:
            if slot >= slots.first_buffer:
                payloads.append(getattr(nodes[number], f"tap_payload_{slots.name(slot)}"))
                continue
            source = self._source(nodes, number, slot)
            payloads.append(source.payload)
            if number in nodes:
                sink = getattr(nodes[number], f"from_{slots.name(slot)}")
                m.d.comb += copy_packet(sink, source)
            else:  # a crossbar's output is just the link that leaves the top row
                delivered.append(source.valid)
                for flag, bits in flags.items():
                    bits.append(Const(0) if flag == "dropped" else source.valid)

        for tap, name in ports.outputs.items():
            m.d.comb += [getattr(self, name).valid.eq(delivered[tap]), getattr(self, name).payload.eq(payloads[tap])]
        m.d.comb += [getattr(self, f"tap_{flag}").eq(Cat(bits)) for flag, bits in flags.items()]
        m.d.comb += [getattr(self, name).eq(Cat(payloads[tap] for tap in taps)) for name, taps in ports.banks.items()]
        return m
