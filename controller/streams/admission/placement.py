"""Choosing one pair's slots on the ring: as few as keep its promises, and evenly spread."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from ...support.columns import Array
from ..stream import Slot, Stream
from .queueing import PORT_STEPS, Limits, Window, Worst, fewest_slots, slots_for_rate, spread, worst_case
from .ring import Ring


class Refusal(Exception):
    """The streams do not fit; the message says why."""


def worst_case_of(streams: Sequence[Stream], slots: Sequence[Slot], length: int) -> Worst | None:
    if len(slots) < slots_for_rate(streams, length):
        return None
    steps, lengths = np.array([(slot.step, len(slot.moves)) for slot in slots]).T
    return worst_case(streams, steps, lengths, length)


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
        self._added: list[Slot] = []

    def book(self, among: Sequence[Slot] | None = None) -> list[Slot]:
        """All of the pair's slots in order; the new ones are taken from `among`, if given. A refusal books nothing."""
        length = self.ring.length
        self._wanted = fewest_slots(self.streams, self.hops, length, self.limits)
        if self._wanted > length:
            raise Refusal(self._hopeless())
        self._offered = None if among is None else {slot.step: slot for slot in among}
        if self._offered is None:
            self._prices = self.ring.prices(self.pair, self.most_waits)
        else:
            self._prices = np.where(np.isin(np.arange(length), list(self._offered)), 0, np.inf)
        held = [slot.step for slot in self.slots]
        self._prices[held] = np.inf
        if (most := len(held) + int(np.isfinite(self._prices).sum())) < self._wanted:
            raise Refusal(self._too_few(most, np.setdiff1d(np.flatnonzero(np.isinf(self._prices)), held)))
        try:
            if not self.slots:
                self._spread_evenly()
            while window := self._wanting():
                self._thicken(window)
        except Refusal:
            for slot in self._added:
                self.ring.book(self.pair[0], slot, -1)
            raise
        return self.slots

    def _hopeless(self) -> str:
        if (rate := sum(stream.rate for stream in self.streams)) > 1:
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
            self._take_nearest(step, np.arange(length))

    def _wanting(self) -> Window | None:
        """Where the pair needs another slot, if it does."""
        worst = worst_case_of(self.streams, self.slots, self.ring.length)
        first = self.slots[0].step
        return (first, first + self.ring.length) if worst is None else self.limits.broken_in(worst)

    def _thicken(self, window: Window) -> None:
        """Take a slot in the middle of the widest gap of `window`, or as near to that as is free."""
        length = self.ring.length
        start, span = window[0], min(window[1] - window[0], length)
        marks = np.sort((np.array([slot.step for slot in self.slots]) - start) % length)
        marks = np.append(marks[marks < span], span)
        widest = np.diff(marks).argmax()
        self._take_nearest(start + (marks[widest] + marks[widest + 1]) // 2, (start + np.arange(1, span)) % length)

    def _take_nearest(self, ideal: int, steps: Array) -> None:
        length = self.ring.length
        free = steps[np.isfinite(self._prices[steps])]
        distance = np.minimum((free - ideal) % length, (ideal - free) % length)
        if any(self._take(step) for step in free[np.argsort(distance, kind="stable")].tolist()):
            return
        others = np.setdiff1d(steps, [slot.step for slot in self.slots])
        if not len(others):
            raise Refusal("the pair's present routes wait too long in buffers for that deadline")
        if len(self.slots) < self._wanted:
            raise Refusal(self._too_few(len(self.slots), others))
        cause = self.ring.bottleneck(self.pair, others)
        raise Refusal(f"{cause} at the steps that would keep the pair within its latency and its queue")

    def _take(self, step: int) -> bool:
        if np.isinf(self._prices[step]):
            return False
        self._prices[step] = np.inf
        if self._offered is not None:
            slot = self._offered[step]
        elif route := self.ring.lightest(self.pair, step, self.most_waits):
            slot = Slot(step, route[1])
        else:
            return False
        at, length = bisect_left(self.slots, slot), self.ring.length
        if self.slots and (
            overtakes(self.slots[at - 1], slot, length) or overtakes(slot, self.slots[at % len(self.slots)], length)
        ):
            return False
        self.ring.book(self.pair[0], slot)
        self.slots.insert(at, slot)
        self._added.append(slot)
        return True
