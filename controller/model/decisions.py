"""What the controller answers: one decision a request."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.bits import from_words
from ..support.columns import Array, Columns

UNKNOWN = -1


@dataclass(frozen=True)
class Decision:
    """A request, rejected with a `reason` or admitted with the `header` to inject it under.

    `moves` and `arrival` are promises, and are None where the nodes choose the route; `sketch` is then the
    sketch path, a letter a tile border, if the algorithm has one. A request whose source is its destination is
    admitted with no moves and no header, since it never enters the fabric.
    """

    time: int
    src: int
    admitted: bool
    reason: str | None
    header: int | None
    moves: str | None
    arrival: int | None
    sketch: str | None


@dataclass(eq=False)
class Decisions(Columns):
    """Decisions as columns. Index it, or loop over it, for `Decision`s.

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

    @property
    def admitted(self) -> Array:
        return np.asarray(self.reason == b"")

    @property
    def enters(self) -> Array:
        """Which requests become packets in the fabric."""
        return self.admitted & (self.arrival != self.time)

    def __getitem__(self, row: int) -> Decision:
        time, arrival, reason = int(self.time[row]), int(self.arrival[row]), self.reason[row].decode()
        return Decision(
            time=time,
            src=int(self.src[row]),
            admitted=not reason,
            reason=reason or None,
            header=None if reason or arrival == time else from_words(self.header[row]),
            moves=None if arrival == UNKNOWN else self.moves[row].decode(),
            arrival=None if arrival == UNKNOWN else arrival,
            sketch=self.sketch[row].decode() or None,
        )

    def __iter__(self) -> Iterator[Decision]:
        return (self[row] for row in range(len(self)))
