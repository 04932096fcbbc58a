"""Booking requests one after another: each takes the lightest route that has room, if it is worth its price."""

from typing import NamedTuple

import numpy as np

from ...headers.routed import RoutedSwitch
from ...model.network import move_letters
from ...support.columns import Array
from ...support.jit import compilable, compiled_with
from .box import NO_EDGE, NO_ROUTE, Box, capacities_with_inputs, choose_route, lay_out, weigh, weigh_detours
from .fairness import Shares, count_answer
from .prices import FULL, WAIT_FEE, Prices, are_stale, bid, bid_in_vain, count_request, pass_time, refusal_price
from .table import ADMITTED, NO_ROOM, TOO_DEAR, least_waits

STAMP = 2**11  # above any capacity
FIRST_QUEUE, QUEUE_GROWTH = 32, 4  # a search looks only this far into a long source queue, until it has to look further

# A request with few waits has no detour on any edge, and would bid its whole worth for each of them.
_PREMIUM_WITHOUT_WAITS, _PREMIUM_A_WAIT, _MOST_PREMIUM = 0.45, 0.075, 0.8
_LEAST_CLAIM = 0.25  # of the refusal price; with less at stake later, a steady flow would be refused for its echo
_FEE_OF_A_WHOLE_QUEUE = 0.1
_NONE, _ONE = np.uint64(0), np.uint64(1)


class Ledger(NamedTuple):
    """What is booked, on a ring of steps.

    A cell holds `step * STAMP + packets`. An older step's cell reads as less than none, so nothing is ever cleared.
    """

    max_wait: int
    source_queue: int
    queue_fee: float  # a step
    capacity: Array  # by edge, a crossbar's inputs included
    booked: Array  # [edge, step % ring]
    clock: Array  # the requests' time; the ledger's own step, which leaves out long pauses; that step % ring
    weights: Array  # of the request in hand
    detours: Array
    letters: Array


def ledger_for(switch: RoutedSwitch, source_queue: int, box: Box, ring: int) -> Ledger:
    network = switch.network
    capacity = capacities_with_inputs(network)
    return Ledger(
        max_wait=switch.max_wait,
        source_queue=source_queue,
        queue_fee=min(WAIT_FEE / 2, _FEE_OF_A_WHOLE_QUEUE / max(1, source_queue)),
        capacity=capacity,
        booked=np.zeros((len(capacity), ring), np.int64),
        clock=np.array([-1, 0, 0]),
        weights=np.zeros(len(box.edge) * len(box.entering), np.float32),
        detours=np.zeros(len(box.route), np.float32),
        letters=np.tile(np.frombuffer(move_letters(network).encode(), np.uint8), network.nodes),
    )


@compilable
def move_clock(ledger: Ledger, step: int) -> None:
    ledger.clock[1], ledger.clock[2] = step, step % ledger.booked.shape[1]


@compilable
def _slot(ledger: Ledger, step: int) -> np.uint64:
    """`step % ring` for a step within the coming turn of the ring, without the cost of a division."""
    slot, ring = ledger.clock[2] + step - ledger.clock[1], ledger.booked.shape[1]
    return np.uint64(slot if slot < ring else slot - ring)


@compilable
def leaves_queue_to_spare(longest_queue: int, queued: int) -> bool:
    """If so, a route is never too dear: a packet that it pushes aside can queue a little longer, and is not lost."""
    return longest_queue - queued > FIRST_QUEUE


@compilable
def room_in(ledger: Ledger, edge: int, step: int) -> int:
    cell = ledger.booked[edge, _slot(ledger, step)]
    return ledger.capacity[edge] - max(0, cell - step * STAMP)


@compilable
def take(ledger: Ledger, edge: int, step: int) -> int:
    """Book a place, and tell how much room there was."""
    slot = _slot(ledger, step)
    packets = max(0, ledger.booked[edge, slot] - step * STAMP)
    ledger.booked[edge, slot] = step * STAMP + packets + 1
    return ledger.capacity[edge] - packets


@compilable
def _quote(box: Box, ledger: Ledger, prices: Prices, arcs: int, waits: int) -> None:
    """Look up the price of every edge in the box."""
    width, ring, now = np.uint64(waits + 1), np.uint64(ledger.booked.shape[1]), ledger.clock[1]
    first = _slot(ledger, now)
    for arc in range(np.uint64(arcs)):
        edge, level = box.edge[arc], box.level[arc]
        box.offset[arc] = arc * width
        booked, price, capacity = ledger.booked[edge], prices.price[edge], prices.capacity[edge]
        weights, band = ledger.weights[arc * width :], prices.band[level:]
        slot = first + level if first + level < ring else first + level - ring
        full = (now + np.int64(level)) * STAMP + capacity
        if capacity == 1:  # the usual case, with fewer look-ups
            free = price[1]
            for wait in range(width):
                if_free = free[band[wait]]
                weights[wait] = if_free if booked[slot] < full else FULL
                slot, full = slot + _ONE if slot + _ONE < ring else _NONE, full + STAMP
            continue
        for wait in range(width):
            room = np.uint64(min(full - booked[slot], capacity))
            weights[wait] = price[prices.tier[room], band[wait]]
            slot, full = slot + _ONE if slot + _ONE < ring else _NONE, full + STAMP


