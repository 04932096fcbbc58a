"""pcap and pcapng captures.

dpkt's classes decode every header. Its `Reader`s are not used: they round times to floats, ignore all interfaces
but the first, and take a file that is cut short for a whole one.
"""

import struct
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from dpkt import UnpackError, pcap, pcapng

from ...model.errors import InputError
from ...tables.source import Source
from ..rows import BATCH, Reading, Rows
from .frames import LINK_TYPES, addresses, fixed_header

MAX_BLOCK = 1 << 26  # bytes

_SECTION = pcapng.PCAPNG_BT_SHB.to_bytes(4)
_PACKET_START = 28  # in a block


class _Packet(NamedTuple):
    seconds: Fraction | None
    link_type: int
    frame: bytes
    size: int


class _Interface(NamedTuple):
    link_type: int
    ticks_a_second: int
    offset: int


def read_capture(source: Source, reading: Reading) -> Iterator[Rows]:
    reading.format, reading.tally.unit = "pcapng" if source.peek(4) == _SECTION else "pcap", "packet"
    reading.clock.from_earliest = True
    rows = _rows(_pcapng(source) if reading.format == "pcapng" else _pcap(source), reading)
    while True:
        try:
            batch = list(islice(rows, BATCH))
        except _Damage as error:
            raise reading.error(reading.rows + 1, f"{error}; copy the file again, or repair it with editcap") from None
        if not batch:
            return
        place, time, rest, src, dst, size = np.array(batch, dtype=np.int64).T
        yield Rows.of(place, (time, rest), src, dst, size=size)


def _rows(packets: Iterator[_Packet], reading: Reading) -> Iterator[tuple[int, ...]]:
    time: tuple[int, int] | None = None
    untimed: list[tuple[int, ...]] = []
    unknown: tuple[int, int] | None = None
    for packet in packets:
        reading.rows = place = reading.rows + 1
        if packet.link_type not in LINK_TYPES:
            unknown = unknown or (place, packet.link_type)
            reading.tally.count("unknown_link", place)
            continue
        if packet.seconds is None:
            reading.tally.count("no_timestamp", place)
        else:
            try:
                time = reading.clock.split(packet.seconds, "s")
            except InputError as error:
                raise reading.error(place, f"its time {error}") from None
        if ends := addresses(packet.link_type, packet.frame):
            untimed.append((place, *map(reading.endpoints.code, ends), packet.size))
        else:
            reading.tally.count("no_address", place)
        if time is not None:
            yield from ((row[0], *time, *row[1:]) for row in untimed)
            untimed.clear()
    if unknown and time is None and not untimed:
        raise reading.error(unknown[0], f"link type {unknown[1]} is unknown; export the packets as CSV in Wireshark")
    if untimed:
        raise reading.error(None, "no packet has a time; capture again with timestamps")


class _Damage(Exception):
    """The bytes are not a whole capture."""


def _take(source: Source, count: int) -> bytes:
    if count > MAX_BLOCK:
        raise _Damage(
            f"a length of {count:,} bytes near byte {source.offset} is over the limit of {MAX_BLOCK >> 20} MiB"
        )
    if len(data := source.read(count)) < count:
        raise _Damage(f"the file is cut short at byte {source.offset}")
    return data


def _pcap(source: Source) -> Iterator[_Packet]:
    data = _take(source, pcap.FileHdr.__hdr_len__)
    magic = pcap.FileHdr(data).magic
    header = pcap.FileHdr(data) if data[0] == 0xA1 else pcap.LEFileHdr(data)
    record = pcap.MAGIC_TO_PKT_HDR[magic]
    ticks = 10**9 if header.magic == pcap.TCPDUMP_MAGIC_NANO else 10**6
    link_type = header.linktype & 0xFFFF  # the high bits describe the frames' checksums
    while source.peek(1):
        packet = record(_take(source, record.__hdr_len__))
        if packet.tv_usec > ticks or not packet.len:
            raise _Damage(f"the record at byte {source.offset - record.__hdr_len__} is damaged")
        seconds = Fraction(packet.tv_sec * ticks + packet.tv_usec, ticks)
        yield _Packet(seconds, link_type, _take(source, packet.caplen), packet.len)


def _pcapng(source: Source) -> Iterator[_Packet]:
    order = "<"
    interfaces: list[_Interface] = []
    while source.peek(1):
        start, block = source.offset, _take(source, 12)
        try:
            if block.startswith(_SECTION):
                order = {pcapng.BYTE_ORDER_MAGIC: ">", pcapng.BYTE_ORDER_MAGIC_LE: "<"}[int.from_bytes(block[8:])]
                interfaces = []
            kind, length = struct.unpack_from(order + "II", block)
            block += _take(source, max(0, length - len(block)))
            if length != len(block) or length % 4 or block[4:8] != block[-4:]:
                raise UnpackError
            if kind == pcapng.PCAPNG_BT_IDB:
                interfaces.append(_interface(block, order))
            elif packet := _packet(kind, block, order, interfaces):
                yield packet
        except (UnpackError, struct.error, LookupError):
            raise _Damage(f"the block at byte {start} is damaged") from None


def _decoded(name: str, order: str, data: bytes) -> Any:
    """The fixed fields alone: dpkt's own decoding of options fails on a comment that is not UTF-8."""
    return fixed_header(getattr(pcapng, name + "LE" * (order == "<")), data)


def _interface(block: bytes, order: str) -> _Interface:
    options, at = {}, 16
    while at + 4 < len(block) and (option := _decoded("PcapngOption", order, block[at : at + 4])).code:
        options[option.code] = block[at + 4 : at + 4 + option.len]
        at += 4 + option.len + -option.len % 4
    link_type = _decoded("InterfaceDescriptionBlock", order, block).linktype
    resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    (offset,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return _Interface(link_type, 2 ** (resolution - 128) if resolution >= 128 else 10**resolution, offset)


def _packet(kind: int, block: bytes, order: str, interfaces: list[_Interface]) -> _Packet | None:
    if kind == pcapng.PCAPNG_BT_SPB:
        (size,) = struct.unpack_from(order + "I", block, 8)
        return _Packet(None, interfaces[0].link_type, block[12:-4][:size], size)
    if kind not in (pcapng.PCAPNG_BT_EPB, pcapng.PCAPNG_BT_PB):
        return None
    packet = _decoded("EnhancedPacketBlock" if kind == pcapng.PCAPNG_BT_EPB else "PacketBlock", order, block)
    if packet.caplen > len(block) - packet.__hdr_len__:
        raise UnpackError
    link_type, ticks_a_second, offset = interfaces[packet.iface_id]
    seconds = offset + Fraction(packet.ts_high << 32 | packet.ts_low, ticks_a_second)
    return _Packet(seconds, link_type, block[_PACKET_START : _PACKET_START + packet.caplen], packet.pkt_len)
