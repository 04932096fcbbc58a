"""The worst that can happen to a beat in a pair's queue, given the pair's streams and its slots."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from ...support.columns import Array
from ...support.jit import compilable, compiled
from ..stream import Stream

# A beat spends a cycle each in the input's register, its queue and the launch register, then in the output's
# queue and register. The last handshake falls in the cycle after.
PORT_STEPS = 5
# A period is rounded down to these, which errs on the safe side, so that sums stay within 64 bits.
_LONGEST_PERIOD, _FINEST_DENOMINATOR = 2**44, 2**40
_DELAY, _BACKLOG, _SPELL = range(3)

Window = tuple[int, int]  # the steps strictly between two slots; the second may lie in a later turn


class Worst(NamedTuple):
    """The most steps from port to port, the most beats in the queue, and the most steps until that is empty."""

    delay: int
    backlog: int
    spell: int
    slowest: Window  # where more slots would lower the delay,
    fullest: Window  # and the backlog


class Limits(NamedTuple):
    """What a pair's slots must give: the most delay and backlog, and the least rate in beats a step."""

    delay: float
    backlog: int
    rate: Fraction

    def tightened(self, stream: Stream, rate: Fraction | None, latency: int | None) -> Self:
        """With one more stream. All share a queue, so each beat must be as quick as the most urgent one needs."""
        delay = math.inf if latency is None else latency - stream.beats + 1
        return self._replace(delay=min(self.delay, delay), rate=self.rate + (rate or 0))

    def broken_in(self, worst: Worst) -> Window | None:
        if worst.delay > self.delay:
            return worst.slowest
        return worst.fullest if worst.backlog > self.backlog else None


def _split(period: int | Fraction) -> tuple[int, int, int]:
    """The whole steps of a period, and the numerator and denominator of the rest."""
    whole, rest = divmod(period.numerator, period.denominator)
    denominator = min(period.denominator, _FINEST_DENOMINATOR)
    return min(whole, _LONGEST_PERIOD), rest * denominator // period.denominator, denominator


class Load:
    """A pair's streams at their worst: all start at once, and never let up."""

    def __init__(self, streams: Sequence[Stream], length: int) -> None:
        self._length = length  # the table's
        self._streams = np.array([(*_split(stream.period), stream.beats) for stream in streams])
        self._frames = self._first_frames(len(streams) + 1)

    def _first_frames(self, count: int) -> Array:
        """A row for each: the beats so far, the steps that they took to come, and when the next frame comes."""
        whole, rest, denominator, beats = self._streams.T
        frequency = 1 / (whole + rest / denominator)
        each = (frequency * (count + 1) / frequency.sum()).astype(np.int64) + 2
        owner = np.repeat(np.arange(len(each)), each)
        number = np.arange(len(owner)) - (each.cumsum() - each)[owner]
        starts = number * whole[owner] + number * rest[owner] // denominator[owner]
        order = starts.argsort()[: count + 1]
        starts, sizes = starts[order], beats[owner[order]]
        so_far = sizes.cumsum()
        clock = so_far + np.maximum.accumulate(starts - so_far + sizes)  # the port takes a beat a step
        return np.column_stack([so_far[:-1], clock[:-1], np.maximum(starts[1:], clock[:-1])])

    def worst(self, steps: Array, lengths: Array, missed: range, limits: Limits | None = None) -> Worst | None:
        """Follow the busy spell that begins just too late for each `missed` slot, until one breaks the `limits`.

        `steps` are the pair's slots in order, and `lengths` their routes' lengths. None means that the queue was
        not seen to empty, so that nothing can be promised.
        """
        most_frames = 2 * (len(steps) + len(self._streams)) + 63
        bounds = (float(limits.delay - PORT_STEPS), limits.backlog) if limits else (math.inf, 2**62)
        slots_by = np.bincount(steps, minlength=self._length).cumsum()
        peaks, first = np.zeros((3, 3), np.int64), missed.start
        while True:
            frames = self._frames[:most_frames]
            first = _follow(frames, steps, lengths, slots_by, first, missed.stop, *bounds, peaks)
            if first == missed.stop:
                delay, backlog, spell = peaks.tolist()
                windows = (delay[1], delay[2]), (backlog[1], backlog[2])
                return Worst(delay[0] + PORT_STEPS, backlog[0], spell[0], *windows)
            if len(frames) == most_frames:
                return None
            self._frames = self._first_frames(8 * len(frames))

    def fewest_slots(self, hops: int, limits: Limits, known_least: int = 1) -> int:
        """How many evenly spread slots keep within `limits`; more than the table has if no number does."""
        length = self._length

        def suffice(count: int) -> bool:
            # The slot that was rounded down furthest is followed by the longest gaps.
            unlucky = int((np.arange(count) * length % count).argmax())
            worst = self.worst(spread(count, length), np.full(count, hops), range(unlucky, unlucky + 1), limits)
            return worst is not None and not limits.broken_in(worst)

        least, reach = max(known_least, math.ceil(limits.rate * length)), 1
        while least <= length:
            if suffice(enough := min(least + reach - 1, length)):
                return bisect_left(range(enough), True, lo=least, key=suffice)
            least, reach = enough + 1, 4 * reach
        return least


def spread(count: int, length: int) -> Array:
    """`count` steps as evenly apart as can be."""
    return np.arange(count) * length // count


@compiled
def _follow(
    frames: Array,
    steps: Array,
    lengths: Array,
    slots_by: Array,
    first: int,
    stop: int,
    most_delay: float,
    most_backlog: int,
    peaks: Array,
) -> int:
    """The first missed slot whose spell outlasts `frames`, or else `stop`. `slots_by[step]` counts up to that step.

    The rows of `peaks` are the delay, the backlog and the spell, each with the window in which it was seen.
    """
    count, length = len(steps), len(slots_by)
    for missed in range(first, stop):
        start, emptied = steps[missed], False
        turn = clock_turn = 0
        for frame in range(len(frames)):
            beats, clock, following = frames[frame, 0], frames[frame, 1], frames[frame, 2]
            # A frame's last beat fares worst. It came `clock - 1` steps after the spell began.
            turn, position = _wrapped(missed + beats, count, turn)
            taken = steps[position] + turn * length
            _raise_peak(peaks, _DELAY, taken + lengths[position] - start - clock, start, taken)
            clock_turn, step = _wrapped(start + max(clock - 2, 0), length, clock_turn)
            served = clock_turn * count + slots_by[step] - missed - 1
            _raise_peak(peaks, _BACKLOG, beats - served, start, start + clock - 1)
            if taken - start <= following:
                emptied = True
                _raise_peak(peaks, _SPELL, taken - start, start, taken)
                break
        if peaks[_DELAY, 0] > most_delay or peaks[_BACKLOG, 0] > most_backlog:
            break
        if not emptied:
            return missed
    return stop


@compilable
def _wrapped(value: int, modulus: int, last_quotient: int) -> tuple[int, int]:
    """`divmod` of a growing value, which seldom has to divide."""
    rest = value - last_quotient * modulus
    return (last_quotient, rest) if rest < modulus else divmod(value, modulus)


@compilable
def _raise_peak(peaks: Array, row: int, value: int, start: int, end: int) -> None:
    if value > peaks[row, 0]:
        peaks[row, 0], peaks[row, 1], peaks[row, 2] = value, start, end
