"""Granting one thing to several sources, a whole frame at a time."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...circuits import gated_mux, kept, shallow_choice
from .weights import Credits


class Policy(NamedTuple):
    """Sources take turns, unless the lowest number has `priority`. `weights` has one for each source, or none.

    If some sources have `streams`, a `Precedence` has the first word.
    """

    sources: int
    priority: bool = False
    weights: tuple[int, ...] = ()
    streams: tuple[int, ...] = ()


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
        self.turn = self.last_turn = self.grant
        if policy.streams:
            # The `turn` waits with a source while streams go first. The search starts there, unless it has the grant.
            self.turn = Signal(count, init=1, name="turn")
            self.last_turn = self.turn & self.grant | (self.turn & ~self.grant).rotate_right(1)

    def _waiting(self) -> Value:
        """Who has a frame to start next."""
        return self.valid & (~self.grant | self.follows)

    def _deserving(self, m: Module) -> Value:
        if not (self.policy.weights or self.policy.priority):
            return self.valid  # turns need no foresight: the present source comes last anyway
        waiting = self._waiting()
        if not self.policy.weights:
            return waiting
        m.submodules.credits = credits = Credits(self.policy.weights)
        counts = self.go & ~self.charged if self.policy.streams else self.go
        m.d.comb += [credits.waiting.eq(self.valid), credits.served.eq(Mux(counts, self.grant & self.valid, 0))]
        solvent = waiting & credits.solvent
        return Mux(solvent.any(), solvent, waiting)

    def _keeps_turn(self, m: Module) -> Value:
        """Whether an urgent frame is leaving in its own source's turn, which then goes to the frame behind it."""
        if self.policy.priority:
            return Const(0)
        owed = kept(m, "owed", Cat(self.charged & self.turn[n] & self.grant[n] for n in self.policy.streams))
        return kept(m, "keeps_turn", shallow_choice(m, "more", owed, [self.follows[n] for n in self.policy.streams]))

    def _streams_first(self, m: Module, may_change: Value, ends: Value, winner: Value) -> Value:
        """The next grant. The turn's `winner` is the slowest to come, so it passes only the last LUT."""
        keeps_turn = self._keeps_turn(m)
        turn_moves = kept(m, "turn_moves", ends & ~keeps_turn)
        by_turn = kept(m, "by_turn", ends & ~keeps_turn & ~self.any_urgent)
        otherwise = kept(m, "first_or_same", gated_mux(ends & self.any_urgent, self.first, self.grant))
        m.d.comb += [self.waiting.eq(self._waiting()), self.free.eq(self.go & ends)]
        with m.If(may_change):
            m.d.sync += self.turn.eq(gated_mux(turn_moves, winner, self.turn))
        return gated_mux(by_turn, winner, otherwise)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self.policy.sources == 1:
            return m
        wanting = Signal.like(self.valid, name="wanting")
        ends = kept(m, "ends", shallow_choice(m, "at_end", self.grant, self.at_end))
        m.d.comb += wanting.eq(self._deserving(m))
        if self.policy.priority:
            # An idle grant rests with source 0, since whoever has it may start without asking.
            may_change, winner = self.go, lowest(wanting) | ~wanting.any()
        else:
            may_change, winner = self.go & wanting.any(), next_after(self.last_turn, wanting)
        if self.policy.streams:
            successor = self._streams_first(m, may_change, ends, winner)
        else:
            successor = gated_mux(ends, winner, self.grant)
        with m.If(may_change):  # `ends` comes latest, and would take a LUT more to join the enable
            m.d.sync += self.grant.eq(successor)
        return m
