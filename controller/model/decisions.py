"""What the controller answers: one decision a request."""

from collections.abc import Iterator
from dataclasses import InitVar, dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Self

import numpy as np

from ..support.bits import from_words
from ..support.columns import Array, Rows

if TYPE_CHECKING:
    from ..headers.base import Switch

UNKNOWN = -1
QUEUE = "q"  # the move of a packet that waits at its source, outside the network


class Reason(StrEnum):
    """Why a request is not admitted or a packet was dropped. The values are the words in the outcomes file."""

    PENDING = "pending"
    IMPOSSIBLE_DEADLINE = "impossible deadline"
    NO_ROOM = "no room"
    TOO_DEAR = "too dear"
    DECLINED = "declined"
    INPUT_FULL = "input full"
    LEFT_OUT = "left out"
    IPP = "ipp"
    NO_ROOM_TO_BEND = "no room to bend"
    OTHER_CLASS = "other class"
    OTHER_QUADRANT = "other quadrant"
    FILTERED = "B + c filter"
    SPARSIFIED = "sparsified"
    QUARTER_LOAD = "quarter load"
    I_ROUTING = "I-routing"
    LATE = "late"
    NO_SUCH_LINK = "no such link"
    PREEMPTED_ON_TRACK_1 = "preempted on track 1"
    PREEMPTED_ON_TRACK_3 = "preempted on track 3"
    MISSED_BEND = "missed its bend"

    __repr__ = str.__repr__


@dataclass(frozen=True)
class Decision:
    """A request, rejected with a `reason` or admitted with the `header` to inject it under.

    `moves` and `arrival` are promises, and are None where the nodes choose the route; `sketch` is then the
    sketch path, a letter a tile border, if the algorithm has one. A request whose source is its destination is
    admitted with no moves and no header, since it never enters the fabric.

    `time` is the step at which to inject the packet. That is the request's own, unless it is `queued` at its source.
    """

    time: int
    src: int
    admitted: bool
    reason: Reason | None
    header: int | None
    moves: str | None
    arrival: int | None
    sketch: str | None
    switch: InitVar["Switch | None"] = None  # the header's; no field, so that a decision stays plain data

    def __post_init__(self, switch: "Switch | None") -> None:
        object.__setattr__(self, "switch", switch)

    @property
    def final(self) -> bool:
        """False while a controller that looks ahead has yet to decide; `Controller.settle` gives the answer."""
        return self.reason != Reason.PENDING

    @property
    def queued(self) -> int:
        """The steps that the packet waits at its source: the `q`s with which its moves start."""
        return (self.moves or "").count(QUEUE)


@dataclass(eq=False)
class Decisions(Rows[Decision]):
    """Decisions as columns. Its rows are `Decision`s.

    `reason`, `moves` and `sketch` are byte strings, empty for none; `arrival` is -1 where there is no promise;
    `header` has a row of 32-bit words a request, low word first.
    """

    time: Array
    src: Array
    reason: Array
    header: Array
    moves: Array
    arrival: Array
    sketch: Array

    def __post_init__(self) -> None:
        self.switch: Switch | None = None  # the controller sets it

    @property
    def admitted(self) -> Array:
        return np.asarray(self.reason == b"")

    @property
    def final(self) -> Array:
        return np.asarray(self.reason != Reason.PENDING.encode())

    @property
    def queued(self) -> Array:
        return np.strings.count(self.moves, QUEUE.encode())

    @property
    def enters(self) -> Array:
        """Which requests become packets in the fabric."""
        return self.admitted & (self.arrival != self.time)

    def take(self, rows: Array | slice) -> Self:
        part = super().take(rows)
        part.switch = self.switch
        return part

    def __iter__(self) -> Iterator[Decision]:
        for row, time in enumerate(map(int, self.time)):
            arrival, reason = int(self.arrival[row]), self.reason[row].decode()
            yield Decision(
                time=time,
                src=int(self.src[row]),
                admitted=not reason,
                reason=Reason(reason) if reason else None,
                header=None if reason or arrival == time else from_words(self.header[row]),
                moves=None if arrival == UNKNOWN else self.moves[row].decode(),
                arrival=None if arrival == UNKNOWN else arrival,
                sketch=self.sketch[row].decode() or None,
                switch=self.switch,
            )
