"""The fast way through a table: whole blocks of plain digits, with no loop over rows."""

import numpy as np

from ...support.columns import Array
from .layout import SPACES

EMPTY = -1

_MOST_DIGITS = 18  # fewer than 2^62 has
# No quote, bracket or comment mark, so that a separator or a line end means just that.
_PLAIN = bytes(set(range(32, 127)) - set(b'"#%/([`~')) + b"\t\n"


def plain_columns(text: str, separator: str, width: int, wanted: list[int]) -> list[Array] | None:
    """The `wanted` columns of whole lines, `EMPTY` for an empty cell.

    None unless every line has `width` cells and the wanted ones hold only digits.
    """
    data = text.encode()
    if data.translate(None, _PLAIN):
        return None
    letters = np.frombuffer(data, dtype=np.uint8)
    line_ends = np.flatnonzero(letters == ord("\n"))
    if separator == SPACES:
        edges = np.flatnonzero(np.diff(letters > ord(" "), prepend=False))
        starts, ends = edges[::2], edges[1::2]
    else:
        ends = np.flatnonzero((letters == ord(separator)) | (letters == ord("\n")))
        starts = np.concatenate(([0], ends[:-1] + 1))
    if len(ends) != width * len(line_ends):
        return None
    if (ends[width - 1 :: width] > line_ends).any() or (starts[width::width] <= line_ends[:-1]).any():
        return None
    columns = []
    for column in wanted:
        values = _values(letters, starts[column::width], ends[column::width])
        if values is None:
            return None
        columns.append(values)
    return columns


def _values(letters: Array, starts: Array, ends: Array) -> Array | None:
    lengths, at = ends - starts, ends - 1
    shortest, longest = int(lengths.min()), int(lengths.max())
    if longest > _MOST_DIGITS:
        return None
    values: Array = np.zeros(len(ends), dtype=np.int32 if longest < 10 else np.int64)
    for place in range(longest):
        digits = letters.take(at) - np.uint8(ord("0"))
        if place >= shortest:
            digits *= lengths > place
        if digits.max() > 9:
            return None
        values += digits * values.dtype.type(10**place)
        at -= 1
    return values.astype(np.int64) if shortest else np.where(lengths, values, np.int64(EMPTY))
