"""What a pair's policer is set to, and how long its frames can wait. docs/guarantees.md derives these."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

from ..stream import Stream

RATE_BITS = 16
FULL_RATE = 2**RATE_BITS  # a beat in every cycle
PIPELINE = 5  # the cycles that an idle switch adds to receiving a frame and sending it, with block RAM
# In beats: one is not yet paid for when the next frame is granted, and rounding can bring two credits early.
_OVERDRAFT = 3


class Policing(NamedTuple):
    """A policer's settings. The default ones switch it off.

    The pair earns `rate` / 65,536 credits a cycle, saves up to `savings` of them while it is idle, and pays one for
    each beat that goes first. Only frames of up to `beats` beats may go first. Of two pairs, the lower `rank` wins.
    """

    rate: int = 0
    savings: int = 0
    beats: int = 0
    rank: int = 0


class Ahead(NamedTuple):
    """In any t cycles, the pairs that outrank another send at most `burst` + t × `rate` / 65,536 beats before it."""

    burst: int = 0
    rate: int = 0


@dataclass(frozen=True)
class PairLoad:
    """The streams of one pair. In any t cycles they bring at most `burst` beats, and t times their rates."""

    streams: tuple[Stream, ...]
    burst: int
    policing: Policing

    @classmethod
    def of(cls, streams: Sequence[Stream]) -> Self:
        # A period that is not whole is rounded down now and then, which brings a frame up to a cycle early.
        early = sum(stream.rate for stream in streams if isinstance(stream.period, Fraction))
        burst = sum(stream.beats for stream in streams) + math.ceil(early)
        # A short frame ends sooner after its start than a long one, and must find its credit earned already.
        savings = max(burst - stream.beats + math.ceil(stream.rate * (stream.beats - 1)) for stream in streams)
        rate = math.ceil(sum(stream.rate for stream in streams) * FULL_RATE)
        savings += rate >= FULL_RATE  # a fresh start costs a cycle, which only a full rate cannot make up
        return cls(tuple(streams), burst, Policing(rate, savings, max(stream.beats for stream in streams)))

    @property
    def ahead(self) -> Ahead:
        """The most that the policer lets go first, whatever the pair sends."""
        return Ahead(self.policing.savings + self.policing.beats + _OVERDRAFT, self.policing.rate)

    def latencies(self, max_frame: int, ahead: Ahead) -> list[int]:
        """For each stream, the most cycles from a frame's first beat entering to its last beat leaving."""
        work = max_frame + self.burst + ahead.burst
        spare_rate = FULL_RATE - ahead.rate
        return [2 * s.beats + PIPELINE + (work - s.beats) * FULL_RATE // spare_rate for s in self.streams]

    def backlog(self, latencies: Sequence[int]) -> int:
        """The queue depth that holds every frame that can be under way at once, and that counts the savings."""
        under_way = (s.beats * -(-(most + 1) // s.period) for s, most in zip(self.streams, latencies, strict=True))
        return max(sum(under_way), self.policing.savings)


def together(loads: Sequence[PairLoad]) -> Ahead:
    return Ahead(sum(load.ahead.burst for load in loads), sum(load.ahead.rate for load in loads))
