"""Whether a pair's next frame may go first at its output."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from gridbar.controller.streams.priorities.bounds import RATE_BITS, Policing

from ...circuits import kept

# What happens at a pair's queue. A frame is `empty`'s concern only once it is whole, and is `waiting` at the front.
QUEUE_EVENTS = data.StructLayout(dict.fromkeys(("written", "ends", "aborts", "empty", "waiting", "leaves"), 1))


def policing_layout(max_frame: int, depth: int, sources: int) -> data.StructLayout:
    """A `Policing` in bits."""
    return data.StructLayout(
        {"rate": RATE_BITS + 1, "savings": range(depth + 1), "beats": range(max_frame + 1), "rank": range(sources)}
    )


class Policer(wiring.Component):
    """A credit-based shaper beside a pair's `queue`. The pair is `entitled` to go first while it is not in debt.

    It earns credit at its rate, and pays one for each beat that leaves under a `charged` grant. While a frame is
    waiting its credit may grow past its savings, so that it can catch up afterwards. It starts with the `built_in`
    settings, and on `apply` starts afresh with the `staged` ones.

    A frame above the declared length could overdraw by too much. So after one, the pair is not entitled until that
    frame must have left: when the queue is empty, or has sent twice its depth.
    """

    def __init__(self, max_frame: int, depth: int, layout: data.StructLayout, built_in: Policing) -> None:
        self._max_frame, self._depth_bits, self._built_in = max_frame, exact_log2(depth), built_in
        inputs = {"queue": In(QUEUE_EVENTS), "charged": In(1), "staged": In(layout), "apply": In(1)}
        super().__init__(inputs | {"entitled": Out(1)})

    def _setting(self, m: Module, name: str) -> Signal:
        setting = Signal(len(self.staged[name]), init=getattr(self._built_in, name), name=name)
        with m.If(self.apply):
            m.d.sync += setting.eq(self.staged[name])
        return setting

    def _oversize_ahead(self, m: Module) -> Signal:
        queue, most_beats = self.queue, self._setting(m, "beats")
        length, ahead = Signal(range(self._max_frame)), Signal(name="oversize_ahead")
        sent_since, restarts = Signal(self._depth_bits + 2), Signal(name="restarts")
        with m.If(queue.written):
            m.d.sync += length.eq(Mux(queue.ends | queue.aborts, 0, length + 1))
        # `ends` comes from across the die, so it passes one LUT, and the count of beats sent restarts a cycle late.
        too_long = kept(m, "too_long", queue.written & ~queue.aborts & kept(m, "at_most", length >= most_beats))
        remains = kept(m, "remains", ahead & ~queue.empty & (restarts | ~sent_since[-1]))
        switched_off = self.apply & (self.staged.beats == 0)  # which makes all that it has queued oversize
        oversize = too_long & queue.ends | switched_off
        m.d.sync += [restarts.eq(oversize), ahead.eq(oversize | remains)]
        with m.If(restarts):
            m.d.sync += sent_since.eq(queue.leaves)
        with m.Elif(queue.leaves):
            m.d.sync += sent_since.eq(sent_since + 1)
        return ahead

    def _earns(self, m: Module) -> Signal:
        """High in `rate` of every 65,536 cycles, evenly spread. A fresh start rounds in the pair's favour."""
        fraction, earns = Signal(RATE_BITS), Signal()
        m.d.sync += Cat(fraction, earns).eq(Mux(self.apply, -1, fraction + self._setting(m, "rate")))
        return earns

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        oversize_ahead, savings = self._oversize_ahead(m), self._setting(m, "savings")
        # A pair that keeps to its streams never needs more than its savings and a full queue's worth.
        credit = Signal(signed(self._depth_bits + 3), init=self._built_in.savings)
        # The credit less the savings. Its sign comes far sooner than a comparison of the two would.
        surplus = Signal.like(credit, name="surplus", init=0)
        in_debt, plenty = credit[-1], ~credit[-1] & credit[-2]
        earns, pays = self._earns(m) & ~plenty, self.queue.leaves & self.charged
        idle = ~pays & (~self.queue.waiting | oversize_ahead)
        with m.If(self.apply):
            m.d.sync += [credit.eq(self.staged.savings), surplus.eq(0)]
        with m.Elif(idle & ~surplus[-1]):
            m.d.sync += [credit.eq(savings), surplus.eq(0)]
        with m.Elif(earns != pays):
            m.d.sync += [counter.eq(counter + Mux(earns, 1, -1)) for counter in (credit, surplus)]
        m.d.comb += self.entitled.eq(~in_debt & ~oversize_ahead)
        return m
