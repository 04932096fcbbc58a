"""An upper bound from dual prices.

For any prices x ≥ 0 on the space-time edges, no schedule delivers more than
Σ capacity · x + Σ max(0, 1 − the request's lightest route). The rest is a search for prices that make this small, by
an augmented Lagrangian: requests change routes one at a time, under the prices plus a penalty for crowding, and after
each round the prices follow the excess load. Plain subgradient steps send all requests after the same cheap edge.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..algorithms.reserve.box import NO_ROUTE, Box, choose_route, lay_out, weigh
from ..model.decisions import QUEUE
from ..model.network import move_letters
from ..support.columns import Array, strings_of
from ..support.jit import compilable, compiled, compiled_with
from .problem import Problem, Window, diagonals_skipped

ROUNDS = 200
ROUNDS_A_CHECK = 10
_FIRST_STEP, _LAST_STEP = 0.1, 0.001
_MOMENTUM = np.float32(0.8)
_PENALTY = 1.5  # for a packet too many, in steps
_AVERAGED_SHARE = 0.15  # of the rounds so far
_SHORT_ROUTE = 12  # on longer ones a request's worth is spread thinner, so the steps shrink
# Certified prices are whole multiples of 1 / GRAIN, so float32 adds up a route of weight below 1 without rounding.
GRAIN = np.float32(2**20)
_END = -1

Progress = Callable[[float], None]


class Market(NamedTuple):
    """Tables by *cell*, `edge * width + diagonal`, and the cells of each request's present route."""

    width: int
    has_buffers: bool
    levels: Array  # by node
    capacities: Array  # by edge
    prices: Array
    weights: Array
    load: Array
    routes: Array
    queued: Array  # the steps before each route


class Round(NamedTuple):
    number: int  # from 1
    step_size: float
    routed: Array  # which requests hold a route
    prices: Array  # a running average
    weight: float  # this round's, in that average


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


@compiled_with(weigh, diagonals_skipped)
def _reroute(box: Box, market: Market, table: Array, penalty: float, dearest: Array, costs: Array) -> None:
    """Move each request in turn to its lightest route, or to none if that weighs its `dearest` or more."""
    for row in range(len(table)):
        start, goal, diagonal, waits = table[row, 0], table[row, 1], table[row, 2], table[row, 3]
        queue, entry = table[row, 4], table[row, 5]
        _occupy(market, row, -1, penalty)
        arcs = lay_out(box, start, goal, waits * market.has_buffers)
        for arc in range(arcs):
            first = diagonal + diagonals_skipped(box, market.levels, arc)
            box.offset[arc] = np.int64(box.edge[arc]) * market.width + first
        for wait in range(queue + 1):
            box.entering[wait] = market.weights[entry * market.width + diagonal + wait] if entry >= 0 else 0
        weigh(box, market.weights, arcs, waits, 0)
        costs[row], queued, steps = choose_route(box, market.weights, arcs, queue, waits)
        cells = 0
        if costs[row] < dearest[row]:
            for step in range(queued, steps):
                arc = box.route[step]
                market.routes[row, step - queued] = np.int64(box.offset[arc]) + step - np.int64(box.level[arc])
            cells = steps - queued
            if entry >= 0:
                market.routes[row, cells] = entry * market.width + diagonal + queued
                cells += 1
        market.routes[row, cells], market.queued[row] = _END, queued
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
            average[cell] = np.floor((average[cell] + share * (price - average[cell])) * GRAIN) / GRAIN


class Dual:
    """The search on one window. `bound` and `moves`, a schedule, are the best so far; `prices` certify the bound."""

    def __init__(self, problem: Problem, window: Window) -> None:
        self._problem, self._width, self._table = problem, window.width, np.column_stack(window.columns()[1:])
        self.prices = np.zeros(len(problem.capacities) * self._width, np.float32)
        requests = problem.requests.take(window.row)
        self._thinning = min(1, _SHORT_ROUTE / problem.network.distance(requests.src, requests.dst).mean())
        self.bound = len(window)
        self.moves = self._schedule(self.prices, np.arange(len(window)))

    def _market(self, prices: Array) -> Market:
        network, capacities = self._problem.network, self._problem.capacities
        longest = len(self._problem.box.route) if network.buffer else network.diameter + 1
        routes, queued = np.full((len(self._table), longest + 1), _END, np.int32), np.zeros(len(self._table), np.int64)
        tables = prices, prices.copy(), np.zeros(len(prices), np.int32)
        return Market(self._width, network.buffer > 0, network.levels, capacities, *tables, routes, queued)

    def _schedule(self, prices: Array, order: Array) -> Array:
        """Moves within every capacity, empty for a request that is left out."""
        network, market = self._problem.network, self._market(prices)
        _reroute(
            self._problem.box, market, self._table[order], np.inf, np.full(len(order), np.inf), np.zeros(len(order))
        )
        letters = move_letters(network).encode() * network.nodes + bytes(network.inputs + 1)
        moves = strings_of(np.frombuffer(letters, np.uint8)[market.routes // self._width])
        return np.strings.add(np.strings.multiply(np.array(QUEUE, "S"), market.queued), moves)[np.argsort(order)]

    def certify(self, prices: Array, worth: Array) -> tuple[float, Array]:
        """The most that any schedule earns if each request is `worth` so much, and each one's cheapest price."""
        problem, costs = self._problem, np.zeros(len(self._table))
        _reroute(problem.box, self._market(prices), self._table, 0.0, np.zeros(len(costs)), costs)
        rents = prices.reshape(-1, self._width).sum(axis=1, dtype=np.float64) @ problem.capacities
        return float(rents + (worth - costs).clip(min=0).sum()), costs

    def rounds(self, worth: Array) -> Iterator[Round]:
        """Search for prices that make `certify` small. The caller may change `worth` between rounds."""
        market = self._market(np.zeros_like(self.prices))
        drift, average, costs = np.zeros_like(self.prices), np.zeros_like(self.prices), np.zeros(len(self._table))
        for done, size in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, ROUNDS) * self._thinning):
            _reroute(self._problem.box, market, self._table, _PENALTY * size, worth, costs)
            weight = 1 / (1 + _AVERAGED_SHARE * done)
            _follow_load(market, drift, average, size, np.float32(weight))
            yield Round(done + 1, size, costs < worth, average, weight)

    def tighten(self, progress: Progress, schedules: bool = False) -> None:
        """Search for `ROUNDS` rounds, or until the schedule meets the bound. `progress` gets the share done."""
        worth = np.ones(len(self._table))
        for done in self.rounds(worth):
            if self.bound == np.count_nonzero(self.moves):
                break
            if done.number % ROUNDS_A_CHECK == 0:
                bound, costs = self.certify(done.prices, worth)
                if int(bound) < self.bound:
                    self.bound, self.prices = int(bound), done.prices.copy()
                if schedules:
                    moves = self._schedule(done.prices, np.argsort(costs, kind="stable"))
                    self.moves = max(self.moves, moves, key=np.count_nonzero)
            progress(done.number / ROUNDS)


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
