"""Which of an output's streams goes next."""

from itertools import combinations
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.streams.priorities.bounds import Policing

from ...circuits import kept, shallow_choice
from .policer import QUEUE_EVENTS, Policer


class Policers(NamedTuple):
    """`built_in` has the settings after reset for each of an output's sources, or None where it has no policer."""

    built_in: tuple[Policing | None, ...]
    max_frame: int
    depth: int
    layout: data.StructLayout


class Precedence(wiring.Component):
    """A source is urgent if it is `waiting` with a frame that its policer allows. `first` is the one of lowest rank.

    Whenever the output is `free` it must go to `first` if there is one, and is then `charged` for that frame.

    After `commit`, the `staged` settings are `pending` until a cycle in which nobody is urgent. All the policers then
    start afresh together, so no frame's wait is governed partly by the old settings and partly by the new.
    """

    def __init__(self, policers: Policers) -> None:
        self._policers = policers
        self._built_in = {number: its for number, its in enumerate(policers.built_in) if its is not None}
        # For each two sources, whether the lower number goes first, as it does if their ranks are equal.
        self.before = {
            (a, b): Signal(init=self._built_in[a].rank <= self._built_in[b].rank, name=f"before{a}_{b}")
            for a, b in combinations(self._built_in, 2)
        }
        count = len(policers.built_in)
        watching = {"queues": In(QUEUE_EVENTS).array(count), "waiting": In(count), "free": In(1)}
        changing = {"staged": In(policers.layout).array(count), "commit": In(1), "pending": Out(1)}
        super().__init__(watching | changing | {"first": Out(count), "any_urgent": Out(1), "charged": Out(1)})

    def _entitled(self, m: Module, apply: Value) -> dict[int, Value]:
        sizes, entitled = self._policers, {}
        for number, built_in in self._built_in.items():
            m.submodules[f"policer{number}"] = policer = Policer(sizes.max_frame, sizes.depth, sizes.layout, built_in)
            m.d.comb += [
                policer.queue.eq(self.queues[number]),
                policer.charged.eq(self.charged),
                policer.staged.eq(self.staged[number]),
                policer.apply.eq(apply),
            ]
            entitled[number] = kept(m, f"entitled{number}", policer.entitled)
        return entitled

    def _outranks(self, one: int, other: int) -> Value:
        return ~self.before[other, one] if (other, one) in self.before else self.before.get((one, other), Const(0))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        apply = Signal()
        entitled = self._entitled(m, apply)
        waiting = {number: kept(m, f"waiting{number}", self.waiting[number]) for number in entitled}
        urgent = {number: waiting[number] & entitled[number] for number in entitled}
        with m.If(apply):
            m.d.sync += [its.eq(self.staged[a].rank <= self.staged[b].rank) for (a, b), its in self.before.items()]
        for number in self._built_in:
            rivals = Cat(urgent[other] & self._outranks(other, number) for other in urgent)
            m.d.comb += self.first[number].eq(urgent[number] & ~rivals.any())
        m.d.comb += self.any_urgent.eq(shallow_choice(m, "urgent", Cat(waiting.values()), Cat(entitled.values())))
        with m.If(self.free):
            m.d.sync += self.charged.eq(self.any_urgent)
        with m.Elif(apply):
            m.d.sync += self.charged.eq(0)
        with m.If(self.commit | apply):
            m.d.sync += self.pending.eq(self.commit)
        m.d.sync += apply.eq(self.pending & ~apply & ~self.any_urgent)
        return m
