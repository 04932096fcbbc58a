"""What the buffer and the capacity fix before any coin is tossed: the tile's sides and the sketch graph's limits."""

import math
from dataclasses import dataclass
from fractions import Fraction

from ...model.errors import InputError
from ...model.network import AXES, MAX_SIDE, WAIT, Network

NORTH, EAST = AXES[0], WAIT
MAIN, LARGE_BUFFERS, LARGE_LINKS = "main", "large buffers", "large links"


@dataclass(frozen=True)
class Regime:
    """`capacities` are those of the sketch edges, by move. `i_routes` paths may start in one tile."""

    name: str
    tile_height: int
    tile_length: int
    capacities: dict[str, int]
    i_routes: int
    p_max: int

    def quarter(self, move: str) -> int:
        """How many paths the quarter-load test lets onto a sketch edge."""
        return self.capacities[move] // 4

    @property
    def admits_far_requests(self) -> bool:
        return self.quarter(NORTH) > 0 and self.quarter(EAST) > 0


def longest_detailed_path(network: Network) -> int:
    """The paper's p_max^st, rounded up: paths this long carry half of the optimum."""
    return math.ceil(2 * network.diameter * (1 + Fraction(network.buffer, network.capacity)))


def _levelled(name: str, network: Network, height: int, length: int) -> Regime:
    """A regime in which every sketch edge has the capacity c^S of the narrower side of a tile."""
    capacity = min(length * network.capacity, height * network.buffer)
    return Regime(name, height, length, {NORTH: capacity, EAST: capacity}, capacity // 4, 4 * network.nodes)


def _main(network: Network) -> Regime:
    log_n, buffer, capacity = math.log2(network.nodes), network.buffer, network.capacity
    if buffer * capacity < log_n:
        return _levelled(MAIN, network, 2 * math.ceil(log_n / buffer), 2 * math.ceil(log_n / capacity))
    return _levelled(MAIN, network, 2 * capacity, 2 * buffer)


def _large_buffers(network: Network) -> Regime:
    return _levelled(LARGE_BUFFERS, network, 1, 2 * math.ceil(network.buffer / (2 * network.capacity)))


def _large_links(network: Network) -> Regime:
    height = 2 * math.ceil(math.log2(network.nodes) / (2 * network.buffer))
    capacities = {NORTH: network.capacity, EAST: height * network.buffer}
    return Regime(LARGE_LINKS, height, 1, capacities, 3 * network.capacity // 4, longest_detailed_path(network))


def _by_the_table(network: Network) -> Regime | None:
    log_n = math.log2(network.nodes)
    if max(network.buffer, network.capacity) <= log_n:
        return _main(network)
    if network.buffer >= network.capacity * log_n:
        return _large_buffers(network)
    return _large_links(network) if network.buffer <= log_n else None


def choose_regime(network: Network) -> tuple[Regime, bool]:
    """The regime for `network`, and whether a theorem covers it. The main tiling routes right for any B and c."""
    if network.dimensions > 1:
        nodes = min(max(3, network.endpoints), MAX_SIDE)
        raise InputError(
            f"randomized routes on a line only, not on {network}; use --network line:{nodes}, "
            "or --algorithm deterministic or reserve"
        )
    if not network.buffer:
        raise InputError("randomized needs a buffer; use --buffer 1, or --algorithm nearest-to-go, optimal without one")
    regime = _by_the_table(network)
    if regime and regime.admits_far_requests:
        return regime, True
    if not _main(network).admits_far_requests:
        raise InputError(
            f"on {network} a quarter of a sketch edge is less than one packet, so randomized could admit no far "
            "request; use --buffer 2, or --network line:3"
        )
    return _main(network), False
