"""What the tracks switch reads from the sketch path in a header."""

from collections.abc import Sequence

from amaranth.hdl import Module, Value

from .base import any_of, named


class Sketch:
    """The borders ahead of one packet, from a bit vector for each link axis. The direction after those is waiting."""

    def __init__(self, m: Module, name: str, planes: Sequence[Value]) -> None:
        self._m, self._name, self._wait = m, name, len(planes)
        self.planes, self._links = [planes[0]], planes[0]
        for axis, plane in enumerate(planes[1:], 1):  # a border that two axes claim goes to the lower
            self.planes.append(named(m, f"borders{name}_{axis}", plane & ~self._links))
            self._links = named(m, f"links{name}_{axis}", plane | self._links)
        self.is_empty = named(m, f"empty{name}", self._links == 0)

    def _has_gap(self, bits: Value) -> Value:
        """Whether a zero lies below the highest one."""
        return (bits >> 1 & ~bits).any()

    def leaves_by(self, direction: int) -> Value:
        """Whether the next border lies in `direction`: the exit side of the present tile."""
        return ~self._links[0] & ~self.is_empty if direction == self._wait else self.planes[direction][0]

    def crosses(self, direction: int) -> Value:
        """Whether any border ahead lies in `direction`."""
        return self._has_gap(self._links) if direction == self._wait else self.planes[direction].any()

    def last_segment(self, direction: int) -> Value:
        """Whether every border ahead lies in `direction`."""
        return ~any_of([self.crosses(other) for other in range(self._wait + 1) if other != direction])

    def interval_end(self, direction: int) -> list[Value]:
        """A one for each of the next borders that lie in `direction`, and then whether later ones do too.

        If none does, the segment ends at the entry side of a tile; otherwise anywhere in that tile.
        """
        m, name, waits = self._m, f"{self._name}_{direction}", direction == self._wait
        along = named(m, f"along{name}", ~self._links) if waits else self.planes[direction]
        carried = (along + 1)[: len(along)]  # adding one clears just the lowest run of ones
        run = named(m, f"run{name}", along & ~carried)
        resumes = self._has_gap(self._links | run) if waits else along != run
        return [run, named(m, f"resumes{name}", resumes)]