@compilable
def _quote_entry(box: Box, ledger: Ledger, entry: int, queue: int) -> None:
    for wait in range(queue + 1):
        is_open = entry == NO_EDGE or room_in(ledger, entry, ledger.clock[1] + wait) > 0
        box.entering[wait] = wait * ledger.queue_fee if is_open else NO_ROUTE


@compilable
def _later_claims(box: Box, ledger: Ledger, prices: Prices, request: np.void) -> float:
    """The part of the traced route's price that stands for later steps' requests.

    The rest stands for this step's, and on a steady flow's route that is the flow's own echo.
    """
    claims = 0.0
    for ahead in range(max(1, request["queued"]), request["steps"]):
        edge = box.edge[box.route[ahead]]
        room = room_in(ledger, edge, ledger.clock[1] + ahead)
        claims += prices.price[edge, prices.tier[room], prices.band[ahead] - _ONE]
    return claims


@compilable
def _bid_for_obstacles(box: Box, ledger: Ledger, prices: Prices, request: np.void, weight: float, worth: float) -> None:
    """Share what is left of a request's worth among the full places on the traced route."""
    obstacles = np.floor(weight / FULL)
    price_of_the_rest = weight - obstacles * FULL
    for ahead in range(request["queued"], request["steps"]):
        arc = box.route[ahead]
        if ledger.weights[np.int64(box.offset[arc]) + ahead - np.int64(box.level[arc])] == FULL:
            bid_in_vain(prices, box.edge[arc], ahead, (worth - price_of_the_rest) / obstacles)


@compilable
def _book(box: Box, ledger: Ledger, prices: Prices, request: np.void, weight: float, most: float, moves: Array) -> None:
    """Book the traced route of `weight`, for which its request would have paid `most`."""
    now, queued = ledger.clock[1], request["queued"]
    if request["entry"] != NO_EDGE:
        take(ledger, request["entry"], now + queued)
    for ahead in range(queued, request["steps"]):
        edge = box.edge[box.route[ahead]]
        bid(prices, edge, take(ledger, edge, now + ahead), ahead, min(ledger.detours[ahead], most) - weight)
        moves[ahead - queued] = ledger.letters[edge]


@compilable
def _answer(box: Box, ledger: Ledger, prices: Prices, request: np.void, least: int, worth: float, moves: Array) -> int:
    longest_queue = min(ledger.source_queue, request["slack"])
    if not longest_queue and request["entry"] != NO_EDGE and not room_in(ledger, request["entry"], ledger.clock[1]):
        return NO_ROOM
    arcs = lay_out(box, request["start"], request["goal"], min(ledger.max_wait, request["slack"]))
    dearest = np.inf if are_stale(prices) else worth * refusal_price(prices)
    queue = min(longest_queue, least + FIRST_QUEUE)
    while True:
        waits = min(request["slack"], queue + ledger.max_wait)
        _quote_entry(box, ledger, request["entry"], queue)
        _quote(box, ledger, prices, arcs, waits)
        weigh(box, ledger.weights, arcs, waits, least)
        weight, request["queued"], request["steps"] = choose_route(box, ledger.weights, arcs, queue, ledger.max_wait)
        if weight < FULL or queue == longest_queue:
            break
        queue = min(longest_queue, queue * QUEUE_GROWTH)
    count_request(prices, request["links"], arcs * (waits + 1))
    if weight >= FULL:
        _bid_for_obstacles(box, ledger, prices, request, weight, worth)
        return NO_ROOM
    looks_dear = weight >= dearest and not leaves_queue_to_spare(longest_queue, request["queued"])
    if looks_dear and _later_claims(box, ledger, prices, request) >= _LEAST_CLAIM * dearest:
        return TOO_DEAR
    weigh_detours(box, ledger.weights, arcs, waits, request["steps"], ledger.detours, queue)
    premium = min(_PREMIUM_WITHOUT_WAITS + _PREMIUM_A_WAIT * waits, _MOST_PREMIUM)
    _book(box, ledger, prices, request, weight, min(worth, weight + worth * premium), moves)
    return ADMITTED


@compiled_with(weigh, bid, count_answer, least_waits)
def book_in_turn(box: Box, ledger: Ledger, prices: Prices, shares: Shares, table: Array, moves: Array) -> None:
    """Answer each record of `table`. A row of `moves` gets the letters of its route, from the step that it enters."""
    clock = ledger.clock
    for row in range(len(table)):
        request = table[row]
        if request["time"] != clock[0]:
            if clock[0] >= 0:
                pass_time(prices, request["time"] - clock[0])
                move_clock(ledger, clock[1] + min(request["time"] - clock[0], ledger.booked.shape[1]))
            clock[0] = request["time"]
        least, worth = least_waits(table, row), shares.sources[request["src"]]["worth"]
        request["verdict"] = _answer(box, ledger, prices, request, least, worth, moves[row])
        if request["verdict"] != ADMITTED:
            request["queued"] = request["steps"] = 0
        count_answer(shares, request["src"], request["verdict"] == ADMITTED)
