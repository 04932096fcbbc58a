"""Choosing one pair's slots on the ring: as few as keep its promises, and evenly spread."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ...support.columns import Array
from ..stream import Slot, Stream
from .queueing import PORT_STEPS, Limits, Load, Window, Worst, spread
from .ring import Ring


class Refusal(Exception):
    """The streams do not fit; the message says why."""


def worst_case_of(streams: Sequence[Stream], slots: Sequence[Slot], length: int) -> Worst | None:
    steps, lengths = np.array([slot.step for slot in slots]), np.array([len(slot.moves) for slot in slots])
    return Load(streams, length).worst(steps, lengths, range(len(slots)))


def overtakes(earlier: Slot, later: Slot, length: int) -> bool:
    """Whether the beat of a pair's next slot would leave the fabric no later than the one before it."""
    apart = (later.step - earlier.step - 1) % length + 1
    return apart + len(later.moves) <= len(earlier.moves)


class Placement:
    """Books slots for `streams`, which are all of one pair, on top of the `kept` ones that it has already."""

    def __init__(self, ring: Ring, streams: Sequence[Stream], limits: Limits, kept: Iterable[Slot] = ()) -> None:
        self.ring, self.streams, self.limits = ring, streams, limits
        self.pair = streams[0].pair
        self.hops = len(ring.direct(self.pair))
        self.most_waits = int(max(0, min(ring.switch.max_wait, limits.delay - PORT_STEPS - self.hops)))
        self.slots = sorted(kept)
        self._least = math.ceil(limits.rate * ring.length)
        self._route_lengths = np.zeros(ring.length, np.int64)  # by step; 0 where the pair has no slot
        self._route_lengths[[slot.step for slot in self.slots]] = [len(slot.moves) for slot in self.slots]
        self._added: list[Slot] = []
        self._sound_until = 0  # a busy spell that begins before this step keeps the limits

    @cached_property
    def _load(self) -> Load:
        return Load(self.streams, self.ring.length)

    def book(self, among: Sequence[Slot] | None = None) -> list[Slot]:
        """All of the pair's slots in order; the new ones are taken from `among`, if given. A refusal books nothing."""
        if self.slots and not self._wanting():
            return self.slots
        self._survey(among)
        try:
            if not self.slots:
                self._spread_evenly()
            while window := self._wanting():
                self._thicken(window)
        except Refusal:
            if self.most_waits:
                self.ring.book(self.pair, self._added, -1)
            raise
        if not self.most_waits:
            self.ring.book(self.pair, self._added)
        return self.slots

    def _survey(self, among: Sequence[Slot] | None) -> None:
        """Price each step and count the slots that are wanted, or refuse at once if too few are free."""
        length = self.ring.length
        if self._least > length or self.limits.delay < PORT_STEPS + self.hops:
            raise Refusal(self._hopeless())
        self._offered = None if among is None else {slot.step: slot for slot in among}
        if self._offered is None:
            self._prices = self.ring.prices(self.pair, self.most_waits)
        else:
            self._prices = np.where(np.isin(np.arange(length), list(self._offered)), 0, np.inf)
        held = self._route_lengths > 0
        blocked = np.flatnonzero(np.isinf(self._prices) & ~held)
        self._prices[held] = np.inf
        self._wanted, most = self._least, length - len(blocked)
        if most >= self._least:
            self._wanted = self._load.fewest_slots(self.hops, self.limits)
        if self._wanted > length:
            raise Refusal(self._hopeless())
        if most < self._wanted:
            raise Refusal(self._too_few(most, blocked))
        self._untried: list[int] = np.flatnonzero(np.isfinite(self._prices)).tolist()

    def _hopeless(self) -> str:
        if (rate := self.limits.rate) > 1:
            return f"input {self.pair[0]} is full: the pair asks for {float(rate):.4g} beats a step, and a port moves 1"
        if self.limits.delay < PORT_STEPS + self.hops:
            least = PORT_STEPS + self.hops + self.streams[-1].beats - 1
            return f"the deadline is too short: ports and route take {least} steps when all is free"
        return f"a queue of {self.limits.backlog} beat(s) is too short; the least depth is 2"

    def _too_few(self, count: int, blocked: Array) -> str:
        cause = self.ring.bottleneck(self.pair, blocked)
        return f"{cause}: the pair needs {self._wanted} of {self.ring.length} slots and can have {count}"

    def _spread_evenly(self) -> None:
        """Shift an even pattern to where it meets the least resistance, then move what is blocked to near by."""
        length = self.ring.length
        pattern = spread(self._wanted, length)
        # Ties go to the lowest colour, so that the streams of different inputs pack closely at an output.
        first = int(self.ring.network.levels[self.ring.network.source_node(self.pair[0])])
        shifts = (first + np.arange(-(-length // self._wanted))[:, None] + pattern) % length
        prices = self._prices[shifts]
        blocked = np.isinf(prices)
        best = np.lexsort((np.where(blocked, 0, prices).sum(axis=1), blocked.sum(axis=1)))[0]
        for step in [step for step in shifts[best].tolist() if not self._take(step)]:
            self._take_nearest(step, (step - length // 2 - 1, step + (length + 1) // 2))

    def _wanting(self) -> Window | None:
        """Where the pair needs another slot, if it does."""
        length, first = self.ring.length, self.slots[0].step
        steps = np.flatnonzero(self._route_lengths)
        missed = range(int(steps.searchsorted(self._sound_until)), len(steps))
        if len(steps) >= self._least and (
            worst := self._load.worst(steps, self._route_lengths[steps], missed, self.limits)
        ):
            window = self.limits.broken_in(worst)
            self._sound_until = window[0] if window else length
            return window
        return first, first + length

    def _thicken(self, window: Window) -> None:
        """Take a slot in the middle of the widest gap of `window`, or as near to that as is free."""
        length = self.ring.length
        start, span = window[0], min(window[1] - window[0], length)
        marks = np.sort((np.flatnonzero(self._route_lengths) - start) % length)
        marks = np.append(marks[marks < span], span)
        widest = np.diff(marks).argmax()
        self._take_nearest(start + max(1, int(marks[widest] + marks[widest + 1]) // 2), (start, start + span))

    def _take_nearest(self, ideal: int, window: Window) -> None:
        length, untried = self.ring.length, self._untried
        while untried:
            at = bisect_left(untried, ideal % length)
            earlier = ideal - (ideal - untried[at - 1]) % length
            later = ideal + (untried[at % len(untried)] - ideal) % length
            if not (inside := [step for step in (earlier, later) if window[0] < step < window[1]]):
                break
            if self._take(min(inside, key=lambda step: abs(step - ideal)) % length):
                return
        steps = np.arange(window[0] + 1, window[1]) % length
        others = steps[self._route_lengths[steps] == 0]
        if not len(others):
            raise Refusal("the pair's present routes wait too long in buffers for that deadline")
        if len(self.slots) < self._wanted:
            raise Refusal(self._too_few(len(self.slots), others))
        cause = self.ring.bottleneck(self.pair, others)
        raise Refusal(f"{cause} at the steps that would keep the pair within its latency and its queue")

    def _take(self, step: int) -> bool:
        at = bisect_left(self._untried, step)
        if self._untried[at : at + 1] != [step]:
            return False
        del self._untried[at]
        if self._offered is not None:
            slot = self._offered[step]
        elif moves := self.ring.route(self.pair, step, self.most_waits):
            slot = Slot(step, moves)
        else:
            return False
        at, length = bisect_left(self.slots, slot), self.ring.length
        if (
            self.slots
            and self.ring.switch.max_wait
            and (
                overtakes(self.slots[at - 1], slot, length) or overtakes(slot, self.slots[at % len(self.slots)], length)
            )
        ):
            return False
        if self.most_waits:  # only by waiting can a pair's own beats meet; else all are booked at the end
            self.ring.book(self.pair, [slot])
        self._route_lengths[step] = len(slot.moves)
        self.slots.insert(at, slot)
        if at == 0:  # a new slot is as sound as the one before it, which here is the last and not checked yet
            self._sound_until = 0
        self._added.append(slot)
        return True
