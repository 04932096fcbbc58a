"""Headers as bits: between an Amaranth layout's fields and arrays of 32-bit words, low word first."""

from collections.abc import Iterable, Iterator

import numpy as np
from amaranth.hdl import Shape
from amaranth.lib import data

from ..model.errors import GridbarError
from .columns import Array
from .jit import compilable, compiled

WORD = 32
_WORD_MASK = 2**WORD - 1


def words_for(bits: int) -> int:
    return max(1, -(-bits // WORD))


def width_for(most: int) -> int:
    """The bits that hold 0 to `most`; at least one, since Verilog has no empty vector."""
    return max(1, int(most).bit_length())


def to_words(value: int, words: int) -> Array:
    return np.frombuffer(value.to_bytes(4 * words, "little"), dtype="<u4")


def rows_of_words(values: Iterable[int], words: int) -> Array:
    return np.array([to_words(value, words) for value in values], dtype=np.uint32).reshape(-1, words)


def from_words(words: Array) -> int:
    return int.from_bytes(words.astype("<u4").tobytes(), "little")


def _leaves(layout: data.Layout, base: int) -> Iterator[tuple[int, int]]:
    for _, field in layout:
        if isinstance(field.shape, data.Layout):
            yield from _leaves(field.shape, base + field.offset)
        else:
            yield base + field.offset, Shape.cast(field.shape).width


class Codec:
    """Sees a layout as a flat row of unsigned fields of at most 62 bits; an array gives a field an element."""

    def __init__(self, layout: data.StructLayout) -> None:
        self.words = words_for(layout.size)
        self.leaves = np.array(list(_leaves(layout, 0)), dtype=np.int64).reshape(-1, 2)
        self.column = {name: int(np.searchsorted(self.leaves[:, 0], field.offset)) for name, field in layout}

    def blank(self, rows: int) -> Array:
        """Fields of zero, for the caller to fill by `column` and `pack`."""
        return np.zeros((rows, len(self.leaves)), dtype=np.int64)

    def pack(self, fields: Array) -> Array:
        headers = np.zeros((len(fields), self.words), dtype=np.uint32)
        row = _pack(np.ascontiguousarray(fields, dtype=np.int64), self.leaves, headers)
        if row >= 0:
            raise GridbarError(f"the fields {fields[row].tolist()} do not fit the header")
        return headers

    def unpack(self, headers: Array) -> Array:
        fields = self.blank(len(headers))
        _unpack(np.ascontiguousarray(headers, dtype=np.uint32), self.leaves, fields)
        return fields


@compiled
def _pack(fields: Array, leaves: Array, headers: Array) -> int:
    for row in range(len(fields)):
        for column in range(len(leaves)):
            value, offset = fields[row, column], leaves[column, 0]
            if value >> leaves[column, 1]:
                return row
            while value:
                headers[row, offset // WORD] |= (value << (offset % WORD)) & _WORD_MASK
                value >>= WORD - offset % WORD
                offset += WORD - offset % WORD
    return -1


@compilable
def unpack_one(header: Array, leaves: Array, fields: Array) -> None:
    for column in range(len(leaves)):
        offset, width = leaves[column, 0], leaves[column, 1]
        value, have = np.int64(0), 0
        while have < width:
            value |= (np.int64(header[(offset + have) // WORD]) >> ((offset + have) % WORD)) << have
            have += WORD - (offset + have) % WORD
        fields[column] = value & ((1 << width) - 1)


@compiled
def _unpack(headers: Array, leaves: Array, fields: Array) -> None:
    for row in range(len(headers)):
        unpack_one(headers[row], leaves, fields[row])
