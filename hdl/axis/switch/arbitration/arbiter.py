"""Granting one thing to several sources, a whole frame at a time."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...circuits import shallow_choice
from .weights import Credits


class Policy(NamedTuple):
    """Sources take turns, unless the lowest number has `priority`. `weights` has one for each source, or none."""

    sources: int
    priority: bool = False
    weights: tuple[int, ...] = ()


def lowest(bits: Value) -> Value:
    return Cat(bit & ~bits[:n].any() for n, bit in enumerate(bits))


def next_after(one_hot: Value, wanting: Value) -> Value:
    """The first of `wanting` after `one_hot`, going round; 0 if there is none.

    A subtraction borrows from the first set bit, and an FPGA's carry chain does that faster than its LUTs can.
    """
    count, twice = len(wanting), wanting.replicate(2)
    first = twice & ~(twice - one_hot.rotate_left(1))
    return first[:count] | first[count : 2 * count]


class Arbiter(wiring.Component):
    """`grant` is one-hot and comes from a register. Its source moves a beat when it is `valid` and `go` is high.

    A source is `at_end` if its present beat ends a frame, or, while it has none, if its previous one did. So the next
    grant is worked out while a frame's last beat moves, and no cycle is lost between frames. If nobody else waits,
    the grant stays, and one source can send frame after frame. `follows` says that a source will still be valid
    after its present beat.
    """

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        count = policy.sources
        inputs = dict.fromkeys(("valid", "at_end", "follows"), In(count))
        super().__init__(inputs | {"go": In(1), "grant": Out(count, init=1)})

    def _waiting(self) -> Value:
        """Who has a frame to start next. Taking turns needs no foresight: the present source comes last anyway."""
        if not self.policy.priority and not self.policy.weights:
            return self.valid
        return self.valid & (~self.grant | self.follows)

    def _deserving(self, m: Module, waiting: Value) -> Value:
        if not self.policy.weights:
            return waiting
        m.submodules.credits = credits = Credits(self.policy.weights)
        m.d.comb += [credits.waiting.eq(self.valid), credits.served.eq(Mux(self.go, self.grant & self.valid, 0))]
        solvent = waiting & credits.solvent
        return Mux(solvent.any(), solvent, waiting)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self.policy.sources == 1:
            return m
        wanting = Signal.like(self.valid, name="wanting")
        free = self.go & shallow_choice(m, "at_end", self.grant, self.at_end)
        m.d.comb += wanting.eq(self._deserving(m, self._waiting()))
        if self.policy.priority:
            # An idle grant rests with source 0, since whoever has it may start without asking.
            changes, winner = free, lowest(wanting) | ~wanting.any()
        else:
            changes, winner = free & wanting.any(), next_after(self.grant, wanting)
        with m.If(changes):
            m.d.sync += self.grant.eq(winner)
        return m
