"""What a place on an edge is worth to requests that have not come yet, learned from those that have.

A price depends on the edge, on the room left in it, and on how many steps ahead it is booked: the further ahead, the
more requests may still want it. Each admitted request *bids* for every edge on its route the most that it would have
paid: the price, plus what its best detour would have cost more. A free place is then worth the bid of whoever takes it
in this step, or else what it is worth one step nearer. Prices are in packets: a request is worth 1.
"""

from typing import NamedTuple

import numpy as np

from ...model.network import Network
from ...support.columns import Array
from ...support.jit import compilable
from .box import NO_ROUTE, edge_capacities, lighter

_LESSON_STEPS, _HASTY_STEPS = 8, 2  # between two updates, in steady and in changing traffic
_LONGEST_PAUSE = 4  # a longer silence says nothing more about the traffic that ends it
_MEMORY_STEPS = 250.0
_RECENT_STEPS = 8.0
_SURPRISE_WEIGHT = 0.3
_PRIOR_STEPS = np.float32(0.2)  # as if each place had been on offer this much longer, unwanted
_BUFFER_MARKUP = 1.1
_MOST_TOLL = 0.3  # so that a jam elsewhere never closes an idle route
_ALLOWANCE_A_LINK = 1 / 64
# Borderline requests do little harm when spaced out and much in a run, so the line wavers evenly from step to step.
_DITHER, _GOLDEN_RATIO = 0.12, (5**0.5 - 1) / 2
_WAIT_FEE = 0.002  # of equally dear routes, the early one wins
_ZERO, _FORGOTTEN, _HALF, _PRICELESS = map(np.float32, (0, 1e-4, 0.5, 1e6))

_MOOD_FIELDS = (
    *("age", "steps", "requests", "links"),  # fade with the records
    *("recent_steps", "recent_requests", "recent_admitted"),  # fade within a few steps
    "bustle",  # recent requests, but fading through the whole of a pause
    *("since", "work"),  # steps and searching since the last update
    *("toll", "allowance", "dither"),
)


class Prices(NamedTuple):
    """*Tiers* group amounts of room, and *bands* group distances ahead.

    The records have the edge as their last index, so that an update works on many edges an instruction.
    """

    capacity: Array  # by edge, as are the next three
    top_tier: Array
    markup: Array
    fee: Array
    tier: Array  # by room; tier 0 is a full edge
    tier_share: Array  # by tier: 1 / the places in it
    band: Array  # by steps ahead
    price: Array  # [edge, tier, band]
    taken: Array  # [tier, band, edge]
    bids: Array  # likewise
    offered: Array  # [band, edge], for the tier in hand; the last row is scratch
    worth: Array  # [band + 1, edge], likewise
    mood: Array  # one record: fading sums over the traffic, and what follows from them


def _groups(count: int, exact: int, growth: float) -> Array:
    """A group for each number below `count`: its own up to `exact`, then ever wider ones."""
    numbers = np.arange(count)
    coarse = exact + np.log(np.maximum(numbers, exact) / exact) // np.log(growth)
    return np.unique(np.minimum(numbers, coarse), return_inverse=True)[1].astype(np.uint64)


def table_shape(network: Network, horizon: int) -> tuple[Array, Array]:
    """The tier of each amount of room, and the band of each distance ahead."""
    return _groups(max(network.buffer, network.capacity) + 1, 8, 1.4), _groups(horizon, 32, 1.1)


def prices_for(network: Network, horizon: int) -> Prices:
    capacity, (tier, band) = edge_capacities(network), table_shape(network, horizon)
    edges, tiers, bands = len(capacity), int(tier[-1]) + 1, int(band[-1]) + 1
    is_buffer = np.arange(edges) % (network.dimensions + 1) == network.dimensions
    markup, fee = np.where(is_buffer, [[_BUFFER_MARKUP], [_WAIT_FEE]], [[1], [0]]).astype(np.float32)
    price = np.full((edges, tiers, bands), fee[:, None, None])
    price[:, 0] = NO_ROUTE
    taken, bids = np.zeros((2, tiers + 1, bands, edges), np.float32)
    offered, worth = np.zeros((2, bands + 1, edges), np.float32)
    return Prices(
        capacity,
        tier[capacity].astype(np.int32),
        markup,
        fee,
        tier,
        (1 / np.bincount(tier.astype(np.int64))).astype(np.float32),
        band,
        price,
        taken,
        bids,
        offered,
        worth,
        np.zeros(1, [(name, np.float64) for name in _MOOD_FIELDS]),
    )


@compilable
def bid(prices: Prices, edge: int, room: int, ahead: int, premium: float) -> None:
    """A request has taken a place, and would have paid `premium` more for it."""
    tier, band = prices.tier[room], prices.band[ahead]
    worth = (prices.price[edge, tier, band] - prices.fee[edge]) / prices.markup[edge]
    prices.taken[tier, band, edge] += prices.tier_share[tier]
    prices.bids[tier, band, edge] += prices.tier_share[tier] * max(0, worth + premium)


