"""The claims that no packet is lost, doubled or invented, and what the harnesses that state them share."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth.hdl import Module, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..exporting.verilog import flat_ports
from .prover import Harness

ONE_WAY = "every packet leaves by exactly one way, payload intact"
NO_INVENTION = "nothing appears from nowhere"
STILL = "nothing moves between steps"
CONSERVATION = (ONE_WAY, NO_INVENTION, STILL)


def past(m: Module, value: Value) -> Signal:
    """`value` a cycle ago; zero if that cycle was a reset."""
    register = Signal(len(value))
    m.d.sync += register.eq(value)
    return register


def was_reset(m: Module) -> Signal:
    register = Signal(reset_less=True)
    m.d.sync += register.eq(ResetSignal())
    return register


def exactly_one(bits: Value) -> Value:
    return bits.any() & ~(bits & (bits - 1)).any()


class DesignHarness(Harness):
    """Leaves every input of `design` to the solver, and the harness's `own` inputs too."""

    def __init__(
        self, design: wiring.Component, claims: Sequence[str], own: Mapping[str, wiring.Member] | None = None
    ) -> None:
        self.design: Any = design
        self._free = {f"free_{name}": value for name, value, is_input in flat_ports(design) if is_input}
        super().__init__({**(own or {}), **{name: In(len(value)) for name, value in self._free.items()}}, claims)

    def module(self) -> Module:
        """A module that holds the design, for `elaborate` to add the claims to."""
        m = Module()
        m.submodules.design = self.design
        m.d.comb += [value.eq(getattr(self, name)) for name, value in self._free.items()]
        return m
