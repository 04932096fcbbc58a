"""The worst that can happen to a beat in a pair's queue, given the pair's streams and its slots."""

import heapq
import itertools
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...support.columns import Array
from ..stream import Stream

# A beat spends a cycle each in the input's register, its queue and the launch register, then in the output's
# queue and register. The last handshake falls in the cycle after.
PORT_STEPS = 5
_BATCH_CELLS = 16_384

Window = tuple[int, int]  # the steps strictly between two slots; the second may lie in a later turn


class Worst(NamedTuple):
    """The most steps that a beat takes from port to port, and the most beats that the queue holds."""

    delay: int
    backlog: int
    slowest: Window  # where more slots would lower each
    fullest: Window


class Limits(NamedTuple):
    delay: float
    backlog: int

    def broken_in(self, worst: Worst) -> Window | None:
        if worst.delay > self.delay:
            return worst.slowest
        return worst.fullest if worst.backlog > self.backlog else None


def delay_limit(streams: Sequence[Stream]) -> float:
    """Streams of one pair share a queue, so each beat must be as quick as the most urgent of them needs."""
    return min((s.deadline - s.beats + 1 for s in streams if s.deadline is not None), default=math.inf)


def slots_for_rate(streams: Sequence[Stream], length: int) -> int:
    return math.ceil(length * sum(stream.rate for stream in streams))


def _frames(stream: Stream) -> Iterator[tuple[int, int]]:
    steps, frames = stream.period.numerator, stream.period.denominator
    return ((number * steps // frames, stream.beats) for number in itertools.count())


def _arrivals(streams: Sequence[Stream]) -> Iterator[tuple[int, int, int]]:
    """After each frame: the beats so far, the steps that they took to come, and when the next frame comes."""
    beats = clock = 0
    for (start, size), (following, _) in itertools.pairwise(heapq.merge(*map(_frames, streams))):
        beats, clock = beats + size, max(start, clock) + size
        yield beats, clock, max(following, clock)


def worst_case(streams: Sequence[Stream], steps: Array, lengths: Array | int, length: int) -> Worst | None:
    """Follow the longest busy spell: every stream starts at once, just too late for a slot, and never lets up.

    `steps` are the pair's slots in order, `lengths` their routes' lengths and `length` the table's. None means
    that the queue was not seen to empty, so that nothing can be promised.
    """
    count = len(steps)
    index, lengths = np.arange(count), np.broadcast_to(lengths, count)
    delay = backlog = (0, (0, 0))
    arrivals, rows = itertools.islice(_arrivals(streams), 2 * (count + len(streams)) + 63), 2
    # A row for each frame, and a column for each slot that the spell may just have missed.
    while batch := list(itertools.islice(arrivals, rows)):
        beats, clock, following = np.array(batch).T[:, :, None]
        turns, position = np.divmod(index + beats, count)
        taken = steps[position] + turns * length
        emptied = np.flatnonzero((taken - steps <= following).all(axis=1))
        if len(emptied):
            beats, clock, position, taken = (part[: emptied[0] + 1] for part in (beats, clock, position, taken))
        # A frame's last beat fares worst. It came `clock - 1` steps after the spell began.
        delay = max(delay, _peak(taken + lengths[position] - steps - clock, steps, taken))
        turns, rest = np.divmod(steps + np.maximum(clock - 2, 0), length)
        served = turns * count + np.searchsorted(steps, rest, side="right") - index - 1
        backlog = max(backlog, _peak(beats - served, steps, steps + clock - 1))
        if len(emptied):
            return Worst(delay[0] + PORT_STEPS, backlog[0], delay[1], backlog[1])
        rows = min(4 * rows, 1 + _BATCH_CELLS // count)
    return None


def _peak(values: Array, starts: Array, ends: Array) -> tuple[int, Window]:
    rows, at = np.arange(len(values)), values.argmax(axis=1)
    windows = zip(starts[at].tolist(), ends[rows, at].tolist(), strict=True)
    return max(zip(values[rows, at].tolist(), windows, strict=True))


def spread(count: int, length: int) -> Array:
    """`count` steps as evenly apart as can be."""
    return np.arange(count) * length // count


def fewest_slots(streams: Sequence[Stream], hops: int, length: int, limits: Limits) -> int:
    """How many evenly spread slots keep within `limits`; more than `length` if no number does."""

    def suffice(count: int) -> bool:
        worst = worst_case(streams, spread(count, length), hops, length)
        return worst is not None and not limits.broken_in(worst)

    least = slots_for_rate(streams, length)
    if least > length or suffice(least):
        return least
    return bisect_left(range(length + 1), True, lo=least + 1, key=suffice)