@compilable
def _count_offers(prices: Prices, tier: int, steps: np.float32) -> None:
    """How often each edge was on offer in `tier`: it comes into view empty once a step, and drops a tier when taken."""
    edges, bands = len(prices.capacity), prices.price.shape[2]
    left = prices.offered[bands]
    for edge in range(edges):
        left[edge] = steps if prices.top_tier[edge] == tier else _ZERO
    for band in range(bands - 1, -1, -1):
        offered, taken, above = prices.offered[band], prices.taken[tier, band], prices.taken[tier + 1, band]
        for edge in range(edges):
            untaken = left[edge] + above[edge] - taken[edge]
            left[edge] = untaken = untaken if untaken > _ZERO else _ZERO
            offered[edge] = untaken + taken[edge] + _PRIOR_STEPS


@compilable
def _reprice(prices: Prices, tier: int, kept: np.float32) -> None:
    """Work out one tier's prices from its records and the tier below, then let its records fade."""
    edges = len(prices.capacity)
    for band in range(prices.price.shape[2]):
        taken, bids, offered = prices.taken[tier, band], prices.bids[tier, band], prices.offered[band]
        nearer, here = prices.worth[band], prices.worth[band + 1]
        for edge in range(edges):
            # A place is worth no more than one in a fuller edge, which its bidder would have fallen back on.
            fuller = here[edge] if tier > 1 else _PRICELESS
            gain = (lighter(bids[edge], taken[edge] * fuller) - taken[edge] * nearer[edge]) / offered[edge]
            here[edge] = lighter(nearer[edge] + (gain if gain > _ZERO else _ZERO), fuller)
        for edge in range(edges):
            fades = kept if taken[edge] > _FORGOTTEN else _ZERO  # denormal numbers are slow
            taken[edge], bids[edge] = taken[edge] * fades, bids[edge] * fades
        for edge in range(edges):  # half of this step's requests are still to come
            offered[edge] = (nearer[edge] + here[edge]) * _HALF * prices.markup[edge] + prices.fee[edge]
        price = prices.price[:, tier, band]
        for edge in range(edges):
            price[edge] = offered[edge]


@compilable
def _surprise(mood: np.void) -> float:
    """How far the recent rate of requests lies outside the noise around the remembered one."""
    expected = mood["requests"] / mood["steps"] * mood["recent_steps"]
    variance = 1 + expected + mood["recent_requests"] + 0.02 * expected**2
    return max(0.0, (mood["recent_requests"] - expected) ** 2 / variance - 1.5)


@compilable
def appraise(prices: Prices, links: int) -> tuple[float, float]:
    """What a request is worth, and the price at which to refuse it.

    The more requests are refused, the more each link costs, even one that no request has bid for yet. Against that,
    a long route pushes the same later request off several of its edges, so the sum of their prices overstates the harm.
    """
    mood = prices.mood[0]
    if 2 * mood["bustle"] * mood["steps"] < mood["requests"]:  # the traffic that set the prices has fallen silent
        return 1.0, np.inf
    worth = 1 - min(mood["toll"] * links, _MOST_TOLL)
    return worth, worth + mood["allowance"] + _DITHER * (2 * mood["dither"] - 1)


@compilable
def count_request(prices: Prices, links: int, admitted: bool, work: int) -> None:
    mood = prices.mood[0]
    mood["links"] += links
    mood["bustle"] += 1
    mood["recent_admitted"] += admitted
    mood["requests"] += 1
    mood["recent_requests"] += 1
    mood["work"] += work


@compilable
def pass_time(prices: Prices, pause: int) -> None:
    """Move on to a later step, and update the prices if it is time to.

    An update waits until the searches have done about as much work as it takes, so sparse traffic costs no more
    a request than dense. Records fade faster while the prices are young, and when the load has changed.
    """
    mood, steps = prices.mood[0], min(pause, _LONGEST_PAUSE)
    mood["bustle"] *= np.exp(-min(pause / _RECENT_STEPS, 50))
    mood["dither"] = (mood["dither"] + _GOLDEN_RATIO) % 1
    mood["age"] += steps
    mood["steps"] += steps
    mood["since"] += steps
    mood["recent_steps"] += steps
    surprise = _surprise(mood)
    due = mood["since"] >= (_HASTY_STEPS if surprise else min(_LESSON_STEPS, mood["age"] / 8))
    if due and 2 * mood["work"] >= prices.price.size - prices.price[:, 0].size:
        memory, trust = min(_MEMORY_STEPS, 4 + mood["age"] / 2), np.exp(-_SURPRISE_WEIGHT * surprise)
        kept = trust * np.exp(-min(mood["since"] / memory, 0.7))
        for tier in range(1, prices.price.shape[1]):
            _count_offers(prices, tier, np.float32(mood["steps"]))
            _reprice(prices, tier, np.float32(kept))
        links = mood["links"] / mood["requests"]
        mood["toll"] = (1 - mood["recent_admitted"] / mood["recent_requests"]) ** 2 / links
        mood["allowance"] = min(1.0, links * _ALLOWANCE_A_LINK / prices.capacity[0])
        mood["links"] *= kept
        mood["age"] *= trust
        mood["steps"] *= kept
        mood["requests"] *= kept
        mood["since"] = mood["work"] = 0
    recent = np.exp(-steps / _RECENT_STEPS)
    mood["recent_steps"] *= recent
    mood["recent_admitted"] *= recent
    mood["recent_requests"] *= recent
