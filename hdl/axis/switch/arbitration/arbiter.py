"""Granting one thing to several sources, a whole frame at a time."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...circuits import gated_mux, kept, shallow_choice
from .weights import Credits


class Policy(NamedTuple):
    """Sources take turns, unless the lowest number has `priority`. `weights` has one for each source, or none.

    With `streams`, a `Precedence` has the first word.
    """

    sources: int
    priority: bool = False
    weights: tuple[int, ...] = ()
    streams: bool = False


def lowest(bits: Value) -> Value:
    return Cat(bit & ~bits[:n].any() for n, bit in enumerate(bits))


def next_after(one_hot: Value, wanting: Value) -> Value:
    """The first of `wanting` after `one_hot`, going round; 0 if there is none.

    A subtraction borrows from the first set bit, and an FPGA's carry chain does that faster than its LUTs can.
    Of two copies, the lower serves only to borrow from the upper when the search goes round.
    """
    count = len(wanting)
    difference = wanting.replicate(2) - one_hot.rotate_left(1).replicate(2)
    return wanting & ~difference[count : 2 * count]


def stream_members(policy: Policy) -> dict[str, wiring.Member]:
    """The ports that meet those of a `Precedence`."""
    told = {"first": In(policy.sources), "any_urgent": In(1), "charged": In(1)}
    return told | {"waiting": Out(policy.sources), "free": Out(1)} if policy.streams else {}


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
        super().__init__(inputs | {"go": In(1), "grant": Out(count, init=1)} | stream_members(policy))
        # Streams' frames use up nobody's turn.
        self.last_turn = Signal(count, init=1, name="last_turn") if policy.streams else self.grant

    def _waiting(self) -> Value:
        """Who has a frame to start next. Plain turns need no foresight: the present source comes last anyway."""
        if self.policy == Policy(self.policy.sources):
            return self.valid
        return self.valid & (~self.grant | self.follows)

    def _deserving(self, m: Module, waiting: Value) -> Value:
        if not self.policy.weights:
            return waiting
        m.submodules.credits = credits = Credits(self.policy.weights)
        counts = self.go & ~self.charged if self.policy.streams else self.go
        m.d.comb += [credits.waiting.eq(self.valid), credits.served.eq(Mux(counts, self.grant & self.valid, 0))]
        solvent = waiting & credits.solvent
        return Mux(solvent.any(), solvent, waiting)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self.policy.sources == 1:
            return m
        wanting = Signal.like(self.valid, name="wanting")
        ends = kept(m, "ends", shallow_choice(m, "at_end", self.grant, self.at_end))
        m.d.comb += wanting.eq(self._deserving(m, self._waiting()))
        if self.policy.priority:
            # An idle grant rests with source 0, since whoever has it may start without asking.
            may_change, winner = self.go, lowest(wanting) | ~wanting.any()
        else:
            may_change, winner = self.go & wanting.any(), next_after(self.last_turn, wanting)
        successor = Mux(self.any_urgent, self.first, winner) if self.policy.streams else winner
        with m.If(may_change):  # `ends` comes latest, and would take a LUT more to join the enable
            m.d.sync += self.grant.eq(gated_mux(ends, successor, self.grant))
        if self.policy.streams:
            m.d.comb += [self.waiting.eq(self._waiting()), self.free.eq(self.go & ends)]
            with m.If(may_change & ends & ~self.any_urgent):
                m.d.sync += self.last_turn.eq(winner)
        return m
