"""Tables parked in a temporary file, so that a trace of any length takes little memory."""

import tempfile
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import numpy as np

from ..support.columns import Columns

Table = TypeVar("Table", bound=Columns)

_IN_MEMORY = 8 << 20  # bytes


class Spool(Generic[Table]):
    """Append tables of int64 columns, iterate over them, then `close`. Each column is stored as narrow as it can be."""

    def __init__(self, kind: type[Table]) -> None:
        self._kind = kind
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (closed by `close`)
        self._tables: list[tuple[int, list[tuple[int, Any]]]] = []

    def append(self, table: Table) -> None:
        layout = []
        for column in table.columns():
            least, most = int(column.min()), int(column.max())
            stored = np.min_scalar_type(most - least) if most > least else None
            layout.append((least, stored))
            try:
                # A difference that overflows wraps round, and wraps back when it is read.
                self._file.write(b"" if stored is None else (column - least).astype(stored).tobytes())
            except OSError as error:
                error.filename = f"a temporary file in {tempfile.gettempdir()} (TMPDIR chooses the folder)"
                raise
        self._tables.append((len(table), layout))

    def __iter__(self) -> Iterator[Table]:
        self._file.seek(0)
        for rows, layout in self._tables:
            yield self._kind(
                *(
                    np.full(rows, least)
                    if stored is None
                    else np.frombuffer(self._file.read(rows * stored.itemsize), stored).astype(np.int64) + least
                    for least, stored in layout
                )
            )

    def close(self) -> None:
        self._file.close()
