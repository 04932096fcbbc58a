"""What a place on an edge is worth to requests that have not come yet, learned from those that have.

A price depends on the edge, on the room left in it, and on how many steps ahead it is booked: the further ahead, the
more requests may still want it. Each admitted request *bids* for every edge on its route the most that it would have
paid: the price, plus what its best detour would have cost more. A free place is then worth the bid of whoever takes it
in this step, or else what it is worth one step nearer. A request that finds no room bids for the places in its way.
Prices are in packets: a request is worth 1 on average.
"""

from typing import NamedTuple

import numpy as np

from ...model.network import Network
from ...support.columns import Array
from ...support.jit import compilable
from .box import edge_capacities, lighter

FULL = np.float32(2**16)  # a full edge's price; finite, so that the search can tell which ones are in a request's way

_UPDATE_STEPS, _HASTY_UPDATE_STEPS = 8, 2  # an update is a pass over every price, so only changing traffic gets more
_LONGEST_PAUSE = 4  # a longer silence says nothing more about the traffic that ends it
_MEMORY_STEPS = 250.0  # enough bids to average; a longer memory gains under 0.1 % and follows a new pattern later
_RECENT_STEPS = 8.0  # a change of load shows within one update
_FADE_A_SURPRISE = 1.0  # a load two standard deviations off wipes out nine tenths of the records
_RATE_DRIFT, _USUAL_SURPRISE = 0.02, 1.5  # as variances: steady traffic wanders by a seventh, beyond its counting noise
_PRIOR_STEPS = np.float32(0.2)  # as if each place had been on offer this much longer, so that none divides by zero
_BLOCKED_WEIGHT = np.float32(0.03)  # of a bid for a full place beside one for a free place, which is better evidence
_BUFFER_MARKUP = 1.1  # a route that waits breaks into two runs of free links, where a straight one takes from one
_OVERLAP_A_LINK = 1 / 64  # measured: without it 0.4 % fewer packets arrive, and 4 % on a crossbar without buffers
WAIT_FEE = 0.006  # of equally dear routes, the early one wins
_ZERO, _FORGOTTEN, _HALF, _PRICELESS = map(np.float32, (0, 1e-4, 0.5, 1e6))  # float32 keeps the loops vectorised

