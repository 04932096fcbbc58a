"""An output: a queue deep enough for all that is under way, since the fabric cannot stall."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..memory import queue_memory

_GRANT_STEPS = 3  # from the queue's level through `grant` and the permit to the launch register


class Egress(wiring.Component):
    """Queues the beats that the fabric delivers, and hands them out on `o`.

    `grant` is high while there is room for whatever the inputs may then send. So that a slow receiver starves no
    input, it also pulses once in every `2 * sources` beats that leave. `sources` counts the inputs that have a queue
    for it, and `longest_route` is that of any of their beats.
    """

    def __init__(self, sources: int, beat_bits: int, longest_route: int, ram: str) -> None:
        self._sources, self._ram = sources, ram
        round_trip = longest_route + _GRANT_STEPS
        # After `grant` falls there come the beats in flight, one for each permit left over, and one pulse's worth.
        margin = round_trip + 2 * sources
        # A round trip's worth below the threshold keeps the output busy until new beats can arrive.
        self.depth = 1 << ceil_log2(margin + round_trip + 1)
        self._threshold = self.depth - margin
        super().__init__(
            {"arrival_valid": In(1), "arrival": In(beat_bits), "grant": Out(1), "o": Out(stream.Signature(beat_bits))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = memory = queue_memory(len(self.arrival), self.depth, self._ram)
        write, read = memory.write_port(), memory.read_port()
        level, occupied, pop = Signal(range(self.depth + 1)), Signal(), Signal()
        m.d.comb += [
            pop.eq(occupied & (self.o.ready | ~self.o.valid)),
            write.en.eq(self.arrival_valid),
            write.data.eq(self.arrival),
            read.en.eq(pop),
            self.o.payload.eq(read.data),
        ]
        with m.If(self.arrival_valid):
            m.d.sync += write.addr.eq(write.addr + 1)
        with m.If(self.arrival_valid & ~pop):
            m.d.sync += [level.eq(level + 1), occupied.eq(1)]
        with m.If(pop & ~self.arrival_valid):
            m.d.sync += [level.eq(level - 1), occupied.eq(level != 1)]

        since_pulse = Signal(range(2 * self._sources))
        pulse = since_pulse == 2 * self._sources - 1
        with m.If(pop):
            m.d.sync += [read.addr.eq(read.addr + 1), since_pulse.eq(since_pulse + 1)]
            with m.If(pulse):
                m.d.sync += since_pulse.eq(0)
        m.d.sync += [
            self.o.valid.eq(pop | self.o.valid & ~self.o.ready),
            self.grant.eq((level < self._threshold) | pop & pulse),
        ]
        return m
