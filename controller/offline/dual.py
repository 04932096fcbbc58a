"""An upper bound from dual prices.

For any prices x ≥ 0 on the space-time edges, no schedule delivers more than
Σ capacity · x + Σ max(0, 1 − the request's lightest route). The rest is a search for prices that make this small, by
an augmented Lagrangian: requests change routes one at a time, under the prices plus a penalty for crowding, and after
each round the prices follow the excess load. Plain subgradient steps send all requests after the same cheap edge.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..algorithms.reserve.box import NO_ROUTE, Box, lay_out, trace, weigh
from ..model.network import move_letters
from ..support.columns import Array, strings_of
from ..support.jit import compilable, compiled, compiled_with
from .problem import Problem, Window

ROUNDS = 200
_ROUNDS_A_CHECK = 10
_FIRST_STEP, _LAST_STEP = 0.1, 0.001
_MOMENTUM = np.float32(0.8)
_PENALTY = 1.5  # for a packet too many, in steps
_AVERAGED_SHARE = 0.15  # of the rounds so far
_SHORT_ROUTE = 12  # on longer ones a request's worth is spread thinner, so the steps shrink
# Certified prices are whole multiples of 1 / _GRAIN, so float32 adds up a route of weight below 1 without rounding.
_GRAIN = np.float32(2**20)
_END = -1

Progress = Callable[[float], None]


class Market(NamedTuple):
    """Tables by *cell*, `edge * width + diagonal`, and the cells of each request's present route."""

    width: int
    capacities: Array  # by edge
    prices: Array
    weights: Array
    load: Array
    routes: Array


