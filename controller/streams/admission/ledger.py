"""Who holds which slots and what each stream was promised, and the rules for changing that."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ...headers.routed import RoutedSwitch
from ...model.errors import InputError
from ...model.requests import Request
from ..stream import Pair, Promise, Slot, Stream
from .placement import Placement, Refusal, overtakes, worst_case_of
from .queueing import Limits, Worst
from .ring import Ring


class Member(NamedTuple):
    """A stream's promise, which never changes, and the steps of the slots that its pair gained for it."""

    promise: Promise
    brought: frozenset[int] = frozenset()


class Booking(NamedTuple):
    """The streams of one pair, oldest first, and the slots that they share."""

    members: tuple[Member, ...]
    slots: tuple[Slot, ...]
    worst: Worst
    limits: Limits  # what the promises add up to

    @property
    def promises(self) -> list[Promise]:
        return [member.promise for member in self.members]


def _streams(members: Sequence[Member]) -> list[Stream]:
    return [member.promise.stream for member in members]


class SlotLedger:
    def __init__(self, switch: RoutedSwitch, length: int, depth: int) -> None:
        self.ring, self.depth = Ring(switch, length), depth
        self.pairs: dict[Pair, Booking] = {}

    def asked(self, streams: Sequence[Stream], limits: Limits | None = None) -> Limits:
        """What `streams` ask of their pair, on top of `limits`."""
        limits = limits or Limits(math.inf, self.depth, Fraction(0))
        for stream in streams:
            limits = limits.tightened(stream, stream.rate, stream.deadline)
        return limits

    def _promised(self, members: Sequence[Member]) -> Limits:
        limits = self.asked([])
        for promise, _ in members:
            limits = limits.tightened(promise.stream, promise.rate, promise.latency)
        return limits

    def _record(self, members: Sequence[Member], newcomers: Sequence[Stream], slots: Sequence[Slot]) -> list[Promise]:
        """Give `slots` to the pair, and promise `newcomers` all that the slots give beyond the older promises."""
        streams, length = [*_streams(members), *newcomers], self.ring.length
        worst = worst_case_of(streams, slots, length)
        promised = self._promised(members)
        assert worst is not None and not self.asked(newcomers, promised).broken_in(worst)
        rates = _shares(Fraction(len(slots), length) - promised.rate, newcomers, length)
        promises = [Promise(s, rate, worst.delay + s.beats - 1) for s, rate in zip(newcomers, rates, strict=True)]
        everyone = [*members, *map(Member, promises)]
        unclaimed = frozenset(slot.step for slot in slots).difference(*(member.brought for member in everyone[:-1]))
        members = (*everyone[:-1], everyone[-1]._replace(brought=unclaimed))
        self.pairs[streams[0].pair] = Booking(members, tuple(slots), worst, self._promised(members))
        return promises

    def add(self, streams: Sequence[Stream], booked: Sequence[Slot] = ()) -> list[Promise]:
        """Admit all of `streams`, which are of one pair, or raise a `Refusal`. No slot that is held moves.

        `booked` are slots on the ring already, for a pair that is new.
        """
        held = self.pairs.get(streams[0].pair)
        members, booked, promised = (held.members, held.slots, held.limits) if held else ((), booked, None)
        placement = Placement(self.ring, [*_streams(members), *streams], self.asked(streams, promised), booked)
        return self._record(members, streams, placement.book())

    def remove(self, pair: Pair, position: int) -> None:
        """Free the slots that came with this stream or after it, but for those that the other promises need."""
        held = self.pairs[pair]
        older, younger = held.members[:position], held.members[position + 1 :]
        others = [*older, *(Member(member.promise) for member in younger)]
        if not others:
            self.clear(pair)
            return
        steps = frozenset[int]().union(*(member.brought for member in older))
        kept = [slot for slot in held.slots if slot.step in steps]
        spare = [slot for slot in held.slots if slot.step not in steps]
        self.ring.book(pair, spare, -1)
        try:
            slots = Placement(self.ring, _streams(others), self._promised(others), kept).book(among=spare)
        except Refusal:
            self.ring.book(pair, spare)
            slots = list(held.slots)
        self._record(others, [], slots)

    def clear(self, pair: Pair) -> None:
        self.ring.book(pair, self.pairs.pop(pair).slots, -1)

    def restore(self, streams: Sequence[Stream], slots: Sequence[Slot], members: Sequence[Member] = ()) -> None:
        """Take a pair's slots as they were saved, trusting nothing. `members` has the streams' promises, if any."""
        ring, pair = self.ring, streams[0].pair
        if pair in self.pairs:
            raise InputError("the pair is listed twice")
        slots = sorted(slots)
        for index, slot in enumerate(slots):
            if misfit := ring.switch.misfit(Request(0, *pair), slot.moves):
                raise InputError(f"the route {slot.moves!r} of slot {slot.step} is wrong: {misfit}")
            if index and slots[index - 1].step == slot.step:
                raise InputError(f"slot {slot.step} is listed twice")
            if overtakes(slots[index - 1], slot, ring.length):
                raise InputError(f"slot {slot.step} overtakes the one before it")
            if not ring.book(pair, [slot]):
                raise InputError(f"slot {slot.step} collides with another")
        newcomers = [] if members else streams
        limits = self.asked(newcomers, self._promised(members))
        worst = worst_case_of(streams, slots, ring.length) if len(slots) >= limits.rate * ring.length else None
        if worst is None or limits.broken_in(worst):
            raise InputError("its slots are too few for the rate and the latency")
        self._record(members, newcomers, slots)


def _shares(rate: Fraction, streams: Sequence[Stream], length: int) -> list[Fraction]:
    """`rate`, shared in proportion to what `streams` ask for."""
    asked = sum(stream.rate for stream in streams)
    shares = [rate * stream.rate / asked for stream in streams]
    # Many unrelated periods give fractions of thousands of digits, which are rounded down to be saved.
    grain = length << 64
    return [
        share if share.denominator < grain else max(stream.rate, Fraction(math.floor(share * grain), grain))
        for stream, share in zip(streams, shares, strict=True)
    ]
