"""An input's first decisions: where a frame goes, and whether it is dropped."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .routes import Route

# A bit each, high for one cycle for each frame that is dropped for that reason.
DROPS = data.StructLayout({"unrouted": 1, "too_long": 1, "bad": 1})


class Rules(NamedTuple):
    """What one input does with its frames. The `routes` name only the outputs that it is connected to."""

    routes: tuple[Route, ...]
    outputs: int
    max_frame: int | None
    bad_user: int


def last_of(beat: data.View) -> Value:
    """Without `tlast`, every beat ends a frame."""
    return beat["last"] if "last" in beat.shape().members else Const(1)


def routed_layout(beat: data.StructLayout, outputs: int) -> data.StructLayout:
    """A beat with a bit for each output that it goes to.

    `multicast` says that there are several. `abort` says to forget this beat, and those of its frame before it.
    """
    return data.StructLayout({"beat": beat, "targets": outputs, "multicast": 1, "abort": 1})


def _within(dest: Value, low: int, high: int) -> Value:
    """`low <= dest <= high`, as a few aligned blocks, which need no carry chain."""
    blocks = []
    while low <= high:
        free_bits = (high - low + 1).bit_length() - 1
        if low:
            free_bits = min(free_bits, (low & -low).bit_length() - 1)
        blocks.append(dest[free_bits:] == low >> free_bits)
        low += 1 << free_bits
    return Cat(blocks).any()


class Ingress(wiring.Component):
    """Labels each beat of `i` with its frame's outputs, and passes it to `o` in the same cycle.

    `tdest` is read with a frame's first beat. A beat that goes nowhere is passed on with no `targets`.
    """

    def __init__(self, port: data.StructLayout, beat: data.StructLayout, rules: Rules) -> None:
        self._rules = rules
        self.inside = Signal()  # between a frame's first beat and its last
        self.frame_dest = Signal(port["dest"].width if "dest" in port.members else 0, reset_less=True)
        self.beats = Signal(range(rules.max_frame or 1))  # of the present frame, so far
        self.dropping = Signal()  # the rest of an aborted frame is passing by
        routed = routed_layout(beat, rules.outputs)
        super().__init__({"i": In(stream.Signature(port)), "o": Out(stream.Signature(routed)), "drops": Out(DROPS)})

    def _dest(self, m: Module, taken: Value) -> Signal:
        dest = Signal.like(self.frame_dest, name="dest")
        if len(dest):
            m.d.comb += dest.eq(Mux(self.inside, self.frame_dest, self.i.p.dest))
            m.d.sync += self.frame_dest.eq(dest)
        if "last" in self.i.p.shape().members:
            with m.If(taken):
                m.d.sync += self.inside.eq(~self.i.p.last)
        return dest

    def _guard(self, m: Module, taken: Value, max_frame: int) -> None:
        """Abort a frame at the first beat that shows it too long or bad."""
        last, dropping, beats = last_of(self.i.p), self.dropping, self.beats
        too_long = (beats == max_frame - 1) & ~last
        bad = (self.i.p.user & self._rules.bad_user).any() if self._rules.bad_user else Const(0)
        m.d.comb += self.o.p.abort.eq(too_long | bad)
        counts = taken & self.o.p.targets.any()
        m.d.sync += [self.drops.bad.eq(counts & bad), self.drops.too_long.eq(counts & too_long & ~bad)]
        with m.If(taken):
            m.d.sync += [beats.eq(Mux(last, 0, beats + 1)), dropping.eq(~last & (dropping | self.o.p.abort))]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rules, taken = self._rules, self.i.valid & self.i.ready
        dest = self._dest(m, taken)
        if rules.max_frame:
            self._guard(m, taken, rules.max_frame)

        def matches(routes: list[Route]) -> Value:
            return Cat(_within(dest, route.low, route.high) for route in routes).any()

        targets = Cat(matches([r for r in rules.routes if dst in r.outputs]) for dst in range(rules.outputs))
        m.d.comb += [
            self.o.valid.eq(self.i.valid),
            self.i.ready.eq(self.o.ready),
            self.o.p.targets.eq(Mux(self.dropping, 0, targets)),
            self.o.p.multicast.eq(matches([route for route in rules.routes if len(route.outputs) > 1])),
        ]
        for name, _ in self.o.p.beat.shape():
            m.d.comb += self.o.p.beat[name].eq(dest if name == "dest" else self.i.p[name])
        m.d.sync += self.drops.unrouted.eq(taken & ~self.inside & ~targets.any())
        return m
