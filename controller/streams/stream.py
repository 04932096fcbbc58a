"""A stream, and the answer that it gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import NamedTuple, Self

from ..model.errors import InputError, whole_number
from ..model.network import Network
from ..model.requests import Request, Requests, first_fault

MAX_STEPS = 2**48  # in a period or a deadline
MAX_DEPTH = 16_384  # beats in a queue, and so in a frame

Pair = tuple[int, int]


def _exact(name: str, value: object, most: int) -> Fraction:
    """A float stands for the simplest fraction that it is near, so that 1 / 3 is a third."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 1 / MAX_STEPS <= value <= most:  # type: ignore[operator]
        raise InputError(f"{name} must be a number above 0 and at most {most:,}, not {value}")
    if hasattr(value, "denominator"):
        return Fraction(int(value.numerator), int(value.denominator))  # type: ignore[attr-defined]
    if float(value) < 1:
        return 1 / Fraction(1 / float(value)).limit_denominator()
    return Fraction(float(value)).limit_denominator()


@dataclass(frozen=True)
class Stream:
    """A frame of up to `beats` beats from `src` to `dst`, at most once every `period` steps.

    The period need not be whole: with 2.5, frames start 2 and 3 steps apart in turn. `deadline` is the most steps
    from a frame's first beat entering to its last beat leaving.
    """

    src: int
    dst: int
    period: int | Fraction
    deadline: int | None = None
    beats: int = 1
    name: str = ""

    def __post_init__(self) -> None:
        for name, least, most in (("src", 0, MAX_STEPS), ("dst", 0, MAX_STEPS), ("beats", 1, MAX_DEPTH)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least, most))
        if self.deadline is not None:
            object.__setattr__(self, "deadline", whole_number("deadline", self.deadline, 0, MAX_STEPS))
        period = _exact("period", self.period, MAX_STEPS)
        object.__setattr__(self, "period", period.numerator if period.denominator == 1 else period)
        if not isinstance(self.name, str):
            raise InputError(f"a stream's name must be text, not {self.name!r}")

    @classmethod
    def at_rate(cls, src: int, dst: int, rate: float | Fraction, deadline: int | None = None, name: str = "") -> Self:
        """Evenly paced single beats, `rate` of them a step."""
        return cls(src, dst, 1 / _exact("rate", rate, 1), deadline, name=name)

    @property
    def pair(self) -> Pair:
        return self.src, self.dst

    @cached_property
    def rate(self) -> Fraction:
        """The beats a step that it asks for."""
        return self.beats / Fraction(self.period)


def check_ends(stream: Stream, network: Network) -> None:
    if not isinstance(stream, Stream):
        raise InputError(f"stream must be a Stream, such as Stream(src=0, dst=1, period=8), not {stream!r}")
    in_range = stream.src < network.inputs and stream.dst < network.outputs
    is_plainly_legal = in_range and (network.is_crossbar or network.wraps)  # which spares thousands of slow checks
    if not is_plainly_legal and (fault := first_fault(Requests.of([Request(0, stream.src, stream.dst)]), network)):
        raise InputError(fault[1])
    if stream.src == stream.dst and not network.is_crossbar:
        raise InputError(f"src and dst are both {stream.src}, so the stream never enters {network}; leave it out")


@dataclass(frozen=True)
class Promise:
    """The answer to a stream: a guaranteed `rate` and a worst-case `latency`, or the `reason` for refusing it.

    The rate is in beats a step. The latency is in steps, from the handshake of a frame's first beat at the input
    to that of its last beat at an output that is ready.
    """

    stream: Stream
    rate: Fraction | None = None
    latency: int | None = None
    reason: str | None = None

    @property
    def admitted(self) -> bool:
        return self.reason is None


def position_of(leaving: Stream | Promise, promises: Sequence[Promise]) -> int:
    """Where in `promises` the argument of a schedule's `remove` is. Of equal streams, the newest leaves first."""
    if not isinstance(leaving, Stream | Promise):
        raise InputError(f"stream must be a Stream or the Promise that it was given, not {leaving!r}")
    if isinstance(leaving, Promise) and not leaving.admitted:
        raise InputError(f"{leaving.stream} is not in the schedule, because it was refused")
    for position in reversed(range(len(promises))):
        if leaving in (promises[position], promises[position].stream):
            return position
    raise InputError(f"{leaving} is not in the schedule; pass one of its `promises`")


class Slot(NamedTuple):
    """A beat may enter the fabric at this `step` of every turn of the table, and then makes these `moves`."""

    step: int
    moves: str
