"""Paths on a line in the untilted space-time graph: node v at step t lies in row v and column t - v."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridbar.controller.headers.base import Switch
from gridbar.controller.headers.quadrants import QuadrantsSwitch
from gridbar.controller.model.network import WAIT

from ...running.outcomes import Fate
from ..sample import runs_of

MOST_ROWS_IN_VIEW = 40
LANES_SPREAD = 0.66  # of the distance between two rows or columns


class Run(NamedTuple):
    """A straight piece of a path, from the vertex at `column` and `row`."""

    column: int
    row: int
    waits: bool
    length: int


class View(NamedTuple):
    left: int
    bottom: int
    columns: int
    rows: int


def straight_runs(column: int, row: int, moves: str) -> Iterator[Run]:
    for letter, length in runs_of(moves):
        yield Run(column, row, letter == WAIT, length)
        column, row = (column + length, row) if letter == WAIT else (column, row + length)


def _from_entry(packet: Fate) -> Fate:
    """`packet` as if it had been offered in the step in which it left its source's queue."""
    if not (queued := re.match(r"q([0-9]*)", packet.moves)):
        return packet
    return packet._replace(time=packet.time + int(queued[1] or 1), moves=packet.moves[queued.end() :])


def _busiest_start(places: Sequence[int], extent: int) -> int:
    """The start of the first stretch of `extent` that holds most of `places`."""
    ordered = np.sort(places)
    return int(ordered[(np.searchsorted(ordered, ordered + extent) - np.arange(len(ordered))).argmax()])


class SpaceTime:
    """What the page's diagram and the saved one both draw. `runs`, `lanes` and `knees` have a list for each packet.

    Runs that share an edge get different `lanes`, so that both show; these are not the hardware's. `knees` are the
    positions of the runs that begin at a knock-knee: a vertex where another path bends the opposite way.
    """

    def __init__(self, switch: Switch, packets: Sequence[Fate]) -> None:
        packets = list(map(_from_entry, packets))
        self.packets, self.nodes = packets, switch.network.nodes
        self.tiling = switch.tiling
        self.has_quadrants = isinstance(switch, QuadrantsSwitch)
        self.runs = [list(straight_runs(packet.time - packet.src, packet.src, packet.moves)) for packet in packets]
        self.lanes = [[0] * len(runs) for runs in self.runs]
        self.lane_counts = [1, 1]  # in links, in buffers
        self._assign_lanes()
        bends = {(run.column, run.row, run.waits) for runs in self.runs for run in runs[1:]}
        self.knees = [
            [at for at, run in enumerate(runs) if at and (run.column, run.row, not run.waits) in bends]
            for runs in self.runs
        ]

    def _assign_lanes(self) -> None:
        by_line = defaultdict(list)
        for owner, runs in enumerate(self.runs):
            for at, (column, row, waits, length) in enumerate(runs):
                line, start = (row, column) if waits else (column, row)
                by_line[waits, line].append((start, start + length, owner, at))
        for (waits, _), intervals in by_line.items():
            free_from: list[int] = []
            for start, stop, owner, at in sorted(intervals):
                lane = next((lane for lane, free in enumerate(free_from) if free <= start), len(free_from))
                free_from[lane : lane + 1] = [stop]
                self.lanes[owner][at] = lane
            self.lane_counts[waits] = max(self.lane_counts[waits], len(free_from))

    def offset(self, run: Run, lane: int) -> float:
        """How far beside its row or column to draw `run`."""
        count = self.lane_counts[run.waits]
        return (lane - (count - 1) / 2) * LANES_SPREAD / count

    def first_view(self) -> View:
        """A part small enough to read, in which many packets start."""
        rows = min(self.nodes, MOST_ROWS_IN_VIEW)
        columns = max(24, 2 * rows)
        shown = [packet for packet in self.packets if packet.moves] or self.packets
        bottom = min(_busiest_start([packet.src for packet in shown], rows), self.nodes - rows)
        starts = [packet.time - packet.src for packet in shown if bottom <= packet.src < bottom + rows]
        return View(_busiest_start(starts, columns - 4) - 2, bottom, columns, rows)
