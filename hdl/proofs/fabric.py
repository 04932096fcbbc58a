"""The claims about a whole fabric, seen from its ports: they cover the wiring between the nodes.

The solver picks a payload to watch, so what holds for the watched packet holds for every packet.
"""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib.wiring import In

from gridbar.controller.headers.base import Switch

from ..fabric.core import FabricCore
from ..fabric.ports import FabricPorts
from ..fabric.switches.base import named
from .conservation import CONSERVATION, NO_INVENTION, ONE_WAY, STILL, DesignHarness, exactly_one, past, was_reset

PORTS = "the output ports show just the delivered packets"

Place = tuple[Value, Value]  # valid and payload


def _holding(places: list[Place], watched: Value) -> Value:
    return Cat(valid & (payload == watched) for valid, payload in places)


class _ProbedFabric(FabricCore):
    """Adds the one fact about the registers that the ports do not show, and the induction needs."""

    def __init__(self, switch: Switch, width: int) -> None:
        super().__init__(switch, width)
        self.moves_are_single = Signal()

    def _add_nodes(self, m: Module, platform: Any) -> dict[int, Any]:
        nodes = super()._add_nodes(m, None)  # not as shared modules, which would hide their registers
        packets = [packet for node in nodes.values() for packet in node.stored.values() if hasattr(packet, "decoded")]
        single = Cat(~packet.decoded.any() | packet.valid & exactly_one(packet.decoded) for packet in packets)
        m.d.comb += self.moves_are_single.eq(single.all())
        return nodes


class FabricHarness(DesignHarness):
    def __init__(self, switch: Switch, width: int) -> None:
        self._ports = FabricPorts(switch, width)
        super().__init__(_ProbedFabric(switch, width), [*CONSERVATION, PORTS], {"watched": In(width)})

    def _conserve(self, m: Module, slots: list[Place], registers: list[Place]) -> None:
        fabric, watched = self.design, Signal.like(self.watched, reset_less=True)
        m.d.sync += watched.eq(self.watched)
        before = named(m, "before", _holding(slots, self.watched))
        after = named(m, "after", _holding(registers, watched))
        ways = Cat(after, *(past(m, (before & left).any()) for left in (fabric.tap_delivered, fabric.tap_dropped)))
        self.claim(m, ONE_WAY, past(m, exactly_one(before) & fabric.step), exactly_one(ways))
        self.claim(m, NO_INVENTION, past(m, ~before.any() & fabric.step) | was_reset(m), ~after.any())
        self.claim(m, STILL, past(m, ~fabric.step), after == past(m, _holding(registers, self.watched)))

    def _show(self, m: Module, taps: list[Place]) -> None:
        delivered, ports = self.design.tap_delivered, self._ports.outputs
        outputs = {tap: getattr(self.design, name) for tap, name in ports.items()}
        shown = Cat(outputs[tap].valid if tap in outputs else 0 for tap in range(len(taps)))
        intact = Cat(~port.valid | (port.payload == taps[tap][1]) for tap, port in outputs.items())
        self.claim(m, PORTS, delivered | shown, (shown == delivered) & intact.all())

    def elaborate(self, platform: Any) -> Module:
        m, fabric, ports, numbering = self.module(), self.design, self._ports, self._ports.switch.slots
        taps = list(zip(fabric.tap_valid, ports.tap_payloads(fabric), strict=True))
        slots, registers = [], []
        for place, (node, slot) in zip(taps, ports.taps, strict=True):
            if numbering.move(slot):
                registers.append(place)
                slots.append(place)
            else:
                port = getattr(fabric, ports.inputs[node, slot - numbering.first_local])
                slots.append((port.valid, port.payload))
        self._conserve(m, slots, registers)
        self._show(m, taps)
        m.d.comb += self.lemmas.eq(fabric.moves_are_single)
        return m
