"""An output: its arbiter, the multiplexer of its sources, and the registers behind its port."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .arbitration.arbiter import Arbiter, Policy
from .ingress import last_of


class Egress(wiring.Component):
    """Sends whole frames from `sources` to `o`, which comes from registers.

    A source's `ready` does not wait for its `valid`. Bit n of `follows` says that source n will still be valid
    after its present beat. `o.ready` reaches no further than this component's last register: a spare place catches
    the beat that is under way when the port stalls, and the rest stops a cycle later.
    """

    def __init__(self, beat: data.StructLayout, policy: Policy) -> None:
        self.arbiter = Arbiter(policy)
        self.chosen_valid, self.flowing = Signal(), Signal(init=1)
        self.chosen, self.spare = (Signal(beat.size, name=name, reset_less=True) for name in ("chosen", "spare"))
        sources = In(stream.Signature(beat)).array(policy.sources)
        super().__init__({"sources": sources, "follows": In(policy.sources), "o": Out(stream.Signature(beat))})

    def _choose(self, m: Module) -> None:
        m.submodules.arbiter = arbiter = self.arbiter
        m.d.comb += [
            arbiter.valid.eq(Cat(source.valid for source in self.sources)),
            arbiter.last.eq(Cat(last_of(source.payload) for source in self.sources)),
            arbiter.follows.eq(self.follows),
            arbiter.go.eq(self.flowing),
        ]
        beats = []
        for source, granted in zip(self.sources, arbiter.grant, strict=True):
            m.d.comb += source.ready.eq(granted & self.flowing)
            beats.append(Mux(granted, Value.cast(source.payload), 0))
        with m.If(self.flowing):
            m.d.sync += [self.chosen.eq(reduce(or_, beats)), self.chosen_valid.eq(arbiter.moving)]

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
        self._send(m)
        return m
