"""Putting requests in time order, holding back only those that a later one may precede."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from ..model.errors import InputError
from ..model.requests import MAX_TIME, NO_DEADLINE, Requests
from ..tables.tally import Tally
from .placing import Messages
from .rows import BATCH

MAX_HELD = 20_000_000

Promised = tuple[Requests, int]  # some requests, and a step that no later request precedes
Timed = TypeVar("Timed", Requests, Messages)


def in_time_order(parts: Iterable[tuple[Timed, int]]) -> Iterator[Timed]:
    """Batches that are cut only between steps. Requests of one step keep their order."""
    held: list[Timed] = []
    for part, horizon in parts:
        held.append(_sorted(part))
        if sum(map(len, held)) > MAX_HELD:
            raise InputError(
                f"over {MAX_HELD:,} requests, the limit, share a step or wait to be put in order; "
                "sort the file by time, or spread its packets over more steps"
            )
        cuts = [int(run.time.searchsorted(horizon)) for run in held]
        yield from _batches([run.take(slice(cut)) for run, cut in zip(held, cuts, strict=True) if cut])
        held = [run.take(slice(cut, None)) for run, cut in zip(held, cuts, strict=True) if cut < len(run)]
    yield from _batches(held)


def _sorted(requests: Timed) -> Timed:
    if (requests.time[1:] >= requests.time[:-1]).all():
        return requests
    return requests.take(np.argsort(requests.time, kind="stable"))


def _batches(runs: list[Timed]) -> Iterator[Timed]:
    if not runs:
        return
    requests, start = _sorted(runs[0].join(runs)), 0
    while len(requests) - start > 2 * BATCH:
        stop = int(requests.time.searchsorted(requests.time[start + BATCH], "right"))
        yield requests.take(slice(start, stop))
        start = stop
    if start < len(requests):
        yield requests.take(slice(start, None))


def serialized(batches: Iterable[Requests], capacity: int, tally: Tally) -> Iterator[Requests]:
    """Each source sends at most `capacity` packets a step, first come first served. Ids follow the new order."""
    count = 0
    for batch in in_time_order(_queued(batches, capacity, tally)):
        batch.id = np.arange(count, count + len(batch))
        count += len(batch)
        yield batch


def _queued(batches: Iterable[Requests], capacity: int, tally: Tally) -> Iterator[Promised]:
    free: dict[int, int] = {}  # each source's next free turn; a step has `capacity` turns
    for batch in batches:
        steps = []
        for time, src in zip(batch.time.tolist(), batch.src.tolist(), strict=True):
            turn = max(free.get(src, 0), time * capacity)
            free[src] = turn + 1
            steps.append(turn // capacity)
        if max(steps) > MAX_TIME:
            raise InputError("--serialize delays a packet beyond step 2^62; count steps from 0")
        delayed = Requests(batch.id, np.array(steps), batch.src, batch.dst, batch.deadline)
        tally.count("delayed", None, int((delayed.time > batch.time).sum()))
        yield delayed, int(batch.time[-1]) + 1


def horizons(earliest: list[int]) -> list[int]:
    """For each part, the earliest step of all the parts after it."""
    return np.minimum.accumulate([NO_DEADLINE, *earliest[:0:-1]])[::-1].tolist()[: len(earliest)]
