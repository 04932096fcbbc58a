"""Choosing a table's length for a set of streams."""

import math
from collections.abc import Sequence

import numpy as np

from ...model.network import Network
from ...support.columns import Array
from ..stream import Pair, Stream
from .queueing import PORT_STEPS
from .ring import MAX_VERTICES, direct_route, route_nodes

LONGEST_CHOSEN = 4_096
MANY_STREAMS = 500  # for more, trying several lengths would take too long
# Slots are whole, so a pair holds more than it needs. This much more is given up for a shorter table:
PORT_ALLOWANCE = 0.02  # of the busiest port,
PAIR_ALLOWANCE = 0.1  # and of what any one pair needs


def urgency(network: Network, stream: Stream) -> float:
    """About the share of a port's slots that the stream takes: a deadline can ask for more than the rate."""
    if stream.deadline is None:
        return float(stream.rate)
    window = stream.deadline - PORT_STEPS - int(network.distance(*stream.pair)) + 1
    return max(float(stream.rate), stream.beats / window if window >= stream.beats else 0)


def overloads_a_port(network: Network, streams: Sequence[Stream]) -> bool:
    shares = [urgency(network, stream) for stream in streams]
    return any(np.bincount([stream.pair[end] for stream in streams], shares).max() > 1 + 1e-9 for end in (0, 1))


def table_lengths(network: Network, streams: Sequence[Stream]) -> list[int]:
    """The lengths to try, the most natural first."""
    longest = min(LONGEST_CHOSEN, MAX_VERTICES // network.nodes)
    peak, excess = _rounded_loads(network, streams, longest)
    roomy = peak <= max(peak.min(), min(peak.min() + PORT_ALLOWANCE, 1))
    frugal = roomy & (excess <= max(excess[roomy].min(), 1 + PAIR_ALLOWANCE))
    lengths = [_common_multiple(streams, longest), int(frugal.argmax()) + 1, int(peak.argmin()) + 1]
    lengths = [length for length in dict.fromkeys(lengths) if length]
    if len(streams) <= MANY_STREAMS:
        return lengths
    return [next(length for length in lengths if peak[length - 1] <= max(1, peak.min() + PORT_ALLOWANCE))]


def _rounded_loads(network: Network, streams: Sequence[Stream], longest: int) -> tuple[Array, Array]:
    """For each length from 1: the highest load, and the most that a pair holds for each slot that it needs."""
    lengths = np.arange(1, longest + 1)
    shares: dict[Pair, float] = {}
    for stream in streams:
        shares[stream.pair] = shares.get(stream.pair, 0) + urgency(network, stream)
    loads: dict[tuple[int, str], Array] = {}
    excess = np.ones(longest)
    for pair, share in shares.items():
        held = np.ceil(share * lengths - 1e-9).clip(min=1) / lengths
        excess = np.maximum(excess, held / max(share, 1 / longest))
        for resource in _resources(network, pair):
            loads[resource] = loads.get(resource, 0) + held
    return np.max([np.zeros(longest), *loads.values()], axis=0).round(9), excess.round(9)


def _resources(network: Network, pair: Pair) -> list[tuple[int, str]]:
    """The pair's ports, and on a ring or a torus the links of its direct route."""
    ports = [(pair[0], "in"), (pair[1], "out")]
    if not network.wraps:
        return ports
    moves = direct_route(network, pair)
    return [*ports, *zip(route_nodes(network, pair[0], moves).tolist(), moves, strict=True)]


def _common_multiple(streams: Sequence[Stream], longest: int) -> int:
    """0 if it is above `longest`."""
    common = 1
    for stream in streams:
        common = math.lcm(common, stream.period.numerator)
        if common > longest:
            return 0
    return common
