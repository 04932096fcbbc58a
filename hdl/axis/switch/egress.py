"""An output: its arbiter, the multiplexer of its sources, and the registers behind its port."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..circuits import chosen, parts_of_choice, shallow_choice
from .arbitration.arbiter import Arbiter, Policy, stream_members


class Egress(wiring.Component):
    """Sends whole frames from `sources` to `o`, which comes from registers.

    A source's `ready` does not wait for its `valid`. `at_end` and `follows` have a bit a source, as the arbiter
    takes them. `o.ready` reaches no further than this component's last register: a spare place catches the beat that
    is under way when the port stalls, and the rest stops a cycle later.
    """

    def __init__(self, beat: data.StructLayout, policy: Policy) -> None:
        self.arbiter = Arbiter(policy)
        self._varying_bits = beat["source"].offset if "source" in beat.members else beat.size
        self.chosen_valid, self.flowing = Signal(), Signal(init=1)
        self.chosen, self.spare = (Signal(beat.size, name=name, reset_less=True) for name in ("chosen", "spare"))
        sources = In(stream.Signature(beat)).array(policy.sources)
        hints = dict.fromkeys(("at_end", "follows"), In(policy.sources))
        super().__init__({"sources": sources, **hints, "o": Out(stream.Signature(beat)), **stream_members(policy)})

    def _choose(self, m: Module) -> None:
        m.submodules.arbiter = arbiter = self.arbiter
        m.d.comb += [
            arbiter.valid.eq(Cat(source.valid for source in self.sources)),
            arbiter.at_end.eq(self.at_end),
            arbiter.follows.eq(self.follows),
            arbiter.go.eq(self.flowing),
            Cat(source.ready for source in self.sources).eq(Mux(self.flowing, arbiter.grant, 0)),
        ]
        for name, member in stream_members(arbiter.policy).items():
            inner, outer = getattr(arbiter, name), getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)

    def _take(self, m: Module) -> None:
        """The sources lie all over the die, so the registers come before the multiplexer's last LUT and not after."""
        grant, beats = self.arbiter.grant, [Value.cast(source.payload) for source in self.sources]
        parts = parts_of_choice(m, "beat", grant, [beat[: self._varying_bits] for beat in beats])
        held = [Signal(self._varying_bits, name=f"part{n}", reset_less=True) for n in range(len(parts))]
        # A source's number is a constant, which kept wires would hide from synthesis.
        number = Signal(len(self.chosen) - self._varying_bits, reset_less=True)
        with m.If(self.flowing):
            m.d.sync += [register.eq(part) for register, part in zip(held, parts, strict=True)]
            m.d.sync += [
                number.eq(chosen(grant, [beat[self._varying_bits :] for beat in beats])),
                self.chosen_valid.eq(shallow_choice(m, "valid", grant, self.arbiter.valid)),
            ]
        m.d.comb += self.chosen.eq(Cat(reduce(or_, held), number))

    def _send(self, m: Module) -> None:
        leaving, free = Signal.like(self.chosen, name="leaving"), self.o.ready | ~self.o.valid
        m.d.comb += Value.cast(self.o.payload).eq(leaving)
        with m.If(self.flowing):
            m.d.sync += self.spare.eq(self.chosen)
        with m.If(free):
            m.d.sync += leaving.eq(Mux(self.flowing, self.chosen, self.spare))
        m.d.sync += [
            self.o.valid.eq(~free | ~self.flowing | self.chosen_valid),
            self.flowing.eq(free | self.flowing & ~self.chosen_valid),
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._choose(m)
        self._take(m)
        self._send(m)
        return m
