"""Tables kept as one array a column, so that no loop over packets runs in Python."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(eq=False)
class Columns:
    """Subclasses declare arrays of one length as their fields."""

    def columns(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Array | slice) -> Self:
        """The rows picked by a mask, a list of positions or a slice."""
        return type(self)(*(column[rows] for column in self.columns()))

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        """The rows of one table or more, in order."""
        if len(tables) == 1:
            return tables[0]
        return cls(*(np.concatenate(parts) for parts in zip(*(table.columns() for table in tables), strict=True)))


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
