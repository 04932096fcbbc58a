"""The offline problem: every request known in advance, any route, and no header to fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algorithms.reserve.box import Box, box_for, capacities_with_inputs, input_edges
from ..model.errors import InputError, whole_number
from ..model.network import Network
from ..model.options import MAX_SOURCE_QUEUE, MAX_WAIT
from ..model.requests import NO_DEADLINE, Requests
from ..support.columns import Array, Columns
from ..support.jit import compilable

WAIT_WITHOUT_DEADLINE = 32
WAIT_WITH_DEADLINE = 128
WINDOW_CELLS = 2**23
MAX_CELLS = 2**25


@dataclass(eq=False)
class Window(Columns):
    """Requests that are priced together.

    A *diagonal* is a step less a node's level: crossing a link stays on it and waiting moves to the next, so a
    request touches few of them. Only a link that wraps skips ahead, by the length of its axis. Diagonals are numbered
    from 0, without those that no request can touch.
    """

    row: Array  # in `Problem.requests`
    start: Array
    goal: Array
    diagonal: Array
    waits: Array  # at the source and in buffers together
    queue: Array  # the most of them at the source
    entry: Array  # a crossbar's input, as a place in `Problem.capacities`; else -1
    span: Array  # how far past its first diagonal it can get

    @property
    def width(self) -> int:
        return int((self.diagonal + self.span).max()) + 1

    def gaps(self) -> Array:
        """How far each request's first diagonal lies past all that earlier ones touch; if at all, they never meet."""
        return np.concatenate([[1], self.diagonal[1:] - np.maximum.accumulate(self.diagonal + self.span)[:-1]])

    def packed(self, rows: Array | slice) -> "Window":
        """Some of the requests, on diagonals numbered anew."""
        part = self.take(rows)
        part.diagonal = part.diagonal - part.diagonal[:1] - (part.gaps() - 1).clip(min=0).cumsum()
        return part


@compilable
def diagonals_skipped(box: Box, levels: Array, arc: int) -> int:
    """By the links that wrap on the way to an arc of the box."""
    climbed = levels[box.node[box.tail[arc]]] - levels[box.node[0]]
    return np.int64(box.level[arc]) - climbed


class Problem:
    """`max_wait` limits every packet's waiting. If it is None, the limits are `least_wait` or the defaults above.

    A `source_queue` adds to the limit, and a packet may spend that many steps of its waiting before it enters.
    """

    def __init__(
        self,
        network: Network,
        requests: Requests,
        max_wait: int | None = None,
        least_wait: int = 0,
        source_queue: int = 0,
    ) -> None:
        self.network, self.requests = network, requests
        self.source_queue = whole_number("--source-queue", source_queue, 0, MAX_SOURCE_QUEUE)
        slack, endless = requests.slack(network), requests.deadline == NO_DEADLINE
        if max_wait is None:
            limit = np.where(endless, WAIT_WITHOUT_DEADLINE, WAIT_WITH_DEADLINE).clip(min=least_wait)
        else:
            limit = np.full(len(requests), whole_number("--max-wait", max_wait, 0, MAX_WAIT))
        limit += source_queue
        slack = slack if network.buffer else slack.clip(max=source_queue)
        distance = network.distance(requests.src, requests.dst)
        self.at_home = (slack >= 0) & (distance == 0)
        self.travels = (slack >= 0) & (distance > 0)
        self.waits = np.minimum(slack, limit)
        self.limited = self.travels & (limit < slack)
        self.longest_wait = int(self.waits[self.travels].max(initial=0))
        self.capacities = capacities_with_inputs(network)
        wrapping = sum(network.sides) * network.wraps
        if len(self.capacities) * (self.longest_wait + wrapping + 1) > MAX_CELLS:
            most = MAX_CELLS // len(self.capacities) - wrapping - 1
            flags = "--max-wait and --source-queue that add up to" if source_queue else "--max-wait"
            remedy = f"pass {flags} {most} or less" if most >= 0 else "use a smaller network"
            raise InputError(
                f"a bound on {network} with waits of {self.longest_wait:,} steps needs too many prices; {remedy}"
            )

    @cached_property
    def box(self) -> Box:
        return box_for(self.network, self.longest_wait, free=True)

    @property
    def assumed_wait(self) -> int | None:
        """The least limit that cuts some packet's waiting short, if one does."""
        return int(self.waits[self.limited].min()) if self.limited.any() else None

    def notes(self) -> list[str]:
        endless = self.requests.deadline == NO_DEADLINE
        return [
            f"The bound assumes that a packet with {kind} waits at most {self.waits[rows][0]:,} steps; that limits "
            f"{rows.sum():,} of the requests. gridbar bound --max-wait sets the limit."
            for kind, rows in (("no deadline", self.limited & endless), ("a deadline", self.limited & ~endless))
            if rows.any()
        ]

    def whole(self) -> Window:
        """Every request that has a link to cross and time to cross it, by diagonal."""
        network, rows = self.network, np.flatnonzero(self.travels)
        requests, waits, levels = self.requests.take(rows), self.waits[rows], network.levels
        start, goal = network.source_node(requests.src), network.destination_node(requests.dst)
        diagonal, queue = requests.time - levels[start], waits.clip(max=self.source_queue)
        skipped = network.distance(requests.src, requests.dst) - (levels[goal] - levels[start])
        window = Window(rows, start, goal, diagonal, waits, queue, input_edges(network, requests.src), waits + skipped)
        return window.packed(np.argsort(diagonal, kind="stable"))

    def windows(self) -> Iterator[Window]:
        """`whole` in pieces that fit in memory. Each has the network to itself, which can only raise a bound."""
        whole, first = self.whole(), 0
        span = max(WINDOW_CELLS // len(self.capacities), self.longest_wait + 1)
        most_rows = WINDOW_CELLS // (self.network.diameter + self.longest_wait + 1)
        while first < len(whole):
            last = min(int(np.searchsorted(whole.diagonal, whole.diagonal[first] + span)), first + most_rows)
            yield whole.packed(slice(first, last))
            first = last
