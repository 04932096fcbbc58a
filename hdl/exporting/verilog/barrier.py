"""Wires that synthesis cannot see through, so that it neither merges copies of logic nor shares parts of it."""

from typing import Any, ClassVar

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .writer import shared_module


class _Barrier(wiring.Component):
    """Under `to_verilog`, a module of its own that synthesis must not flatten."""

    instance_attributes: ClassVar[dict[str, int]] = {"keep_hierarchy": 1}

    def __init__(self, bits: int) -> None:
        super().__init__({"shared": In(bits), "own": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.own.eq(self.shared)
        return m


def kept_apart(m: Module, platform: Any, name: str, value: Value) -> Value:
    """`value`, as far as logic goes; but what it feeds is merged with nothing that `value` itself feeds."""
    barrier = shared_module(m, platform, name, "barrier", _Barrier, len(value))
    m.d.comb += barrier.shared.eq(value)
    return barrier.own
