"""A large bufferless crossbar as several narrow ones side by side, each with control logic of its own.

A placer lays each bit of the payload out as a plane, so a multiplexer's select has to cross all of them. A slice's
selects cross only its own planes. Copies of the control logic are cheap only where the header is just a port's number.
"""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module

from gridbar.controller.headers.base import Switch
from gridbar.controller.headers.routed import RoutedSwitch

from ..exporting.verilog import kept_apart
from .ports import FabricPorts
from .switches import logic_for

_NODE_BITS_A_SLICE = 4_096
_NARROWEST = 8
_FEWEST_NODES_WITH_SPARES = 16
_BITS_A_PART = 12


def spare_count(switch: Switch, width: int) -> int:
    """How many spare copies of its decoded move a register keeps, so that each steers only a part of the bits.

    With buffers there are none: the parts lie so far apart that the way to their spares would be the longest path.
    """
    network = switch.network
    if network.nodes < _FEWEST_NODES_WITH_SPARES or network.capacity > 1 or network.buffer:
        return 0
    parts = round((switch.header.size + width) / _BITS_A_PART)
    return max(0, parts - 1) if logic_for(switch).decoded_bits(switch) else 0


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
            control = kept_apart(m, platform, f"{name}_barrier{number}", Cat(port.valid, port.header))
            m.d.comb += Cat(own.valid, own.header).eq(control)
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
