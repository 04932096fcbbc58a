"""The serial link's protocol, defined once for the gateware and the driver. docs/link.md describes it."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data

from ..headers.base import Switch
from ..support.bits import width_for
from ..support.columns import Array

if TYPE_CHECKING:
    import enum  # Amaranth's, which adds `shape`, has no types
else:
    from amaranth.lib import enum

VERSION = 1
DEFAULT_BAUD = 115_200
BITS_PER_BYTE = 10  # on the wire: start, eight of data, stop

FLAG, ESCAPE, ESCAPE_MASK = 0x7E, 0x7D, 0x20
HEADER_BYTES, CRC_BYTES, FRAME_BYTES = 3, 4, 2_048
MAX_BODY = FRAME_BYTES - HEADER_BYTES - CRC_BYTES
TAG_BITS = 16

STAMP_BITS = 12  # an event carries only the low bits of its step
ADVANCE_BITS = 6


class Ask(enum.Enum, shape=8):
    """What a frame from the host wants."""

    IDENTIFY = 0x00
    RUN = 0x01
    CONTINUE = 0x02


class Answer(enum.Enum, shape=8):
    """What a frame from the board says. No value is an `Ask`, so an echo is never taken for an answer."""

    IDENTITY = 0x80
    DONE = 0x81
    MORE = 0x82
    REFUSED = 0x83


class Opcode(enum.Enum, shape=2):
    RESET = 0
    INJECT = 1
    ADVANCE = 2
    COUNT = 3


ASK_HEADER = data.StructLayout({"kind": Ask, "tag": TAG_BITS})
ANSWER_HEADER = data.StructLayout({"kind": Answer, "tag": TAG_BITS})
COUNTERS = data.StructLayout(
    {"steps": 32, "injected": 32, "delivered": 32, "dropped": 32, "corrupt_frames": 16, "repeated_frames": 16}
)


def bytes_in(layout: data.Layout) -> int:
    return -(-layout.size // 8)


def pack(layout: data.StructLayout, **values: int) -> bytes:
    """The values, which must fit their fields, low byte first."""
    return sum(value << layout[name].offset for name, value in values.items()).to_bytes(bytes_in(layout), "little")


def unpack(layout: data.StructLayout, raw: bytes) -> dict[str, int]:
    bits = int.from_bytes(raw, "little")
    return {name: bits >> field.offset & (1 << field.width) - 1 for name, field in layout}


def _describe(layout: data.StructLayout) -> str:
    return " ".join(f"{name}:{Shape.cast(field.shape).width}" for name, field in layout)


@dataclass(frozen=True)
class Protocol:
    """The parts that depend on the fabric: its commands, its events and its identity."""

    switch: Switch
    width: int

    @cached_property
    def first_input(self) -> Array:
        """Local inputs are numbered through the whole fabric; this has each node's first, and last their count."""
        return np.concatenate([[0], np.cumsum(self.switch.slots.local_inputs)])

    @cached_property
    def commands(self) -> dict[Opcode, data.StructLayout]:
        operands: dict[Opcode, dict[str, int]] = {
            Opcode.RESET: {"watch": 1, "settings": self.switch.settings_layout.size},
            Opcode.INJECT: {
                "input": width_for(max(0, self.first_input[-1] - 1)),
                "header": self.switch.header.size,
                "payload": self.width,
            },
            Opcode.ADVANCE: {"steps": ADVANCE_BITS},
            Opcode.COUNT: {},
        }
        return {opcode: data.StructLayout({"opcode": Opcode} | members) for opcode, members in operands.items()}

    @cached_property
    def event(self) -> data.StructLayout:
        tap = width_for(max(0, len(self.switch.slots.taps) - 1))
        return data.StructLayout({"kind": 2, "tap": tap, "stamp": STAMP_BITS, "payload": self.width})

    def command(self, opcode: Opcode, **operands: int) -> bytes:
        return pack(self.commands[opcode], opcode=opcode.value, **operands)

    def advance(self, steps: int) -> bytes:
        most = 2**ADVANCE_BITS - 1
        whole, rest = divmod(steps, most)
        last = self.command(Opcode.ADVANCE, steps=rest) if rest else b""
        return self.command(Opcode.ADVANCE, steps=most) * whole + last

    @cached_property
    def identity(self) -> dict[str, Any]:
        """All that host and bitstream must agree on."""
        switch, network = self.switch, self.switch.network
        built_in = [field.name for field in fields(switch) if field.repr and field.name != "network"]
        return {
            "protocol": VERSION,
            "network": str(network),
            "buffer": network.buffer,
            "capacity": network.capacity,
            "width": self.width,
            "switch": switch.name,
            "parameters": {name: str(getattr(switch, name)) for name in built_in},
            "header": _describe(switch.header),
            "settings": _describe(switch.settings_layout),
        }

    @property
    def identity_bytes(self) -> bytes:
        return json.dumps(self.identity, separators=(",", ":")).encode("ascii")
