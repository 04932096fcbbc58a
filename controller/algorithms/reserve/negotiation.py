"""Looking ahead: the requests that are known but not yet due negotiate for the places that they all want.

Each holds a *draft* route, and drafts may overfill a place. In every round they move, one by one, to their lightest
route or drop out, and then each overfilled place raises its *toll* and each underfilled one lowers it. A place weighs
its toll, a penalty for crowding, and the learned price, which speaks for the requests that are not yet known. When a
request's step comes, it books its lightest route among those that really have room.
"""

from typing import NamedTuple

import numpy as np

from ...support.columns import Array
from ...support.jit import compilable, compiled_with
from .box import NO_EDGE, NO_ROUTE, Box, choose_route, lay_out, weigh
from .fairness import Shares, count_answer
from .ledger import (
    FIRST_QUEUE,
    QUEUE_GROWTH,
    STAMP,
    Ledger,
    book_in_turn,
    leaves_queue_to_spare,
    move_clock,
    room_in,
    take,
)
from .prices import Prices, are_stale, refusal_price
from .table import ADMITTED, NO_ROOM, TOO_DEAR, least_waits

_ROUNDS = 96  # that a request sees before its step, however far the look-ahead reaches
_REST_WITH_ROUTE, _REST_WITHOUT = 11, 3  # rounds that a request sits out, unless its draft is crowded
_TOLL_STEP = 0.08  # a round, for a packet too many or too few
_FIRST_PENALTY, _LAST_PENALTY = 0.15, 0.55  # for a packet too many: drafts explore at first, and must part in the end
_LEAST_TOLL = np.float32(1e-6)
_ZERO, _HALF = np.float32(0), np.float32(0.5)


class Market(NamedTuple):
    """The drafts' claims, beside the final bookings in `ledger`. Both use a ring of steps that is a power of 2."""

    lookahead: int
    ledger: Ledger
    wanted: Array  # [edge, step % ring]: by how many drafts
    toll: Array  # likewise
    tolled: Array  # the (edge, step) of each place with a toll
    counts: Array  # of `tolled`'s rows, and of the rounds that are owed, in parts of one


class Window(NamedTuple):
    """The known requests, oldest first."""

    table: Array
    step: Array  # on the ledger's clock, which leaves out long pauses
    rest: Array  # the rounds that a draft may still sit out, unless it is crowded
    edges: Array  # [row, steps since it enters]: the draft
    moves: Array  # likewise, the letters of the final route


def market_for(ledger: Ledger, lookahead: int) -> Market:
    shape = ledger.booked.shape
    tolled, counts = np.zeros((ledger.booked.size, 2), np.int64), np.zeros(2, np.int64)
    return Market(lookahead, ledger, np.zeros(shape, np.int32), np.zeros(shape, np.float32), tolled, counts)


@compilable
def _slot(market: Market, step: int | np.int64) -> np.uint64:
    return np.uint64(step & (market.wanted.shape[1] - 1))


@compilable
def _excess(market: Market, edge: int, step: int) -> int:
    return market.wanted[edge, _slot(market, step)] - room_in(market.ledger, edge, step)


@compilable
def _place(window: Window, row: int, index: int) -> tuple[int, int]:
    """The edge and the step of one of a draft's places. Place -1 is a crossbar's input."""
    request = window.table[row]
    enters = window.step[row] + request["queued"]
    return (request["entry"], enters) if index < 0 else (window.edges[row, index], enters + index)


@compilable
def _places(window: Window, row: int) -> range:
    request = window.table[row]
    has_input = request["steps"] > 0 and request["entry"] != NO_EDGE
    return range(-1 if has_input else 0, request["steps"] - request["queued"])


