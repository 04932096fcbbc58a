"""`reserve` as the controller calls it."""

from functools import cached_property

import numpy as np

from ...model.decisions import QUEUE, Decision, Decisions, Reason
from ...model.errors import InputError
from ...model.network import Network
from ...model.options import Options
from ...model.requests import Requests
from ...support.columns import Array, strings_of
from ...support.jit import BoundCall
from ..planner import RoutePlanner
from .box import box_for, input_edges
from .fairness import shares_for
from .ledger import book_in_turn, ledger_for
from .lookahead import Lookahead, ring_for
from .prices import prices_for, table_shape
from .table import NO_ROW, REASONS, RECORD, PairOrder, table_of

MAX_TABLE_BYTES = 2**31


def _check_size(network: Network, horizon: int, free: bool, options: Options) -> None:
    tiers, bands = (int(groups[-1]) + 1 for groups in table_shape(network, horizon))
    an_edge = 8 * horizon + 12 * tiers * bands + (32 * ring_for(options.lookahead, horizon) if options.lookahead else 0)
    an_edge += 8 * options.source_queue if free else 0  # for the search
    size = network.nodes * (network.dimensions + 1) * an_edge
    if size > MAX_TABLE_BYTES:
        flags = (
            "--max-wait" + ", --source-queue" * bool(options.source_queue) + ", --lookahead" * bool(options.lookahead)
        )
        raise InputError(
            f"reserve would need {size / 2**30:.1f} GiB of tables for {network}; the limit is "
            f"{MAX_TABLE_BYTES // 2**30} GiB. Lower the size or {flags}, or use --algorithm nearest-to-go"
        )


class Reserve(RoutePlanner):
    name = "reserve"
    takes = RoutePlanner.takes | {"lookahead", "fair", "source_queue", "in_order"}

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        switch, queue = self.switch, options.source_queue
        self._most_waits, horizon = queue + switch.max_wait, queue + switch.longest_route + 1
        _check_size(network, horizon, switch.free, options)
        box = box_for(network, self._most_waits, switch.free)
        ledger, prices = ledger_for(switch, queue, box, horizon), prices_for(network, horizon)
        self._state = box, ledger, prices, shares_for(network.inputs, options.fair)
        self._order = PairOrder(network) if options.in_order else None
        self._lookahead = Lookahead(switch, options.lookahead, *self._state) if options.lookahead else None
        self.stages = {"found room": (Reason.NO_ROOM,), "worth its price": (Reason.TOO_DEAR,)}

    def _table_of(self, requests: Requests) -> tuple[Array, Array]:
        return table_of(self.network, requests, self._most_waits, self._order is not None)

    def foresee(self, requests: Requests) -> None:
        if self._lookahead:
            self._lookahead.add(*self._table_of(requests))

    def plan(self, requests: Requests) -> Decisions:
        if self._lookahead:
            table, moves, rows = self._lookahead.answer(len(requests), self._order)
        else:
            table, rows = self._table_of(requests)
            longest = table["links"] + table["slack"].clip(max=self.switch.max_wait)
            moves = np.zeros((len(table), int(longest.max())), np.uint8)
            if self._order:
                self._order.link(table)
            book_in_turn(*self._state, table, moves)
        if self._order:
            self._order.remember(table)
        as_asked = np.empty_like(rows)
        as_asked[rows] = np.arange(len(rows))
        reasons, queued = REASONS[table["verdict"][as_asked]], table["queued"][as_asked]
        return self.routed(requests, strings_of(moves)[as_asked], reasons, queued)

    @cached_property
    def _one_row(self) -> tuple[Array, Array, list[int], BoundCall]:
        """A table of one request, room for its moves, each source's input, and `book_in_turn` bound to them."""
        table, letters = np.zeros(1, RECORD), np.zeros((1, self.switch.longest_route), np.uint8)
        entries = input_edges(self.network, np.arange(self.network.inputs)).tolist()
        return table, letters, entries, BoundCall(book_in_turn, *self._state, table, letters)

    def plan_one(self, time: int, src: int, dst: int, links: int, slack: int) -> Decision | None:
        if self._order:
            return None
        network, switch, (table, letters, entries, book) = self.network, self.switch, self._one_row
        ends = network.source_node(src), network.destination_node(dst)
        table[0] = time, src, *ends, links, min(slack, self._most_waits), entries[src], 0, NO_ROW, 0, 0, 0
        letters.fill(0)
        book()
        *_, verdict, queued, steps = table.item()
        if not steps:
            return Decision(time, src, False, Reason(REASONS[verdict].decode()), None, None, None, None, switch)
        moves = letters.tobytes()[: steps - queued].decode()
        header = switch.encode_one(dst, moves)
        return Decision(time + queued, src, True, None, header, QUEUE * queued + moves, time + steps, None, switch)
