"""Seeded synthetic traffic.

Every random number is a hash of the seed and of what it decides, so a trace is the same under any version of numpy,
and a longer one starts with the shorter.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from ..model.errors import InputError, whole_number
from ..model.network import MAX_REGISTERS, Network
from ..model.requests import Requests
from ..support.columns import Array
from .ordering import MAX_HELD
from .rows import BATCH
from .settings import MAX_EXPANSION, MAX_SLACK, check_share

MAX_DRAWS = 10 * MAX_EXPANSION  # steps times sources
_MATCHING_ROUNDS = 32


@dataclass(frozen=True)
class _Traffic:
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


class _HotSpot(_Traffic):
    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        hot = self.chance("hot", serial) < self.hot_share
        return np.where(hot, self.network.outputs - 1, super().destinations(time, src, serial))


class _Bursty(_Traffic):
    def _frame(self, time: Array, src: Array) -> Array:
        return (time + (self.chance("phase", src) * self.burst).astype(np.int64)) // self.burst

    def counts(self, time: Array, src: Array) -> Array:
        return super().counts(self._frame(time, src), src)

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        return self.anywhere(src, self.chance("dst", self._frame(time, src), src))


class _Incast(_Traffic):
    def counts(self, time: Array, src: Array) -> Array:
        frame = time // self.burst
        return (np.ceil((frame + 1) * self.load) - np.ceil(frame * self.load)).astype(np.int64)

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        chance = self.chance("dst", time // self.burst)
        if self.network.wraps:
            return (chance * self.network.outputs).astype(np.int64)
        return self.anywhere(np.zeros_like(src), chance)


class _LongShort(_Traffic):
    """Long packets fill every link. Being older, they beat each short one under greedy."""

    def counts(self, time: Array, src: Array) -> Array:
        return np.where(src == 0, self.network.capacity, super().counts(time, src))

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        last = self.network.outputs - 1
        return np.where(src == 0, last, (src + 1).clip(max=last))


@dataclass(frozen=True)
class _Paired(_Traffic):
    """Each source has one partner."""

    pairing: Callable[[_Traffic, Array], Array]

    @cached_property
    def partners(self) -> Array:
        return self.pairing(self, np.arange(self.network.inputs))

    def destinations(self, time: Array, src: Array, serial: Array) -> Array:
        return self.partners[src]


def _spread(network: Network, partners: Array) -> Array:
    """Numbers of inputs, scaled to as many outputs as there are."""
    return partners * network.outputs // network.inputs


def _complement(traffic: _Traffic, src: Array) -> Array:
    return _spread(traffic.network, src[::-1])


def _transpose(traffic: _Traffic, src: Array) -> Array:
    network = traffic.network
    if len(network.destination_sides) > 1:
        sides = np.array(network.sides)
        mirrored = network.coordinates[:, ::-1] * sides // sides[::-1]
        # On a grid, every pair across the main diagonal would run backwards along one axis.
        return network.node_at(mirrored if network.wraps else sides - 1 - mirrored)
    rows = max(side for side in range(1, math.isqrt(len(src)) + 1) if len(src) % side == 0)
    return _spread(network, src % rows * (len(src) // rows) + src // rows)


def _permutation(traffic: _Traffic, src: Array) -> Array:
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
_KINDS = {"uniform": _Traffic, "hot-spot": _HotSpot, "bursty": _Bursty, "incast": _Incast, "long-short": _LongShort}
PATTERNS = (*_KINDS, *_PAIRINGS)


def generate(
    pattern: str,
    network: Network,
    *,
    load: float = 0.5,
    steps: int = 200,
    seed: int = 0,
    slack: int | None = None,
    hot_share: float = 0.25,
    burst: int = 8,
) -> Iterator[Requests]:
    """Batches of requests in time order, cut only between steps.

    `pattern` is uniform, hot-spot, bursty, incast, long-short, transpose, bit-complement or permutation. `load` is
    the mean number of packets that a source offers in a step. With `slack`, each deadline is that many steps after
    the earliest arrival.
    """
    name = _pattern_named(pattern)
    if not isinstance(network, Network):
        raise InputError(f"{network!r} is not a Network; make one with Network.parse")
    if isinstance(load, bool) or not isinstance(load, int | float) or not 0 <= load <= MAX_REGISTERS:
        raise InputError(f"--load must be a number from 0 to {MAX_REGISTERS}, not {load!r}")
    check_share("--hot-share", hot_share)
    steps = whole_number("--steps", steps, 1, MAX_DRAWS)
    slack = None if slack is None else whole_number("--slack", slack, 0, MAX_SLACK)
    seed, burst = whole_number("--seed", seed, 0, 2**64 - 1), whole_number("--burst", burst, 1, MAX_DRAWS)
    _check_size(network, steps, load * network.inputs + network.capacity * (name == "long-short"))
    if name == "long-short" and (network.is_crossbar or network.dimensions > 1):
        raise InputError(f"long-short is a pattern for a line, not for {network}; use such as --network line:32")
    settings = network, load, seed, hot_share, burst
    traffic = _Paired(*settings, _PAIRINGS[name]) if name in _PAIRINGS else _KINDS[name](*settings)
    src = np.arange(network.inputs)
    if not traffic.travels(src, traffic.destinations(np.zeros_like(src), src, src)).any():
        raise InputError(f"under {name}, no node of {network} has a destination ahead of it; use another size")
    return _batches(traffic, steps, slack)


def _pattern_named(pattern: str) -> str:
    names = {name.replace("-", ""): name for name in PATTERNS}
    bare = "".join(filter(str.isalnum, str(pattern).lower()))
    if bare not in names:
        guess = "".join(f"did you mean {names[name]}? " for name in get_close_matches(bare, names, 1))
        raise InputError(f"there is no pattern {pattern!r}; {guess}the patterns are {', '.join(PATTERNS)}")
    return names[bare]


def _check_size(network: Network, steps: int, per_step: float) -> None:
    for count, limit, what in (
        (per_step * steps, MAX_EXPANSION, "packets"),
        (per_step, MAX_HELD, "packets a step"),
        (network.inputs * steps, MAX_DRAWS, "random draws"),
    ):
        if count > limit:
            raise InputError(f"that makes about {count:,.0f} {what}; the limit is {limit:,}. Lower --steps or --load")


def _batches(traffic: _Traffic, steps: int, slack: int | None) -> Iterator[Requests]:
    network, drawn, made = traffic.network, 0, 0
    span = max(1, int(BATCH / network.inputs / max(traffic.load, 1 / 8)))
    for start in range(0, steps, span):
        cells = np.arange(start * network.inputs, min(steps, start + span) * network.inputs)
        time, src = np.divmod(np.repeat(cells, traffic.counts(*np.divmod(cells, network.inputs))), network.inputs)
        dst = traffic.destinations(time, src, drawn + np.arange(len(src)))
        drawn += len(src)
        if (kept := traffic.travels(src, dst)).any():
            time, src, dst = time[kept], src[kept], dst[kept]
            deadline = None if slack is None else time + network.distance(src, dst) + slack
            yield Requests.from_arrays(time, src, dst, deadline, made)
            made += len(time)
