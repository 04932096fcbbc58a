"""The register from which a beat is offered to each of its outputs."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


class Fork(wiring.Component):
    """Holds one beat in `head` until every bit of its `targets` has met a cycle with that bit of `room` high.

    `head.targets` are those still to be served, so it is 0 when there is no beat. `following` are the targets of
    the beat that comes next, and `blocked` says that the head stays for another cycle. `i.ready` comes from a
    register: a spare place catches the beat that is taken while the head is blocked.

    Without `multicast`, a beat has one target at most, which saves the logic that crosses targets off.
    """

    def __init__(self, layout: data.StructLayout, multicast: bool) -> None:
        self._multicast = multicast
        outputs = layout["targets"].width
        self.spare = Signal(layout)  # holds a beat while `i.ready` is low
        ports = {"i": In(stream.Signature(layout)), "head": Out(layout), "room": In(outputs)}
        super().__init__(ports | {"following": Out(outputs), "blocked": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        offered = Signal.like(self.i.p, name="offered")
        m.d.comb += offered.eq(self.i.p)
        m.d.comb += offered.targets.eq(Mux(self.i.valid, self.i.p.targets, 0))
        m.d.comb += self.following.eq(Mux(self.i.ready, offered.targets, self.spare.targets))

        unserved = self.head.targets & ~self.room
        m.d.comb += self.blocked.eq(unserved.any())
        m.d.sync += self.i.ready.eq(~self.blocked | self.i.ready & ~self.i.valid)

        for name, field in offered.shape():
            head, spare = (
                Signal(field.width, name=f"{place}_{name}", reset_less=name != "targets") for place in ("head", "spare")
            )
            m.d.comb += [self.head[name].eq(head), self.spare[name].eq(spare)]
            with m.If(self.i.ready):
                m.d.sync += spare.eq(offered[name])
            with m.If(~self.blocked):
                m.d.sync += head.eq(Mux(self.i.ready, offered[name], spare))
            if name == "targets" and self._multicast:
                with m.Else():
                    m.d.sync += head.eq(unserved)
        return m
