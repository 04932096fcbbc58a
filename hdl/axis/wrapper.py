"""Either block under the port names that AXI tools look for."""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .switch.block import StreamSwitch
from .table.crossbar import StreamCrossbar

Block = StreamCrossbar | StreamSwitch


def _ports(block: Block) -> Iterator[tuple[str, Value, bool]]:
    """Each Verilog port's name, the signal that it stands for, and whether it is an input."""
    for side, streams in (("s", block.inputs), ("m", block.outputs)):
        for number, port in enumerate(streams):
            prefix, inward = f"{side}{number:02}_axis_t", side == "s"
            yield from ((prefix + name, port.payload[name], inward) for name, _ in port.payload.shape())
            yield prefix + "valid", port.valid, inward
            yield prefix + "ready", port.ready, not inward
    if "control" in block.signature.members:
        for name, member in block.control.signature.members.items():
            yield f"s_axil_{name}", getattr(block.control, name), member.flow == In
    yield "status_discarded", block.discarded, False


def axis_signature(block: Block) -> wiring.Signature:
    return wiring.Signature({name: (In if inward else Out)(len(value)) for name, value, inward in _ports(block)})


class AxisWrapper(wiring.Component):
    def __init__(self, block: Block) -> None:
        self._block = block
        super().__init__(axis_signature(block))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crossbar = self._block
        for name, inner, inward in _ports(self._block):
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if inward else outer.eq(inner)
        return m
