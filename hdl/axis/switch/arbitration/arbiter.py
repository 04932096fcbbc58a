"""Granting one thing to several sources, a whole frame at a time."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .weights import Credits


class Policy(NamedTuple):
    """Sources take turns, unless the lowest number has `priority`. `weights` has one for each source, or none."""

    sources: int
    priority: bool = False
    weights: tuple[int, ...] = ()


def _any_below(bits: Value) -> Value:
    """Bit n tells whether any of the bits under n is set."""
    return Cat(bits[:n].any() for n in range(len(bits)))


class Arbiter(wiring.Component):
    """`grant` is one-hot and comes from a register. Its source moves a beat when it is `valid` and `go` is high.

    The next grant is worked out while a frame's `last` beat moves, so no cycle is lost between frames. If nobody
    else waits, the grant stays, so that one source can send frame after frame. `follows` says that a source will
    still be valid after its present beat.
    """

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        count = policy.sources
        self.inside = Signal()  # between a frame's first beat and its last
        self.ahead = Signal(count, init=2**count - 2)  # the sources after the one that had the last turn
        inputs = dict.fromkeys(("valid", "last", "follows"), In(count))
        super().__init__(inputs | {"go": In(1), "grant": Out(count, init=1), "moving": Out(1)})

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

    def _choose_first(self, m: Module, wanting: Signal) -> None:
        """An idle grant rests with source 0, since whoever has it may start without asking."""
        m.d.sync += self.grant.eq(wanting & ~_any_below(wanting) | ~wanting.any())

    def _choose_in_turn(self, m: Module, wanting: Signal) -> None:
        this_round = wanting & self.ahead
        outranked = Mux(this_round.any(), _any_below(this_round), _any_below(wanting))
        contending = Mux(this_round.any(), this_round, wanting)
        with m.If(wanting.any()):
            m.d.sync += [self.grant.eq(contending & ~outranked), self.ahead.eq(outranked)]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ending, wanting = Signal(), Signal.like(self.valid, name="wanting")
        m.d.comb += [
            self.moving.eq((self.grant & self.valid).any()),
            ending.eq((self.grant & self.valid & self.last).any()),
            wanting.eq(self._deserving(m, self._waiting())),
        ]
        with m.If(self.go & self.moving):
            m.d.sync += self.inside.eq(~ending)
        if self.policy.sources > 1:
            with m.If(self.go & ending | ~self.moving & ~self.inside):
                (self._choose_first if self.policy.priority else self._choose_in_turn)(m, wanting)
        return m
