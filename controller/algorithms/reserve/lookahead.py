"""The requests that `reserve` knows of but has not yet answered."""

import numpy as np

from ...headers.routed import RoutedSwitch
from ...support.columns import Array
from .box import Box
from .fairness import Shares
from .ledger import Ledger, ledger_for
from .negotiation import Window, market_for, negotiate
from .prices import Prices
from .table import RECORD, PairOrder


def ring_for(lookahead: int, horizon: int) -> int:
    """The steps that the negotiation's tables span, if a route takes fewer than `horizon`."""
    return 1 << (lookahead + horizon - 1).bit_length()


class Lookahead:
    """Keeps the window of known requests between calls of the negotiation."""

    def __init__(
        self, switch: RoutedSwitch, steps: int, box: Box, trial: Ledger, prices: Prices, shares: Shares
    ) -> None:
        self._box, self._trial, self._prices, self._shares = box, trial, prices, shares
        self._ring, self._longest = ring_for(steps, trial.booked.shape[1]), switch.longest_route
        self._market = market_for(ledger_for(switch, trial.source_queue, box, self._ring), steps)
        self._window = self._window_of(np.zeros(0, RECORD), np.zeros(0, np.int64))
        self._unseen, self._serials = np.zeros(0, RECORD), np.zeros(0, np.int64)
        self._answered, self._last_time, self._last_step = 0, -self._ring, 0

    def _window_of(self, table: Array, step: Array) -> Window:
        routes = len(table), self._longest
        return Window(table, step, np.zeros_like(step), np.zeros(routes, np.int32), np.zeros(routes, np.uint8))

    def add(self, table: Array, rows: Array) -> None:
        """Take in new records, with the position that each had in its batch."""
        step = self._last_step + np.diff(table["time"], prepend=self._last_time).clip(max=self._ring).cumsum()
        self._last_time, self._last_step = int(table["time"][-1]), int(step[-1])
        self._serials = np.concatenate([self._serials, self._answered + len(self._serials) + rows])
        self._unseen = np.concatenate([self._unseen, table])
        self._window = Window(*map(np.concatenate, zip(self._window, self._window_of(table, step), strict=True)))

    def answer(self, count: int, order: PairOrder | None) -> tuple[Array, Array, Array]:
        """The oldest `count` records with their final answers, their moves, and their positions as they were asked."""
        window = self._window
        if order:
            order.link(window.table)
        seen = negotiate(self._box, self._market, self._prices, self._shares, window, count, self._trial, self._unseen)
        rows, self._answered = self._serials[:count] - self._answered, self._answered + count
        self._window = Window(*(column[count:] for column in window))
        self._unseen, self._serials = self._unseen[seen:], self._serials[count:]
        return window.table[:count], window.moves[:count], rows