@compilable
def _occupy(market: Market, row: int, change: int, penalty: float) -> None:
    for cell in market.routes[row]:
        if cell == _END:
            break
        market.load[cell] += change
        excess = market.load[cell] + 0.5 - market.capacities[cell // market.width]
        if penalty < np.inf:
            market.weights[cell] = max(0.0, market.prices[cell] + penalty * excess)
        elif excess > 0:
            market.weights[cell] = NO_ROUTE


@compiled_with(weigh)
def _reroute(box: Box, market: Market, table: Array, penalty: float, dearest: float, costs: Array) -> None:
    """Move each request in turn to its lightest route, or to none if that weighs `dearest` or more."""
    for row in range(len(table)):
        start, goal, diagonal, waits, entry = table[row, 0], table[row, 1], table[row, 2], table[row, 3], table[row, 4]
        _occupy(market, row, -1, penalty)
        arcs = lay_out(box, start, goal, waits)
        for arc in range(arcs):
            box.offset[arc] = np.int64(box.edge[arc]) * market.width + diagonal
        costs[row], steps = weigh(box, market.weights, arcs, waits), 0
        if entry >= 0:
            costs[row] += market.weights[entry * market.width + diagonal]
        if costs[row] < dearest:
            steps = trace(box, market.weights, arcs)
            for step in range(steps):
                arc = box.route[step]
                market.routes[row, step] = np.int64(box.offset[arc]) + step - np.int64(box.level[arc])
            if entry >= 0:
                market.routes[row, steps] = entry * market.width + diagonal
                steps += 1
        market.routes[row, steps] = _END
        _occupy(market, row, 1, penalty)


@compiled
def _follow_load(market: Market, drift: Array, average: Array, size: float, share: np.float32) -> None:
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    for edge in range(len(market.capacities)):
        capacity = np.float32(market.capacities[edge])
        scale, penalty = np.float32(size / np.sqrt(max(one, capacity))), np.float32(_PENALTY * size)
        for cell in range(np.uint64(edge * market.width), np.uint64((edge + 1) * market.width)):
            before, excess = market.prices[cell], np.float32(market.load[cell]) - capacity
            price = min(
                max(before + _MOMENTUM * drift[cell] + scale * min(excess, np.float32(4) * capacity), zero), one
            )
            market.prices[cell], drift[cell] = price, price - before
            market.weights[cell] = max(zero, price + penalty * (excess + half))
            average[cell] = np.floor((average[cell] + share * (price - average[cell])) * _GRAIN) / _GRAIN


class Dual:
    """The search on one window. `bound` and `moves`, a schedule, are the best so far; `prices` certify the bound."""

    def __init__(self, problem: Problem, window: Window) -> None:
        self._problem, self._width, self._table = problem, window.width, np.column_stack(window.columns()[1:])
        self.prices = np.zeros(len(problem.capacities) * self._width, np.float32)
        self.bound = len(window)
        self.moves = self._schedule(self.prices, np.arange(len(window)))

    def _market(self, prices: Array) -> Market:
        routes = np.full((len(self._table), len(self._problem.box.route) + 1), _END, np.int32)
        load = np.zeros(len(prices), np.int32)
        return Market(self._width, self._problem.capacities, prices, prices.copy(), load, routes)

    def _schedule(self, prices: Array, order: Array) -> Array:
        """Moves within every capacity, empty for a request that is left out."""
        network, market = self._problem.network, self._market(prices)
        _reroute(self._problem.box, market, self._table[order], np.inf, np.inf, np.zeros(len(order)))
        letters = move_letters(network).encode() * network.nodes + bytes(network.endpoints + 1)
        return strings_of(np.frombuffer(letters, np.uint8)[market.routes // self._width])[np.argsort(order)]

    def _check(self, prices: Array, schedules: bool) -> None:
        problem, costs = self._problem, np.zeros(len(self._table))
        _reroute(problem.box, self._market(prices), self._table, 0.0, 0.0, costs)
        rents = prices.reshape(-1, self._width).sum(axis=1, dtype=np.float64) @ problem.capacities
        if (bound := int(rents + (1 - costs).clip(min=0).sum())) < self.bound:
            self.bound, self.prices = bound, prices.copy()
        if schedules:
            moves = self._schedule(prices, np.argsort(costs, kind="stable"))
            self.moves = max(self.moves, moves, key=np.count_nonzero)

    def tighten(self, progress: Progress, schedules: bool = False) -> None:
        """Search for `ROUNDS` rounds, or until the schedule meets the bound. `progress` gets the share done."""
        levels, market = self._problem.network.levels, self._market(np.zeros_like(self.prices))
        drift, average, costs = np.zeros_like(self.prices), np.zeros_like(self.prices), np.zeros(len(self._table))
        thinning = min(1, _SHORT_ROUTE / (levels[self._table[:, 1]] - levels[self._table[:, 0]]).mean())
        for done, size in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, ROUNDS) * thinning):
            if self.bound == np.count_nonzero(self.moves):
                break
            _reroute(self._problem.box, market, self._table, _PENALTY * size, 1.0, costs)
            _follow_load(market, drift, average, size, np.float32(1 / (1 + _AVERAGED_SHARE * done)))
            if (done + 1) % _ROUNDS_A_CHECK == 0:
                self._check(average, schedules)
            progress((done + 1) / ROUNDS)


def _window_bound(problem: Problem, window: Window, progress: Progress) -> int:
    # Requests that meet no others but those of their group, and all of which fit at once, need no prices.
    group = (window.gaps() > 0).cumsum()
    crowded = np.isin(group, group[Dual(problem, window).moves == b""])
    if not crowded.any():
        return len(window)
    dual = Dual(problem, window.packed(crowded))
    dual.tighten(progress)
    return dual.bound + int((~crowded).sum())


def upper_bound(problem: Problem, progress: Progress = lambda share: None) -> int:
    """No schedule that keeps the problem's waiting limits delivers more than this."""
    bound, before, total = int(problem.at_home.sum()), 0, int(problem.travels.sum())

    def report(share: float) -> None:
        progress((before + share * len(window)) / total)

    for window in problem.windows():
        bound += _window_bound(problem, window, report)
        before += len(window)
    return bound
