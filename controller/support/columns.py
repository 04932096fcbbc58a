"""Tables kept as one array a column, so that no loop over packets runs in Python."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from ..model.errors import InputError

Array = NDArray[Any]
Row = TypeVar("Row")


@dataclass(eq=False)
class Columns:
    """Subclasses declare arrays of one length as their fields."""

    def columns(self) -> list[Array]:
        return [getattr(self, name) for name in self.__dataclass_fields__]

    def __len__(self) -> int:
        return len(self.columns()[0])

    def take(self, rows: Array | slice) -> Self:
        """The rows picked by a mask, a list of positions or a slice."""
        return type(self)(*(column[rows] for column in self.columns()))

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        """The rows of one table or more, in order."""
        if len(tables) == 1:
            return tables[0]
        return cls(*(np.concatenate(parts) for parts in zip(*(table.columns() for table in tables), strict=True)))


class Rows(Columns, Generic[Row]):
    """Columns that users hold. Looping or indexing gives plain rows, as from a list; a slice or mask gives a table."""

    def __iter__(self) -> Iterator[Row]:
        raise NotImplementedError

    @overload
    def __getitem__(self, rows: int) -> Row: ...
    @overload
    def __getitem__(self, rows: Array | slice) -> Self: ...
    def __getitem__(self, rows: int | Array | slice) -> Row | Self:
        if isinstance(rows, int | np.integer):
            row = range(len(self))[rows]
            return next(iter(self.take(slice(row, row + 1))))
        if not isinstance(rows, slice | list | np.ndarray):
            raise InputError(f"index {type(self).__name__} by position, slice, list or mask, not by {rows!r}")
        return self.take(rows)


def texts(values: Sequence[str]) -> Array:
    """A column of ASCII byte strings."""
    return np.array(values, dtype="S")


def blanks(rows: int) -> Array:
    """A column of empty byte strings."""
    return np.zeros(rows, dtype="S1")


def letters_of(column: Array) -> Array:
    """A column of byte strings as a matrix of character codes, padded with zeros."""
    return np.ascontiguousarray(column).view(np.uint8).reshape(len(column), column.itemsize)


def strings_of(letters: Array) -> Array:
    """The inverse of `letters_of`."""
    return np.ascontiguousarray(letters).view(f"S{letters.shape[1]}").reshape(len(letters))
