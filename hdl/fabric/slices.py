"""A large bufferless crossbar as several narrow ones side by side, each with control logic of its own.

A placer lays each bit of the payload out as a plane, so a multiplexer's select has to cross all of them. A slice's
selects cross only its own planes. Copies of the control logic are cheap only where the header is just a port's number.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.base import Switch
from gridbar.controller.headers.routed import RoutedSwitch

from ..exporting.verilog import shared_module
from .ports import FabricPorts

_NODE_BITS_A_SLICE = 4_096
_NARROWEST = 8


class _Barrier(wiring.Component):
    """Wires that synthesis cannot see through. Without them it would merge the slices' control logic again."""

    instance_attributes: ClassVar[dict[str, int]] = {"keep_hierarchy": 1}

    def __init__(self, bits: int) -> None:
        super().__init__({"shared": In(bits), "own": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.own.eq(self.shared)
        return m


def slice_widths(switch: Switch, width: int) -> list[int]:
    network, count = switch.network, 1
    if network.is_crossbar and isinstance(switch, RoutedSwitch) and not (switch.max_wait or switch.free):
        count = max(1, min(network.inputs * network.outputs * width // _NODE_BITS_A_SLICE, width // _NARROWEST))
    return [(width + number) // count for number in range(count)]


def join_slices(m: Module, platform: Any, whole: Any, ports: FabricPorts, parts: Sequence[Any]) -> None:
    """Give `whole` the behaviour of `parts`, which are fabrics of the `slice_widths`. The first one reports for all."""
    widths = slice_widths(ports.switch, ports.width)
    for number, part in enumerate(parts):
        m.d.comb += part.step.eq(whole.step)
        for name in ports.inputs.values():
            port, own = getattr(whole, name), getattr(part, name)
            control = Cat(port.valid, port.header)
            barrier = shared_module(m, platform, f"{name}_barrier{number}", "barrier", _Barrier, len(control))
            m.d.comb += [barrier.shared.eq(control), Cat(own.valid, own.header).eq(barrier.own)]
            m.d.comb += own.payload.eq(port.payload[sum(widths[:number]) :])
    for name in ports.outputs.values():
        outputs, port = [getattr(part, name) for part in parts], getattr(whole, name)
        m.d.comb += [port.valid.eq(outputs[0].valid), port.payload.eq(Cat(output.payload for output in outputs))]
    m.d.comb += [
        getattr(whole, tap).eq(getattr(parts[0], tap)) for tap in ("tap_valid", "tap_delivered", "tap_dropped")
    ]
    pieces = [FabricPorts(ports.switch, bits).tap_payloads(part) for part, bits in zip(parts, widths, strict=True)]
    for name, taps in ports.banks.items():
        m.d.comb += getattr(whole, name).eq(Cat(payloads[tap] for tap in taps for payloads in pieces))
