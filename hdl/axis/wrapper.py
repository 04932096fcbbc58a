"""The block under the port names that AXI tools look for."""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .table.crossbar import StreamCrossbar


def _ports(crossbar: StreamCrossbar) -> Iterator[tuple[str, Value, bool]]:
    """Each Verilog port's name, the signal that it stands for, and whether it is an input."""
    for side, streams in (("s", crossbar.inputs), ("m", crossbar.outputs)):
        for number, port in enumerate(streams):
            prefix, inward = f"{side}{number:02}_axis_t", side == "s"
            yield from ((prefix + name, port.payload[name], inward) for name, _ in port.payload.shape())
            yield prefix + "valid", port.valid, inward
            yield prefix + "ready", port.ready, not inward
    if "control" in crossbar.signature.members:
        for name, member in crossbar.control.signature.members.items():
            yield f"s_axil_{name}", getattr(crossbar.control, name), member.flow == In
    yield "status_discarded", crossbar.discarded, False


def axis_signature(crossbar: StreamCrossbar) -> wiring.Signature:
    return wiring.Signature({name: (In if inward else Out)(len(value)) for name, value, inward in _ports(crossbar)})


class AxisWrapper(wiring.Component):
    def __init__(self, crossbar: StreamCrossbar) -> None:
        self._crossbar = crossbar
        super().__init__(axis_signature(crossbar))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crossbar = self._crossbar
        for name, inner, inward in _ports(self._crossbar):
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if inward else outer.eq(inner)
        return m
