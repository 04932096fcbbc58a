"""Who sends, and where to, under each synthetic pattern."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.errors import InputError
from ..model.network import Network
from ..support.columns import Array

_MATCHING_ROUNDS = 32


@dataclass(frozen=True)
class Traffic:
    """Uniform traffic; each other pattern changes who sends, or where to."""

    network: Network
    load: float
    seed: int
    hot_share: float
    burst: int

    def counts(self, time: Array, src: Array) -> Array:
        """How many packets each source offers in each step."""
        return (self.load + self.chance("count", time, src)).astype(np.int64)

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        """Where each packet goes; `serial` numbers the packets of the trace."""
        return self.anywhere(src, self.chance("dst", serial))

    def chance(self, purpose: str, *keys: Array | int) -> Array:
        """Numbers from 0 up to 1, through the mixing function of SplitMix64."""
        state = np.array([self.seed], dtype=np.uint64)
        for key in (int.from_bytes(purpose.encode()), *keys):
            state = state + (np.asarray(key).astype(np.uint64).reshape(-1) + 1) * 0x9E3779B97F4A7C15
            state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
            state = (state ^ state >> 27) * 0x94D049BB133111EB
            state ^= state >> 31
        return (state >> 24) / 2**40

    def anywhere(self, src: Array, chance: Array) -> Array:
        """One of the endpoints that each source can reach, all equally likely."""
        network = self.network
        if network.is_crossbar:
            return (chance * network.outputs).astype(np.int64)
        position = network.coordinates[src]
        room = network.sides - position * (not network.wraps)
        pick = 1 + (chance * (room.prod(axis=1) - 1)).astype(np.int64)
        for axis in range(network.dimensions):
            pick, hops = np.divmod(pick, room[:, axis])
            position[:, axis] += hops
        return network.node_at(position)

    def travels(self, src: Array, dst: Array) -> Array:
        if self.network.is_crossbar:
            return np.ones(len(src), dtype=bool)
        return (self.network.hops(src, dst) >= 0).all(axis=1) & (src != dst)


class _HotSpot(Traffic):
    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        hot = self.chance("hot", serial) < self.hot_share
        return np.where(hot, self.network.outputs - 1, super().destinations(time, src, serial))


class _Bursty(Traffic):
    def _frame(self, time: Array, src: Array) -> Array:
        return (time + (self.chance("phase", src) * self.burst).astype(np.int64)) // self.burst

    def counts(self, time: Array, src: Array) -> Array:
        return super().counts(self._frame(time, src), src)

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        return self.anywhere(src, self.chance("dst", self._frame(time, src), src))


class _Incast(Traffic):
    def counts(self, time: Array, src: Array) -> Array:
        frame = time // self.burst
        return (np.ceil((frame + 1) * self.load) - np.ceil(frame * self.load)).astype(np.int64)

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        chance = self.chance("dst", time // self.burst)
        if self.network.wraps:
            return (chance * self.network.outputs).astype(np.int64)
        return self.anywhere(np.zeros_like(src), chance)


class _LongShort(Traffic):
    """Long packets fill every link. Being older, they beat each short one under greedy."""

    def counts(self, time: Array, src: Array) -> Array:
        return np.where(src == 0, self.network.capacity, super().counts(time, src))

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        last = self.network.outputs - 1
        return np.where(src == 0, last, (src + 1).clip(max=last))


class _Merge(Traffic):
    """Streams from the bottom row of a grid to its last column: from node (i, 0) to the node in row i + 1.

    Going up first, each has links of its own. A packet that finishes x first meets all the others in the corner.
    """

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        width, height = self.network.sides
        return np.where(src < min(width, height) - 1, (src + 2) * width - 1, src)


@dataclass(frozen=True)
class _Paired(Traffic):
    """Each source has one partner."""

    pairing: Callable[[Traffic, Array], Array]

    @cached_property
    def partners(self) -> Array:
        return self.pairing(self, np.arange(self.network.inputs))

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        return self.partners[src]


def _spread(network: Network, partners: Array) -> Array:
    """Numbers of inputs, scaled to as many outputs as there are."""
    return partners * network.outputs // network.inputs


def _complement(traffic: Traffic, src: Array) -> Array:
    return _spread(traffic.network, src[::-1])


def _transpose(traffic: Traffic, src: Array) -> Array:
    network = traffic.network
    if len(network.destination_sides) > 1:
        sides = np.array(network.sides)
        mirrored = network.coordinates[:, ::-1] * sides // sides[::-1]
        # On a grid, every pair across the main diagonal would run backwards along one axis.
        return network.node_at(mirrored if network.wraps else sides - 1 - mirrored)
    rows = max(side for side in range(1, math.isqrt(len(src)) + 1) if len(src) % side == 0)
    return _spread(network, src % rows * (len(src) // rows) + src // rows)


def _permutation(traffic: Traffic, src: Array) -> Array:
    network = traffic.network
    order = np.argsort(traffic.chance("order", np.arange(network.endpoints)), kind="stable")
    if network.is_crossbar:
        return order[src] % network.outputs
    if network.wraps:  # one cycle through all the nodes, so that none is its own partner
        return np.roll(order, 1)[np.argsort(order)]
    partners, taken = src.copy(), np.zeros(len(src), dtype=bool)
    for attempt in range(_MATCHING_ROUNDS):
        single = src[:-1][partners[:-1] == src[:-1]]
        wishes, first = np.unique(traffic.anywhere(single, traffic.chance("wish", attempt, single)), return_index=True)
        granted = ~taken[wishes]
        partners[single[first[granted]]], taken[wishes] = wishes[granted], True
    return partners


_PAIRINGS = {"transpose": _transpose, "bit-complement": _complement, "permutation": _permutation}
_KINDS = {
    "uniform": Traffic,
    "hot-spot": _HotSpot,
    "bursty": _Bursty,
    "incast": _Incast,
    "long-short": _LongShort,
    "merge": _Merge,
}
PATTERNS = (*_KINDS, *_PAIRINGS)


def traffic_of(name: str, network: Network, load: float, seed: int, hot_share: float, burst: int) -> Traffic:
    if name == "long-short" and (network.is_crossbar or network.dimensions > 1):
        raise InputError(f"long-short is a pattern for a line, not for {network}; use such as --network line:32")
    if name == "merge" and (network.is_crossbar or network.dimensions != 2):
        raise InputError(f"merge is a pattern for a grid of two sides, not {network}; use such as --network grid:8x8")
    settings = network, load, seed, hot_share, burst
    return _Paired(*settings, _PAIRINGS[name]) if name in _PAIRINGS else _KINDS[name](*settings)
