"""A schedule as the hardware holds it: for each input, an entry a row."""

import zlib
from typing import NamedTuple, Self

import numpy as np
from amaranth.lib import data

from ...headers.routed import RoutedSwitch
from ...support.bits import from_words, width_for, words_for
from ...support.columns import texts
from ..schedule import Schedule
from .register_map import WORD_BITS


def entry_layout(switch: RoutedSwitch) -> data.StructLayout:
    """On a crossbar whose routes have no choices, the output's number is the whole header."""
    fields = {"valid": 1, "dst": width_for(switch.network.outputs - 1)}
    has_header = switch.free or switch.max_wait or switch.network.wraps
    return data.StructLayout(fields | ({"header": switch.header.size} if has_header else {}))


def entry_words(switch: RoutedSwitch, entry: int) -> list[int]:
    """In the order that the `ENTRY` register takes them."""
    count = words_for(entry_layout(switch).size)
    return [(entry >> word * WORD_BITS) % 2**WORD_BITS for word in reversed(range(count))]


class TableImage(NamedTuple):
    """`entries[src][row]`, 0 where the input rests. Input `src` reads a row `src` cycles after input 0 does.

    On a crossbar a row is so one colour: its packets are always the same number of links from the corner, and meet
    no other row's unless they wait. `open[src]` has a bit for each output that the input has a stream to.
    """

    entries: list[list[int]]
    open: list[int]

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        ports, layout = schedule.network.inputs, entry_layout(schedule.switch)
        table = cls([[0] * schedule.slots for _ in range(ports)], [0] * ports)
        for (src, dst), slots in schedule.table.items():
            table.open[src] |= 1 << dst
            headers = [0] * len(slots)
            if "header" in layout.members:
                words = schedule.switch.encode(np.full(len(slots), dst), texts([slot.moves for slot in slots]))
                headers = [from_words(header) << layout["header"].offset for header in words]
            plain = layout.const({"valid": 1, "dst": dst}).as_bits()
            for slot, header in zip(slots, headers, strict=True):
                table.entries[src][(slot.step - src) % schedule.slots] = plain | header
        return table

    @property
    def length(self) -> int:
        return len(self.entries[0])

    @property
    def checksum(self) -> int:
        return zlib.crc32(repr(self.entries).encode())