@compilable
def _claim(market: Market, window: Window, row: int, change: int) -> None:
    """Add a draft's claims, or with a `change` of -1 withdraw them."""
    for index in _places(window, row):
        edge, step = _place(window, row, index)
        slot = _slot(market, step)
        market.wanted[edge, slot] += change
        if change > 0 and not market.toll[edge, slot] and _excess(market, edge, step) > 0:
            market.toll[edge, slot] = _LEAST_TOLL
            market.tolled[market.counts[0], 0], market.tolled[market.counts[0], 1] = edge, step
            market.counts[0] += 1


@compilable
def _is_crowded(market: Market, window: Window, row: int) -> bool:
    for index in _places(window, row):
        edge, step = _place(window, row, index)
        if market.toll[edge, _slot(market, step)] and _excess(market, edge, step) > 0:
            return True
    return False


@compilable
def _adjust_tolls(market: Market, rise: float) -> None:
    """Move each toll by `rise` for a packet too many, and forget those that are past or have fallen to nothing."""
    kept, now = 0, market.ledger.clock[1]
    for index in range(market.counts[0]):
        edge, step = market.tolled[index, 0], market.tolled[index, 1]
        slot, toll = _slot(market, step), 0.0
        if step >= now:
            toll = market.toll[edge, slot] + rise * _excess(market, edge, step) / np.sqrt(market.ledger.capacity[edge])
        market.toll[edge, slot] = max(0.0, toll)
        if market.toll[edge, slot]:
            market.tolled[kept, 0], market.tolled[kept, 1] = edge, step
            kept += 1
    market.counts[0] = kept


@compilable
def _quote(
    box: Box, market: Market, prices: Prices, arcs: int, waits: int, step: int, known_until: int, penalty: np.float32
) -> None:
    """Weigh every edge in the box. Requests up to step `known_until` are known, so learned prices start there."""
    ledger, trusted = market.ledger, not are_stale(prices)
    width = np.uint64(waits + 1)
    for arc in range(np.uint64(arcs)):
        edge, level = box.edge[arc], box.level[arc]
        box.offset[arc] = arc * width
        booked, wanted, toll = ledger.booked[edge], market.wanted[edge], market.toll[edge]
        price, capacity, fee = prices.price[edge], prices.capacity[edge], prices.fee[edge]
        weights, when = ledger.weights[arc * width :], step + np.int64(level)
        for wait in range(width):
            slot, ahead = _slot(market, when), when - known_until
            room = capacity - max(0, booked[slot] - when * STAMP)
            left = room - wanted[slot]
            crowding = toll[slot] + penalty * (_HALF - np.float32(left))
            learned = fee
            if ahead >= 0 and trusted:
                learned = price[prices.tier[np.uint64(max(1, left))], prices.band[np.uint64(ahead)]]
            weights[wait] = learned + (crowding if crowding > _ZERO else _ZERO) if room else NO_ROUTE
            when += 1


@compilable
def _quote_entry(box: Box, market: Market, entry: int, queue: int, step: int, penalty: np.float32) -> None:
    for wait in range(queue + 1):
        box.entering[wait] = wait * market.ledger.queue_fee
        if entry != NO_EDGE:
            toll = market.toll[entry, _slot(market, step + wait)]
            crowding = max(0, toll + penalty * (_excess(market, entry, step + wait) + _HALF))
            box.entering[wait] += crowding if room_in(market.ledger, entry, step + wait) else NO_ROUTE


