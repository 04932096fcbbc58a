"""The endpoints of a captured frame: its IP addresses, or else its MAC addresses.

dpkt decodes single headers. The way from one to the next is here, since dpkt's stops at a frame that is cut short, at
tags in a cooked capture, and at IP options under MPLS.
"""

import ipaddress
import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import dpkt

Ends = tuple[bytes, bytes] | None

_IP_TYPES = (dpkt.ethernet.ETH_TYPE_IP, dpkt.ethernet.ETH_TYPE_IP6)
_VLAN_TYPES = (0x8100, 0x88A8, 0x9100, 0x9200)
_MPLS_TYPES = (0x8847, 0x8848)
_PPPOE_TYPE = 0x8864
_LONGEST_LENGTH = 1500  # up to here, Ethernet's type is a length
_PPP_TYPES = {0x21: _IP_TYPES[0], 0x57: _IP_TYPES[1], 0x281: _MPLS_TYPES[0], 0x283: _MPLS_TYPES[1]}
_SNAP = (b"\xaa\xaa\x03\0\0\0", b"\xaa\xaa\x03\0\0\xf8")
_CISCO_ADDRESSES = (b"\x0f", b"\x8f")
_MOST_TAGS = 16

_MANAGEMENT, _CONTROL, _DATA = range(3)  # the types of 802.11 frames
_NO_SENDER = (7, 12, 13)  # control frames: wrapper, clear to send, acknowledgement


def fixed_header(kind: Any, data: bytes) -> Any:
    """The fixed header alone, so that what a capture cut off behind it does no harm."""
    packet = kind.__new__(kind)
    dpkt.Packet.unpack(packet, data)
    return packet


def _raw_ip(data: bytes) -> Ends:
    kind = {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}.get(data[0] >> 4) if data else None
    if kind is None or len(data) < kind.__hdr_len__:
        return None
    packet = fixed_header(kind, data)
    return packet.src, packet.dst


def _by_type(kind: int, data: bytes) -> Ends:
    """The IP addresses in what follows an Ethernet type, under any tags and labels."""
    for _ in range(_MOST_TAGS):
        if kind in _VLAN_TYPES:
            kind, data = int.from_bytes(data[2:4]), data[4:]
        elif kind in _MPLS_TYPES and len(data) >= 4:
            is_last_label = data[2] & 1
            kind, data = _IP_TYPES[0] if is_last_label else kind, data[4:]
        elif kind <= _LONGEST_LENGTH and data.startswith(_SNAP):
            kind, data = int.from_bytes(data[6:8]), data[8:]
        elif kind == _PPPOE_TYPE:
            kind, data = _ppp_payload(data[6:])
        else:
            break
    return _raw_ip(data) if kind in _IP_TYPES else None


def _ethernet(frame: bytes) -> Ends:
    header = fixed_header(dpkt.ethernet.Ethernet, frame)
    return _by_type(header.type, header.data) or (header.src, header.dst)


def _cooked(kind: Any, frame: bytes) -> Ends:
    """Linux's `any` device keeps no destination MAC."""
    header = fixed_header(kind, frame)
    return _by_type(header.ethtype, header.data)


def _ppp_payload(frame: bytes) -> tuple[int, bytes]:
    frame = frame.removeprefix(b"\xff\x03")
    length = 1 if frame and frame[0] & 1 else 2  # a protocol's number may be compressed to its odd last byte
    return _PPP_TYPES.get(int.from_bytes(frame[:length]), -1), frame[length:]


def _cisco(frame: bytes) -> Ends:
    return _by_type(int.from_bytes(frame[2:4]), frame[4:])


def _ppp(frame: bytes) -> Ends:
    return _cisco(frame) if frame.startswith(_CISCO_ADDRESSES) else _by_type(*_ppp_payload(frame))


def _wireless(frame: bytes, padded: bool = False) -> Ends:
    if len(frame) < 16:
        return None
    kind, subtype, flags = frame[0] >> 2 & 3, frame[0] >> 4, frame[1]
    first, second, third, fourth = (frame[at : at + 6] for at in (4, 10, 16, 24))
    if kind != _DATA:
        return (second, first) if kind == _MANAGEMENT or (kind == _CONTROL and subtype not in _NO_SENDER) else None
    to_system, from_system, encrypted, ordered = (bool(flags & bit) for bit in (0x01, 0x02, 0x40, 0x80))
    has_qos = bool(subtype & 8)
    length = 24 + 6 * (to_system and from_system) + 2 * has_qos + 4 * (has_qos and ordered)  # the last is HT control
    if len(frame) < length:
        return None
    src = (fourth if to_system else third) if from_system else second
    body = frame[length + (-length % 4 if padded else 0) :]
    if has_qos and not body.startswith(_SNAP):
        body = body[14:]  # an aggregate's first part has a header of its own
    return (None if encrypted else _by_type(0, body)) or (src, third if to_system else first)


def _radiotap(frame: bytes) -> Ends:
    length, present = struct.unpack_from("<HI", frame, 2)
    at = 8
    while struct.unpack_from("<I", frame, at - 4)[0] >> 31:  # another word of presence bits follows
        at += 4
    if present & 1:  # the timer, aligned to 8 bytes, stands before the flags
        at += -at % 8 + 8
    flags = struct.unpack_from("B", frame, at)[0] if present & 2 else 0
    return _wireless(frame[length:], padded=bool(flags & 0x20))


_DECODERS: dict[tuple[int, ...], Callable[[bytes], Ends]] = {
    (1,): _ethernet,
    (0, 108): lambda frame: _raw_ip(frame[4:]),  # loopback
    (12, 14, 101, 228, 229): _raw_ip,
    (9, 50): _ppp,
    (104,): _cisco,
    (113,): lambda frame: _cooked(dpkt.sll.SLL, frame),
    (276,): lambda frame: _cooked(dpkt.sll2.SLL2, frame),
    (105,): _wireless,
    (127,): _radiotap,
}
LINK_TYPES = {link_type: decoder for link_types, decoder in _DECODERS.items() for link_type in link_types}


def addresses(link_type: int, frame: bytes) -> tuple[str, str] | None:
    """The source and destination as Wireshark writes them, or None if the frame does not have both."""
    try:
        ends = LINK_TYPES[link_type](frame)
    except (dpkt.UnpackError, struct.error):
        return None
    return ends and (_written(ends[0]), _written(ends[1]))


@lru_cache(maxsize=65_536)
def _written(address: bytes) -> str:
    return address.hex(":") if len(address) == 6 else str(ipaddress.ip_address(address))
