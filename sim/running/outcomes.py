"""What became of each request, and the outcomes file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TextIO

import numpy as np

from gridbar.controller.model.requests import NO_DEADLINE, Requests
from gridbar.controller.support.columns import Array
from gridbar.controller.support.files import PathLike, whole_file


class Outcome(IntEnum):
    DELIVERED = 0
    REJECTED = 1
    DROPPED = 2


OUTCOMES = tuple(outcome.name.lower() for outcome in Outcome)


class Fate(NamedTuple):
    """A row of the outcomes file. As in a `Decision`, `moves`, `reason` and `sketch` are text."""

    id: int
    time: int
    src: int
    dst: int
    deadline: int | None
    outcome: Outcome
    end: int
    moves: str
    reason: str
    sketch: str


@dataclass(eq=False)
class Outcomes(Requests):
    """Requests with their fates, as columns; the last three hold `bytes`. Its rows are `Fate`s."""

    outcome: Array
    end: Array
    moves: Array
    reason: Array
    sketch: Array

    def __iter__(self) -> Iterator[Fate]:  # type: ignore[override]
        numbers = (column.tolist() for column in (self.id, self.time, self.src, self.dst))
        deadlines = (None if deadline == NO_DEADLINE else deadline for deadline in self.deadline.tolist())
        outcomes = map(tuple(Outcome).__getitem__, self.outcome.tolist())
        words = (map(bytes.decode, column.tolist()) for column in (self.moves, self.reason, self.sketch))
        return map(Fate._make, zip(*numbers, deadlines, outcomes, self.end.tolist(), *words, strict=True))


def _write_rows(file: TextIO, outcomes: Outcomes) -> None:
    file.writelines(
        f"{number},{time},{src},{dst},{'' if deadline is None else deadline},{OUTCOMES[outcome]},{end},"
        f"{moves},{reason},{sketch}\n"
        for number, time, src, dst, deadline, outcome, end, moves, reason, sketch in outcomes
    )


@contextmanager
def outcomes_writer(path: PathLike) -> Iterator[Callable[[Outcomes], None]]:
    """Yield a function that takes outcomes in any order. The file gets them in the order of `id`, from 0."""
    waiting: list[Outcomes] = []
    written = 0

    def write(outcomes: Outcomes) -> None:
        nonlocal waiting, written
        waiting.append(outcomes)
        if not (outcomes.id == written).any():
            return
        table = Outcomes.join(waiting)
        order = np.argsort(table.id)
        ready = int(np.count_nonzero(table.id[order] == np.arange(written, written + len(order))))
        _write_rows(file, table.take(order[:ready]))
        waiting, written = [table.take(order[ready:])], written + ready

    with whole_file(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(Fate._fields) + "\n")
        yield write
