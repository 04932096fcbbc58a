"""Requests, one at a time and in batches, and the rules that every request must meet."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.columns import Array, Rows
from .errors import InputError
from .network import AXES, Network

MAX_TIME = 2**62
NO_DEADLINE = 2**63 - 1


@dataclass(frozen=True)
class Request:
    """A packet offered at step `time`. It counts if it reaches `dst` at or before step `deadline`."""

    time: int
    src: int
    dst: int
    deadline: int | None = None


def as_request(value: Any) -> Request:
    """A request from anything that has its fields: as attributes, by name, or in order."""
    if hasattr(value, "deadline") and not isinstance(value, Requests):
        return value
    try:
        return Request(**value) if isinstance(value, Mapping) else Request(*value)
    except TypeError:
        raise InputError(f"a request must be a Request or (time, src, dst[, deadline]), not {value!r}") from None


@dataclass(eq=False)
class Requests(Rows[Request]):
    """Requests as int64 columns. `id` is the position in the trace; `deadline` is `NO_DEADLINE` for none."""

    id: Array
    time: Array
    src: Array
    dst: Array
    deadline: Array

    @classmethod
    def from_arrays(
        cls, time: ArrayLike, src: ArrayLike, dst: ArrayLike, deadline: ArrayLike | None = None, first_id: int = 0
    ) -> Self:
        columns = [_integers(name, values) for name, values in (("time", time), ("src", src), ("dst", dst))]
        count = len(columns[0])
        columns.append(np.full(count, NO_DEADLINE) if deadline is None else _integers("deadline", deadline))
        if any(len(column) != count for column in columns):
            raise InputError(f"time, src, dst and deadline must be of one length, not {[len(c) for c in columns]}")
        return cls(np.arange(first_id, first_id + count), *columns)

    @classmethod
    def of(cls, requests: Iterable[Request], first_id: int = 0) -> Self:
        if not isinstance(requests, Iterable):
            raise InputError(f"requests must be a list or another iterable, not {requests!r}; for one, use submit")
        rows = list(map(as_request, requests))
        deadlines = [NO_DEADLINE if row.deadline is None else row.deadline for row in rows]
        return cls.from_arrays(
            [r.time for r in rows], [r.src for r in rows], [r.dst for r in rows], deadlines, first_id
        )

    def __iter__(self) -> Iterator[Request]:
        for _, time, src, dst, deadline in zip(*(column.tolist() for column in self.columns()), strict=True):
            yield Request(time, src, dst, None if deadline == NO_DEADLINE else deadline)

    def steps(self) -> Iterator[slice]:
        """The rows of each step in turn, given that the batch is in time order."""
        starts = np.flatnonzero(np.diff(self.time, prepend=-1)).tolist()
        return (slice(start, stop) for start, stop in pairwise([*starts, len(self)]))

    def without_deadlines(self) -> Self:
        return replace(self, deadline=np.full(len(self), NO_DEADLINE))

    def slack(self, network: Network) -> Array:
        """How many steps each request can wait and still be on time."""
        return self.deadline - self.time - network.distance(self.src, self.dst)


def _integers(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.dtype == object and array.ndim == 1 and name == "deadline":
        array = np.array([NO_DEADLINE if value is None else value for value in array])
    if array.ndim != 1 or (array.size and (array.dtype.kind not in "iu" or array.max() > NO_DEADLINE)):
        raise InputError(f"{name} must be whole numbers below 2^63, one a request, not {array!r}")
    return np.ascontiguousarray(array, dtype=np.int64)


def first_fault(requests: Requests, network: Network) -> tuple[int, str] | None:
    """The row of the first request that `network` cannot be asked to route, with the cause and the remedy."""
    src, dst = requests.src.clip(0, network.inputs - 1), requests.dst.clip(0, network.outputs - 1)
    hops = network.hops(src, dst)
    faulty = (requests.time < 0) | (requests.time > MAX_TIME) | (requests.deadline < 0)
    faulty |= (src != requests.src) | (dst != requests.dst) | (hops < 0).any(axis=1)
    if not faulty.any():
        return None
    row = int(faulty.argmax())
    request = requests[row]
    if not 0 <= request.time <= MAX_TIME:
        return row, f"time {request.time} is outside 0 to 2^62; count steps from 0"
    if request.deadline is not None and request.deadline < 0:
        return row, f"deadline {request.deadline} is negative; give the last step that counts, or leave it empty"
    for name, value, count in (("src", request.src, network.inputs), ("dst", request.dst, network.outputs)):
        if not 0 <= value < count:
            return row, f"{name} {value} is outside {network}; use 0 to {count - 1}, or a larger network"
    return row, (
        f"src {request.src} to dst {request.dst} runs backwards along {AXES[hops[row].argmin()]}, "
        f"and the links of {network} only go up; swap them, or use a crossbar, a ring or a torus"
    )
