"""netrace's binary traces, replayed by cycle."""

import struct
from collections.abc import Iterator

import numpy as np

from ...model.requests import MAX_TIME
from ...support.columns import Array
from ...tables.source import CHUNK, Source
from ...tables.units import STEPS
from ..rows import Reading, Rows

_HEADER = struct.Struct("<4sf30sBxQQII8x")
_REGION_BYTES = 24
_PACKET = np.dtype(
    [("cycle", "<u8"), ("id", "<u4"), ("address", "<u4")]
    + [(name, "u1") for name in ("type", "src", "dst", "node_types", "dependencies")]
)
_DEPENDENCY_BYTES = 4
_DATA_TYPES = (2, 3, 4, 6, 16, 30)
_DATA_BYTES, _CONTROL_BYTES = 72, 8


def read_netrace(source: Source, reading: Reading) -> Iterator[Rows]:
    reading.format, reading.tally.unit = "netrace", "packet"
    nodes, promised = _read_header(source, reading)
    data = b""
    while chunk := source.read(CHUNK):
        packets, data = _whole_packets(data + chunk)
        if not len(packets):
            continue
        place = reading.rows + 1 + np.arange(len(packets))
        reading.rows += len(packets)
        damaged = (np.maximum(packets["src"], packets["dst"]) >= nodes) | (packets["cycle"] > MAX_TIME)
        if damaged.any():
            packet = packets[damaged.argmax()]
            cause = f"node {packet['src']} to {packet['dst']} at cycle {packet['cycle']} cannot be, with {nodes} nodes"
            raise reading.error(int(place[damaged.argmax()]), f"{cause}; the file is damaged, so copy it again")
        reading.tally.count("dependencies_ignored", None, int(packets["dependencies"].sum(dtype=np.int64)))
        time = reading.clock.split_many(packets["cycle"].astype(np.int64), STEPS)
        size = np.where(np.isin(packets["type"], _DATA_TYPES), _DATA_BYTES, _CONTROL_BYTES)
        yield Rows.of(place, time, packets["src"], packets["dst"], size=size)
    if data or reading.rows < promised:
        cause = f"the file is cut short at byte {source.offset}; its header counts {promised:,} packets. Copy it again"
        raise reading.error(reading.rows + 1, cause)
    if reading.rows > promised:
        reading.tally.remark(f"The header counts {promised:,} packets, but the file has {reading.rows:,}.")


def _read_header(source: Source, reading: Reading) -> tuple[int, int]:
    """How many nodes and packets there are."""

    def take(count: int) -> bytes:
        if len(data := source.read(count)) < count:
            raise reading.error(None, f"the netrace header is cut short at byte {source.offset}; copy the file again")
        return data

    _, version, _, nodes, _, packets, notes, regions = _HEADER.unpack(take(_HEADER.size))
    if version != 1:
        raise reading.error(None, f"byte 4 gives netrace version {version:g}, and gridbar reads version 1")
    rest = notes + regions * _REGION_BYTES
    while rest:
        rest -= len(take(min(rest, CHUNK)))
    return nodes or 256, packets


def _whole_packets(data: bytes) -> tuple[Array, bytes]:
    """The packets that lie wholly in `data`, and the bytes after them."""
    starts, start, size, length = [], 0, _PACKET.itemsize, len(data)
    while start + size <= length and (end := start + size + _DEPENDENCY_BYTES * data[start + size - 1]) <= length:
        starts.append(start)
        start = end
    positions = np.array(starts, dtype=np.int64)[:, None] + np.arange(size)
    return np.frombuffer(data, dtype=np.uint8)[positions].ravel().view(_PACKET), data[start:]