@compiled_with(weigh, take, refusal_price)
def _redraft(box: Box, market: Market, prices: Prices, window: Window, row: int, least: int, worth: float) -> None:
    """Move a request to its lightest route, or to none if that is not worth its weight."""
    ledger, request, step = market.ledger, window.table[row], window.step[row]
    known_until = ledger.clock[1] + market.lookahead
    urgency = (known_until + 1 - step) / (market.lookahead + 1)
    penalty = np.float32(_FIRST_PENALTY + (_LAST_PENALTY - _FIRST_PENALTY) * urgency * urgency)
    _claim(market, window, row, -1)
    longest_queue, dearest = min(ledger.source_queue, request["slack"]), worth * refusal_price(prices)
    arcs = lay_out(box, request["start"], request["goal"], min(ledger.max_wait, request["slack"]))
    queue = min(longest_queue, least + FIRST_QUEUE)
    while True:
        waits = min(request["slack"], queue + ledger.max_wait)
        _quote_entry(box, market, request["entry"], queue, step, penalty)
        _quote(box, market, prices, arcs, waits, step, known_until, penalty)
        weigh(box, ledger.weights, arcs, waits, least)
        weight, queued, steps = choose_route(box, ledger.weights, arcs, queue, ledger.max_wait)
        if weight < dearest or queue == longest_queue:
            break
        queue = min(longest_queue, queue * QUEUE_GROWTH)
    stays = weight < dearest or (steps > 0 and leaves_queue_to_spare(longest_queue, queued))
    request["verdict"] = ADMITTED if stays else TOO_DEAR if steps else NO_ROOM
    request["queued"], request["steps"] = (queued, steps) if stays else (0, 0)
    for ahead in range(request["queued"], request["steps"]):
        window.edges[row, ahead - queued] = box.edge[box.route[ahead]]
    _claim(market, window, row, 1)


@compilable
def _hold_round(
    box: Box, market: Market, prices: Prices, shares: Shares, window: Window, first: int, last: int
) -> None:
    for row in range(first, last):
        request, least = window.table[row], least_waits(window.table, row)
        overtakes = 0 < request["steps"] < request["links"] + least
        if window.rest[row] and not overtakes and not _is_crowded(market, window, row):
            window.rest[row] -= 1
            continue
        _redraft(box, market, prices, window, row, least, shares.sources[request["src"]]["worth"])
        window.rest[row] = _REST_WITH_ROUTE if request["steps"] else _REST_WITHOUT
    _adjust_tolls(market, _TOLL_STEP)


@compilable
def _book(box: Box, market: Market, prices: Prices, shares: Shares, window: Window, row: int) -> None:
    request, least = window.table[row], least_waits(window.table, row)
    _redraft(box, market, prices, window, row, least, shares.sources[request["src"]]["worth"])
    _claim(market, window, row, -1)
    for index in range(window.moves.shape[1]):  # wipe the trial booking's letters
        window.moves[row, index] = 0
    for index in _places(window, row):
        edge, step = _place(window, row, index)
        take(market.ledger, edge, step)
        if index >= 0:
            window.moves[row, index] = market.ledger.letters[edge]
    count_answer(shares, request["src"], request["verdict"] == ADMITTED)


@compiled_with(weigh, take, refusal_price, count_answer, least_waits)
def negotiate(
    box: Box, market: Market, prices: Prices, shares: Shares, window: Window, due: int, trial: Ledger, unseen: Array
) -> int:
    """Give the first `due` rows their final answer, a step at a time. Tell how many of `unseen` have come into view.

    `unseen` is a copy of the table's last rows. Each is booked on `trial` as it comes into view, as if there were no
    looking ahead, only so that `prices` learn from it.
    """
    clock, span, equal = market.ledger.clock, market.lookahead + 1, Shares(False, shares.sources, shares.overall)
    first, offset = 0, len(window.table) - len(unseen)
    last = offset
    while first < due:
        now, known = window.step[first], last
        while last < len(window.table) and window.step[last] < now + span:
            last += 1
        book_in_turn(box, trial, prices, equal, unseen[known - offset : last - offset], window.moves[known:last])
        market.counts[1] += _ROUNDS * min(now - clock[1], span)
        move_clock(market.ledger, now)
        _adjust_tolls(market, 0.0)
        while market.counts[1] >= span:
            market.counts[1] -= span
            _hold_round(box, market, prices, shares, window, first, last)
        while first < due and window.step[first] == now:
            _book(box, market, prices, shares, window, first)
            first += 1
    return last - offset