_TRAFFIC_FIELDS = (
    *("steady_steps", "steps", "requests", "links"),  # fade with the records; the first only when the load changes
    *("recent_steps", "recent_requests", "live_requests"),  # fade within a few steps; the last in a pause too
    *("steps_since_update", "work_since_update", "overlap_allowance"),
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
    traffic: Array  # one record of `_TRAFFIC_FIELDS`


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
    markup, fee = np.where(is_buffer, [[_BUFFER_MARKUP], [WAIT_FEE]], [[1], [0]]).astype(np.float32)
    price = np.full((edges, tiers, bands), fee[:, None, None])
    price[:, 0] = FULL
    taken, bids = np.zeros((2, tiers + 1, bands, edges), np.float32)
    offered, worth = np.zeros((2, bands + 1, edges), np.float32)
    top_tier, tier_share = tier[capacity].astype(np.int32), (1 / np.bincount(tier.astype(np.int64))).astype(np.float32)
    traffic = np.zeros(1, [(name, np.float64) for name in _TRAFFIC_FIELDS])
    return Prices(capacity, top_tier, markup, fee, tier, tier_share, band, price, taken, bids, offered, worth, traffic)


@compilable
def bid(prices: Prices, edge: int, room: int, ahead: int, premium: float) -> None:
    """A request has taken a place, and would have paid `premium` more for it."""
    tier, band = prices.tier[room], prices.band[ahead]
    worth = (prices.price[edge, tier, band] - prices.fee[edge]) / prices.markup[edge]
    prices.taken[tier, band, edge] += prices.tier_share[tier]
    prices.bids[tier, band, edge] += prices.tier_share[tier] * max(0, worth + premium)


@compilable
def bid_in_vain(prices: Prices, edge: int, ahead: int, amount: float) -> None:
    """A request found no room, and would have paid `amount` for this edge's last place.

    Without this, a place that one steady flow always books first would never be on offer to others, and stay free of
    charge however many it shuts out.
    """
    band = prices.band[ahead]
    prices.bids[1, band, edge] += _BLOCKED_WEIGHT * max(0, amount - prices.price[edge, 1, band])


@compilable
def _count_offers(prices: Prices, tier: int, steps: np.float32) -> None:
    """How often each edge was on offer in `tier`: it comes into view empty once a step, and drops a tier when taken.

    The last place is also on offer to those who find it full, in every step but with less weight.
    """
    edges, bands = len(prices.capacity), prices.price.shape[2]
    left, unseen = prices.offered[bands], _PRIOR_STEPS + (_BLOCKED_WEIGHT * steps if tier == 1 else _ZERO)
    for edge in range(edges):
        left[edge] = steps if prices.top_tier[edge] == tier else _ZERO
    for band in range(bands - 1, -1, -1):
        offered, taken, above = prices.offered[band], prices.taken[tier, band], prices.taken[tier + 1, band]
        for edge in range(edges):
            untaken = left[edge] + above[edge] - taken[edge]
            left[edge] = untaken = untaken if untaken > _ZERO else _ZERO
            offered[edge] = untaken + taken[edge] + unseen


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
            paid = lighter(bids[edge], taken[edge] * fuller) if tier > 1 else bids[edge]
            gain = (paid - taken[edge] * nearer[edge]) / offered[edge]
            here[edge] = lighter(nearer[edge] + (gain if gain > _ZERO else _ZERO), fuller)
        for edge in range(edges):
            taken[edge] = taken[edge] * kept if taken[edge] > _FORGOTTEN else _ZERO  # denormal numbers are slow
            bids[edge] = bids[edge] * kept if bids[edge] > _FORGOTTEN else _ZERO
        for edge in range(edges):  # half of this step's requests are still to come
            offered[edge] = (nearer[edge] + here[edge]) * _HALF * prices.markup[edge] + prices.fee[edge]
        price = prices.price[:, tier, band]
        for edge in range(edges):
            price[edge] = offered[edge]


@compilable
def _surprise(traffic: np.void) -> float:
    """How far the recent rate of requests lies outside the noise around the remembered one."""
    expected = traffic["requests"] / traffic["steps"] * traffic["recent_steps"]
    variance = 1 + expected + traffic["recent_requests"] + _RATE_DRIFT * expected**2
    return max(0.0, (traffic["recent_requests"] - expected) ** 2 / variance - _USUAL_SURPRISE)


@compilable
def are_stale(prices: Prices) -> bool:
    """Whether the traffic that the prices describe has fallen silent."""
    traffic = prices.traffic[0]
    return bool(2 * traffic["live_requests"] * traffic["steps"] < traffic["requests"])


@compilable
def refusal_price(prices: Prices) -> float:
    """Above 1, because a route pushes the same later request off several edges, and their prices each count it."""
    return float(1 + prices.traffic[0]["overlap_allowance"])


@compilable
def count_request(prices: Prices, links: int, work: int) -> None:
    traffic = prices.traffic[0]
    traffic["links"] += links
    traffic["requests"] += 1
    traffic["recent_requests"] += 1
    traffic["live_requests"] += 1
    traffic["work_since_update"] += work


@compilable
def _update(prices: Prices, surprise: float) -> None:
    """Work out every price. Records fade faster while the prices are young, and when the load has changed."""
    traffic, trust = prices.traffic[0], np.exp(-_FADE_A_SURPRISE * surprise)
    memory = min(_MEMORY_STEPS, 4 + traffic["steady_steps"])  # early bids were made against wrong prices
    kept = trust * np.exp(-min(traffic["steps_since_update"] / memory, 0.7))  # age alone at most halves the records
    for tier in range(1, prices.price.shape[1]):
        _count_offers(prices, tier, np.float32(traffic["steps"]))
        _reprice(prices, tier, np.float32(kept))
    mean_links = traffic["links"] / traffic["requests"]
    traffic["overlap_allowance"] = min(1.0, mean_links * _OVERLAP_A_LINK / prices.capacity[0])
    traffic["steady_steps"] *= trust
    traffic["steps"] *= kept
    traffic["requests"] *= kept
    traffic["links"] *= kept
    traffic["steps_since_update"] = traffic["work_since_update"] = 0


@compilable
def pass_time(prices: Prices, pause: int) -> None:
    """Move on to a later step, and update the prices if it is time to."""
    traffic, steps = prices.traffic[0], min(pause, _LONGEST_PAUSE)
    traffic["live_requests"] *= np.exp(-min(pause / _RECENT_STEPS, 50))  # denormal numbers are slow
    traffic["steady_steps"] += steps
    traffic["steps"] += steps
    traffic["recent_steps"] += steps
    traffic["steps_since_update"] += steps
    surprise = _surprise(traffic)
    interval = _HASTY_UPDATE_STEPS if surprise else min(_UPDATE_STEPS, traffic["steady_steps"] / _UPDATE_STEPS)
    # An update waits until the searches have done about as much work, so sparse traffic costs no more a request.
    affordable = 2 * traffic["work_since_update"] >= prices.price.size - prices.price[:, 0].size
    if traffic["steps_since_update"] >= interval and affordable:
        _update(prices, surprise)
    recent = np.exp(-steps / _RECENT_STEPS)
    traffic["recent_steps"] *= recent
    traffic["recent_requests"] *= recent
