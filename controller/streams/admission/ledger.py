"""Who holds which slots, and the rules for changing that."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ...headers.routed import RoutedSwitch
from ...model.errors import InputError
from ...model.requests import Request
from ..stream import Pair, Promise, Slot, Stream
from .placement import Placement, Refusal, overtakes, worst_case_of
from .queueing import Limits, Worst, delay_limit
from .ring import Ring


class Booking(NamedTuple):
    """The streams of one pair, and the slots that they share."""

    streams: tuple[Stream, ...]
    slots: tuple[Slot, ...]
    worst: Worst


class SlotLedger:
    def __init__(self, switch: RoutedSwitch, length: int, depth: int) -> None:
        self.ring, self.depth = Ring(switch, length), depth
        self.pairs: dict[Pair, Booking] = {}

    def limits(self, streams: Sequence[Stream]) -> Limits:
        """What `streams` must keep within: their deadlines, and whatever their pair has been promised already."""
        held = self.pairs.get(streams[0].pair)
        return Limits(min(delay_limit(streams), held.worst.delay if held else math.inf), self.depth)

    def _record(self, streams: Sequence[Stream], slots: Sequence[Slot]) -> None:
        worst = worst_case_of(streams, slots, self.ring.length)
        assert worst is not None
        self.pairs[streams[0].pair] = Booking(tuple(streams), tuple(slots), worst)

    def book(self, src: int, slots: Sequence[Slot], change: int = 1) -> None:
        for slot in slots:
            self.ring.book(src, slot, change)

    def add(self, streams: Sequence[Stream], booked: Sequence[Slot] = ()) -> None:
        """Admit all of `streams`, which are of one pair, or raise a `Refusal`. No slot that is held moves.

        `booked` are slots on the ring already, for a pair that is new.
        """
        if held := self.pairs.get(streams[0].pair):
            streams, booked = [*held.streams, *streams], held.slots
        self._record(streams, Placement(self.ring, streams, self.limits(streams), booked).book())

    def remove(self, stream: Stream) -> None:
        """Free the stream's slots, but for those that the others of its pair need."""
        held = self.pairs[stream.pair]
        others = list(held.streams)
        others.remove(stream)
        self.book(stream.src, held.slots, -1)
        if not others:
            del self.pairs[stream.pair]
            return
        try:
            self._record(others, Placement(self.ring, others, self.limits(others)).book(among=held.slots))
        except Refusal:
            self.book(stream.src, held.slots)
            self.pairs[stream.pair] = held._replace(streams=tuple(others))

    def restore(self, streams: Sequence[Stream], slots: Sequence[Slot]) -> None:
        """Take a pair's slots as they were saved, trusting nothing."""
        ring, (src, dst) = self.ring, streams[0].pair
        if (src, dst) in self.pairs:
            raise InputError("the pair is listed twice")
        slots = sorted(slots)
        for index, slot in enumerate(slots):
            if misfit := ring.switch.misfit(Request(0, src, dst), slot.moves):
                raise InputError(f"the route {slot.moves!r} of slot {slot.step} is wrong: {misfit}")
            if index and slots[index - 1].step == slot.step:
                raise InputError(f"slot {slot.step} is listed twice")
            if overtakes(slots[index - 1], slot, ring.length):
                raise InputError(f"slot {slot.step} overtakes the one before it")
            if not ring.book(src, slot):
                raise InputError(f"slot {slot.step} collides with another")
        worst = worst_case_of(streams, slots, ring.length)
        if worst is None or self.limits(streams).broken_in(worst):
            raise InputError("its slots are too few for the period and the deadline")
        self._record(streams, slots)

    def promise(self, stream: Stream) -> Promise:
        held = self.pairs[stream.pair]
        share = stream.rate / sum(member.rate for member in held.streams)
        return Promise(stream, share * Fraction(len(held.slots), self.ring.length), held.worst.delay + stream.beats - 1)
