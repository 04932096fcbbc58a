"""`reserve` as the controller calls it: book the lightest route that has room, if it is worth its price."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.decisions import Decision, Decisions, Reason
from ...model.errors import InputError
from ...model.network import Network, move_letters
from ...model.options import Options
from ...model.requests import Requests
from ...support.columns import Array, strings_of
from ...support.jit import BoundCall, compilable, compiled_with
from ..planner import RoutePlanner
from .box import NO_ROUTE, Box, box_for, lay_out, trace, weigh, weigh_detours
from .prices import Prices, bid, count_request, pass_time, prices_for, refusal_price, table_shape

REASONS = np.array(["", Reason.NO_ROOM, Reason.TOO_DEAR], dtype="S")
ADMITTED, NO_ROOM, TOO_DEAR = range(3)
MAX_TABLE_BYTES = 2**31

# A request with few waits has no detour on any edge, and would bid its whole worth for each of them.
_PREMIUM_WITHOUT_WAITS, _PREMIUM_A_WAIT, _MOST_PREMIUM = 0.3, 0.075, 0.6
_LEAST_CLAIM = 0.25  # of the refusal price; with less at stake later, a steady flow would be refused for its echo
_STAMP = 2**11  # above any capacity
_NONE, _ONE = np.uint64(0), np.uint64(1)


class Ledger(NamedTuple):
    """What is booked, on a ring of steps.

    A cell holds `step * _STAMP + packets`. An older step's cell reads as less than none, so nothing is ever cleared.
    """

    booked: Array  # [edge, step % ring]
    entered: Array  # [node]: a crossbar's inputs
    clock: Array  # the requests' time, and the ledger's own step, which leaves out long pauses
    weights: Array  # of the request in hand
    detours: Array
    letters: Array


@compilable
def _packets(cell: int, step: int) -> int:
    return max(0, cell - step * _STAMP)


@compilable
def _quote(box: Box, ledger: Ledger, prices: Prices, arcs: int, waits: int) -> None:
    """Look up the price of every edge in the box."""
    width, ring, now = np.uint64(waits + 1), np.uint64(ledger.booked.shape[1]), ledger.clock[1]
    first = np.uint64(now) % ring
    for arc in range(np.uint64(arcs)):
        edge, level = box.edge[arc], box.level[arc]
        box.offset[arc] = arc * width
        booked, price, capacity = ledger.booked[edge], prices.price[edge], prices.capacity[edge]
        weights, band = ledger.weights[arc * width :], prices.band[level:]
        slot = first + level if first + level < ring else first + level - ring
        full = (now + np.int64(level)) * _STAMP + capacity
        for wait in range(width):
            room = np.uint64(min(full - booked[slot], capacity))
            weights[wait] = price[prices.tier[room], band[wait]]
            slot, full = slot + _ONE if slot + _ONE < ring else _NONE, full + _STAMP


@compilable
def _later_claims(box: Box, ledger: Ledger, prices: Prices, steps: int) -> float:
    """The part of the traced route's price that stands for later steps' requests.

    The rest stands for this step's, and on a steady flow's route that is the flow's own echo.
    """
    now, claims = ledger.clock[1], 0.0
    for ahead in range(1, steps):
        edge = box.edge[box.route[ahead]]
        packets = _packets(ledger.booked[edge, (now + ahead) % ledger.booked.shape[1]], now + ahead)
        claims += prices.price[edge, prices.tier[prices.capacity[edge] - packets], prices.band[ahead] - _ONE]
    return claims


@compilable
def _book(box: Box, ledger: Ledger, prices: Prices, weight: float, most: float, steps: int, moves: Array) -> None:
    """Book the traced route of `weight`, for which its request would have paid `most`."""
    now, ring = ledger.clock[1], ledger.booked.shape[1]
    slot = now % ring
    for ahead in range(steps):
        edge = box.edge[box.route[ahead]]
        packets = _packets(ledger.booked[edge, slot], now + ahead)
        ledger.booked[edge, slot] = (now + ahead) * _STAMP + packets + 1
        premium = min(ledger.detours[ahead], most) - weight
        bid(prices, edge, prices.capacity[edge] - packets, ahead, premium)
        moves[ahead] = ledger.letters[edge]
        slot = slot + 1 if slot + 1 < ring else 0


@compiled_with(weigh, bid)
def _plan(box: Box, ledger: Ledger, prices: Prices, table: Array, order: Array, moves: Array, reasons: Array) -> None:
    clock = ledger.clock
    for row in order:
        time, start, goal, waits = table[0, row], table[1, row], table[2, row], table[3, row]
        if time != clock[0]:
            if clock[0] >= 0:
                pass_time(prices, time - clock[0])
                clock[1] += min(time - clock[0], ledger.booked.shape[1])
            clock[0] = time
        reasons[row] = NO_ROOM
        entered = _packets(ledger.entered[start], clock[1])
        if box.crossbar and entered == prices.capacity[0]:
            continue
        arcs = lay_out(box, start, goal, waits)
        _quote(box, ledger, prices, arcs, waits)
        weight = float(weigh(box, ledger.weights, arcs, waits))
        dearest = refusal_price(prices)
        count_request(prices, box.level[arcs - 1] + _ONE, arcs * (waits + 1))
        steps = trace(box, ledger.weights, arcs) if weight < NO_ROUTE else 0
        too_dear = weight >= dearest and _later_claims(box, ledger, prices, steps) >= _LEAST_CLAIM * dearest
        if too_dear or not steps:
            reasons[row] = TOO_DEAR if steps else NO_ROOM
            continue
        weigh_detours(box, ledger.weights, arcs, waits, steps, ledger.detours)
        premium = min(_PREMIUM_WITHOUT_WAITS + _PREMIUM_A_WAIT * waits, _MOST_PREMIUM)
        _book(box, ledger, prices, weight, min(1.0, weight + premium), steps, moves[row])
        ledger.entered[start] = clock[1] * _STAMP + (entered + 1) * box.crossbar
        reasons[row] = ADMITTED


def _check_size(network: Network, horizon: int) -> None:
    tiers, bands = (int(groups[-1]) + 1 for groups in table_shape(network, horizon))
    size = network.nodes * (network.dimensions + 1) * (8 * horizon + 12 * tiers * bands)
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"reserve would need {size / 2**30:.1f} GiB of tables for {network}; the limit is "
            f"{MAX_TABLE_BYTES // 2**30} GiB. Lower the size or --max-wait, or use --algorithm nearest-to-go"
        )


class Reserve(RoutePlanner):
    name = "reserve"

    def __init__(self, network: Network, options: Options) -> None:
        super().__init__(network, options)
        switch, horizon = self.switch, self.switch.longest_route + 1
        _check_size(network, horizon)
        self._box = box_for(network, switch.max_wait, switch.free)
        self._prices = prices_for(network, horizon)
        self._ledger = Ledger(
            booked=np.zeros((len(self._prices.capacity), horizon), np.int64),
            entered=np.zeros(network.nodes, np.int64),
            clock=np.array([-1, 0]),
            weights=np.zeros(len(self._box.edge) * (switch.max_wait + 1), np.float32),
            detours=np.zeros(horizon, np.float32),
            letters=np.frombuffer(move_letters(network).encode() * network.nodes, np.uint8),
        )
        self.stages = {"found room": (Reason.NO_ROOM,), "worth its price": (Reason.TOO_DEAR,)}

    @cached_property
    def _one_row(self) -> tuple[Array, Array, Array, BoundCall]:
        """A table of one request, room for its moves and its reason, and `_plan` bound to them."""
        table, order = np.zeros((4, 1), np.int64), np.zeros(1, np.int64)
        letters, reasons = np.zeros((1, self.switch.longest_route + 1), np.uint8), np.zeros(1, np.uint8)
        call = BoundCall(_plan, self._box, self._ledger, self._prices, table, order, letters, reasons)
        return table, letters, reasons, call

    def plan_one(self, time: int, src: int, dst: int, slack: int) -> Decision:
        network, switch, (table, letters, reasons, plan) = self.network, self.switch, self._one_row
        table[:, 0] = time, network.source_node(src), network.destination_node(dst), min(slack, switch.max_wait)
        letters.fill(0)
        plan()
        if moves := letters.tobytes().rstrip(b"\0").decode():
            return Decision(
                time, src, True, None, switch.encode_one(dst, moves), moves, time + len(moves), None, switch
            )
        return Decision(time, src, False, Reason(REASONS[reasons[0]].decode()), None, None, None, None, switch)

    def plan(self, requests: Requests) -> Decisions:
        network = self.network
        waits = requests.slack(network).clip(max=self.switch.max_wait)
        distance = network.distance(requests.src, requests.dst)
        # Within a step, short and urgent requests go first.
        step = (np.diff(requests.time, prepend=-1) != 0).cumsum()
        order = np.argsort((step << 16) + 2 * distance + waits, kind="stable")
        table = np.stack(
            [requests.time, network.source_node(requests.src), network.destination_node(requests.dst), waits]
        )
        moves = np.zeros((len(requests), int((distance + waits).max())), np.uint8)
        reasons = np.zeros(len(requests), np.uint8)
        _plan(self._box, self._ledger, self._prices, table, order, moves, reasons)
        return self.routed(requests, strings_of(moves), REASONS[reasons])
