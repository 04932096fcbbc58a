"""What became of each request, and the outcomes file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from gridbar.controller.model.requests import NO_DEADLINE, Requests
from gridbar.controller.support.columns import Array
from gridbar.controller.support.files import PathLike, whole_file

DELIVERED, REJECTED, DROPPED = range(3)
OUTCOMES = ("delivered", "rejected", "dropped")
HEADING = "id,time,src,dst,deadline,outcome,end,moves,reason,sketch\n"


@dataclass(eq=False)
class Outcomes(Requests):
    """Requests with their fates. `outcome` indexes `OUTCOMES`; the last three columns hold `bytes`."""

    outcome: Array
    end: Array
    moves: Array
    reason: Array
    sketch: Array


def _write_rows(file: TextIO, outcomes: Outcomes) -> None:
    rows = zip(*(column.tolist() for column in outcomes.columns()), strict=True)
    file.writelines(
        f"{number},{time},{src},{dst},{'' if deadline == NO_DEADLINE else deadline},{OUTCOMES[outcome]},{end},"
        f"{moves.decode()},{_cell(reason)},{sketch.decode()}\n"
        for number, time, src, dst, deadline, outcome, end, moves, reason, sketch in rows
    )


def _cell(reason: bytes) -> str:
    return f'"{reason.decode()}"' if b"," in reason else reason.decode()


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
        file.write(HEADING)
        yield write
