"""From a file's rows to packets on a network: steps, ports, and the checks that need the whole file."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..model.network import AXES
from ..model.requests import MAX_TIME, Requests
from ..support.columns import Array, Columns
from .rows import BATCH, Reading, Rows
from .settings import MAX_EXPANSION

MAX_PIECES = 1_000_000  # packets from one row


@dataclass(eq=False)
class Messages(Columns):
    """Rows ready to be routed, each as `pieces` packets."""

    time: Array
    src: Array
    dst: Array
    deadline: Array
    pieces: Array

    def requests(self, first_id: int) -> Requests:
        columns = (np.repeat(column, self.pieces) for column in (self.time, self.src, self.dst, self.deadline))
        return Requests(np.arange(first_id, first_id + self.pieces.sum()), *columns)


def pieces_of(rows: Rows, reading: Reading) -> Array:
    packet_bytes, beat_bits = reading.settings.packet_bytes, reading.settings.beat_bits
    if beat_bits:
        return (-(-8 * rows.size.clip(max=MAX_PIECES * beat_bits) // beat_bits)).clip(1)
    return np.ones(len(rows), dtype=np.int64) if packet_bytes is None else (-(-rows.size // packet_bytes)).clip(1)


def check_pieces(rows: Rows, reading: Reading, added_before: int) -> int:
    """Refuse too large a split at once. Return how many packets splitting has added so far."""
    pieces = pieces_of(rows, reading)
    added = added_before + np.cumsum(pieces.clip(max=MAX_PIECES) - 1)
    for beyond, limit in (
        (pieces > MAX_PIECES, f"{MAX_PIECES:,} a row"),
        (added > MAX_EXPANSION, f"{MAX_EXPANSION:,}"),
    ):
        if beyond.any():
            cause = f"splitting makes more packets than the limit of {limit}; raise --packet-bytes"
            if reading.settings.beat_bits:
                cause = f"the frames have more beats than the limit of {limit}; raise --width, or shorten the trace"
            raise reading.error(int(rows.place[beyond.argmax()]), cause)
    return int(added[-1])


class Placer:
    """Call it with the rows in the file's order."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._latest = 0

    def __call__(self, rows: Rows) -> Iterator[Messages]:
        """The rows in parts of about a batch of packets."""
        reading, tally = self._reading, self._reading.tally
        rows = self._routable(rows)
        if not len(rows):
            return
        time = reading.clock.steps(rows.time, rows.time_rest)
        deadline = reading.clock.steps(rows.deadline, rows.deadline_rest)
        self._refuse(rows, (time < 0) | (time > MAX_TIME), "its time is beyond step 2^62; pass a longer --step")
        self._refuse(rows, deadline < 0, "the deadline is before the trace starts; write it as a time, not a length")
        src, src_folded = reading.endpoints.sources.ports_of(rows.src)
        dst, dst_folded = reading.endpoints.destinations.ports_of(rows.dst)
        pieces = pieces_of(rows, reading)
        latest = np.maximum.accumulate(time.clip(self._latest))
        self._latest = int(latest[-1])
        tally.count_where("out_of_order", rows.place, time < latest)
        tally.count_where("rounded", rows.place, rows.time_rest != reading.clock.origin[1])
        tally.count_where("folded", rows.place, src_folded | dst_folded)
        tally.count_where("deadline_before_time", rows.place, deadline < time)
        if not reading.settings.beat_bits:
            tally.count_where("split", rows.place, pieces > 1)
            tally.count("added_by_splitting", None, int(pieces.sum()) - len(rows))
        messages = Messages(time, src, dst, deadline, pieces)
        ends = np.cumsum(pieces)
        cuts = np.unique(ends.searchsorted(np.arange(0, ends[-1], 2 * BATCH), "right")).tolist()
        for start, stop in zip(cuts, [*cuts[1:], None], strict=True):
            yield messages.take(slice(start, stop))

    def _refuse(self, rows: Rows, faulty: Array, cause: str) -> None:
        if faulty.any():
            raise self._reading.error(int(rows.place[faulty.argmax()]), cause)

    def _routable(self, rows: Rows) -> Rows:
        network, endpoints = self._reading.network, self._reading.endpoints
        if network is None or network.is_crossbar or network.wraps:
            return rows
        src, dst = endpoints.ports_of(rows.src)[0], endpoints.ports_of(rows.dst)[0]
        backwards = np.array([axis[dst] < axis[src] for axis in network.coordinates.T])
        unroutable = np.logical_or.reduce(backwards)
        if not unroutable.any():
            return rows
        if not self._reading.settings.skip_unroutable:
            row = unroutable.argmax()
            names = [
                (endpoints.name(int(codes[row])), str(ports[row]))
                for codes, ports in ((rows.src, src), (rows.dst, dst))
            ]
            start, goal = (name if name == port else f"{name} (node {port})" for name, port in names)
            self._refuse(
                rows,
                unroutable,
                f"src {start} to dst {goal} runs backwards along {AXES[backwards[:, row].argmax()]}, and the links "
                f"of {network} only go up; use a crossbar, or pass --skip-unroutable to leave such rows out",
            )
        self._reading.tally.count_where("unroutable", rows.place, unroutable)
        return rows.take(~unroutable)
