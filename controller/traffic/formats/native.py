"""Writing the native trace: CSV of `time,src,dst,deadline`."""

from collections.abc import Iterable

import numpy as np

from ...model.requests import NO_DEADLINE, Requests
from ...support.columns import Array
from ...support.files import PathLike, output_file

HEADER = b"time,src,dst,deadline\n"


def write_trace(path: PathLike, batches: Iterable[Requests]) -> int:
    """Write the batches as a native trace, whole or not at all, and return the number of requests.

    `-` is standard output, and a name that ends in .gz, .bz2 or .xz is compressed.
    """
    count = 0
    with output_file(path) as file:
        file.write(HEADER)
        for batch in batches:
            file.write(_lines(batch))
            count += len(batch)
    return count


def _lines(batch: Requests) -> bytes:
    deadline = np.where(batch.deadline == NO_DEADLINE, -1, batch.deadline)
    cells = [_cells(column, ",") for column in (batch.time, batch.src, batch.dst)]
    letters = np.concatenate([*cells, _cells(deadline, "\n")]).T
    return letters.tobytes().replace(b"\0", b"")


def _cells(values: Array, end: str) -> Array:
    """`[place, row]`: the digits of each value after a padding of zero bytes, then `end`. A negative is left empty."""
    width = len(str(values.max(initial=0)))
    letters = np.full((width + 1, len(values)), ord(end), dtype=np.uint8)
    shown, rest = values >= 0, values
    for place in reversed(range(width)):
        higher = rest // 10
        letters[place] = (rest - 10 * higher + ord("0")) * shown
        shown, rest = higher > 0, higher
    return letters
