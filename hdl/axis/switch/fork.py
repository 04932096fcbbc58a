"""The register from which a beat is offered to each of its outputs."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..circuits import gated_mux, shallow_any
from .ingress import last_of


class Fork(wiring.Component):
    """Holds one beat in `head` until every bit of its `targets` has met a cycle with that bit of `room` high.

    `head.targets` are those still to be served, so it is 0 when there is no beat. `following` are the targets of
    the beat that comes next, and `blocked` says that the head stays for another cycle. `at_end` tells for each
    target whether the latest beat that the head has had for it ends a frame. `i.ready` comes from a register: a spare
    place catches the beat that is taken while the head is blocked.

    Without `multicast`, a beat has one target at most, which saves the logic that crosses targets off. One LUT
    looks at `per_lut` targets: two where a bit of `room` is a register, and one where it is made of two. The outputs in
    `unconnected` are never targets, which synthesis would not find out by itself.
    """

    def __init__(self, layout: data.StructLayout, multicast: bool, per_lut: int, unconnected: tuple[int, ...]) -> None:
        self._multicast, self._per_lut, self._unconnected = multicast, per_lut, unconnected
        outputs = layout["targets"].width
        self.spare = Signal(layout)  # holds a beat while `i.ready` is low
        ports = {"i": In(stream.Signature(layout)), "head": Out(layout), "room": In(outputs)}
        super().__init__(
            ports | {"following": Out(outputs), "at_end": Out(outputs, init=2**outputs - 1), "blocked": Out(1)}
        )

    def _hold_beats(self, m: Module) -> None:
        """Two places swap roles when the head moves on, so that `blocked`, which comes late, reaches one register."""
        front = Signal()
        places = [Signal(self.i.p.beat.shape().size, name=f"beat{n}", reset_less=True) for n in range(2)]
        for number, place in enumerate(places):
            with m.If(self.i.ready & (front != number)):
                m.d.sync += place.eq(self.i.p.beat)
        m.d.sync += front.eq(gated_mux(self.blocked, front, ~front))
        m.d.comb += [
            self.head.beat.eq(Mux(front, places[1], places[0])),
            self.spare.beat.eq(Mux(front, places[0], places[1])),
        ]

    def _hold_labels(self, m: Module, unserved: Value) -> None:
        """What goes with a beat is needed early in the cycle, so it moves from the spare register to the head."""
        offered = {"targets": Mux(self.i.valid, self.i.p.targets, 0)}
        offered |= {name: self.i.p[name] for name in ("multicast", "abort")}
        for name, value in offered.items():
            head, spare = (Signal(len(value), name=f"{place}_{name}") for place in ("head", "spare"))
            m.d.comb += [self.head[name].eq(head), self.spare[name].eq(spare)]
            with m.If(self.i.ready):
                m.d.sync += spare.eq(value)
            with m.If(~self.blocked):
                m.d.sync += head.eq(Mux(self.i.ready, value, spare))
            if name == "targets" and self._multicast:
                with m.Else():
                    m.d.sync += head.eq(unserved)
        m.d.comb += [place.targets[dst].eq(0) for dst in self._unconnected for place in (self.head, self.spare)]
        m.d.comb += self.following.eq(Mux(self.i.ready, offered["targets"], self.spare.targets))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unserved = self.head.targets & ~self.room
        terms = [unserved[n : n + self._per_lut].any() for n in range(0, len(unserved), self._per_lut)]
        m.d.comb += self.blocked.eq(shallow_any(m, "unserved", terms))
        m.d.sync += self.i.ready.eq(~self.blocked | self.i.ready & ~self.i.valid)
        self._hold_beats(m)
        self._hold_labels(m, unserved)
        ends = Mux(self.i.ready, last_of(self.i.p.beat), last_of(self.spare.beat)).replicate(len(self.room))
        with m.If(~self.blocked):
            m.d.sync += self.at_end.eq(self.following & ends | ~self.following & self.at_end)
        return m
