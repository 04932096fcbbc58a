"""Admitting a set of streams that is given all at once, and choosing the table's length for it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...model.network import Network
from ...support.columns import Array
from ..schedule import Schedule
from ..stream import Pair, Promise, Slot, Stream, check_ends
from .colouring import colour_edges
from .placement import Refusal
from .queueing import PORT_STEPS, fewest_slots
from .ring import MAX_VERTICES

LONGEST_CHOSEN = 4_096
ROUNDING_ALLOWANCE = 0.02  # of a port, given up for a shorter table

Refusals = dict[int, str]  # by position in the list of streams


def pack_streams(
    network: Network, streams: Iterable[Stream], slots: int | None = None, **options: Any
) -> tuple[Schedule, list[Promise]]:
    """A new schedule with as many of `streams` as fit, and the answer to each in order.

    Without `slots`, the table is as long as the periods' common multiple if that is short enough. `options` are
    those of `Schedule`.
    """
    streams = list(streams)
    for stream in streams:
        check_ends(stream, network)
    best: tuple[Schedule, Refusals] | None = None
    for length in _lengths(network, streams) if slots is None else [slots]:
        blank = partial(Schedule, network, length, **options)
        for method in (_place_in_turn, _colour) if network.is_crossbar else (_place_in_turn,):
            if best is None or best[1]:
                schedule = blank()
                refusals = method(schedule, streams)
                if best is None or len(refusals) < len(best[1]):
                    best = schedule, refusals
    assert best is not None
    schedule, refusals = best
    promise = schedule.ledger.promise
    return schedule, [Promise(s, reason=refusals[at]) if at in refusals else promise(s) for at, s in enumerate(streams)]


def _urgency(network: Network, stream: Stream) -> float:
    """About the share of a port's slots that the stream takes: a deadline can ask for more than the rate."""
    if stream.deadline is None:
        return float(stream.rate)
    window = stream.deadline - PORT_STEPS - int(network.distance(*stream.pair)) + 1
    return max(float(stream.rate), stream.beats / window if window >= stream.beats else 0)


def _lengths(network: Network, streams: Sequence[Stream]) -> list[int]:
    """The lengths to try, the most natural first."""
    longest = min(LONGEST_CHOSEN, MAX_VERTICES // network.nodes)
    lengths = np.arange(1, longest + 1)
    shares: dict[Pair, float] = {}
    for stream in streams:
        shares[stream.pair] = shares.get(stream.pair, 0) + _urgency(network, stream)
    loads: dict[tuple[int, int], Array] = {}
    for pair, share in shares.items():
        for port in enumerate(pair):
            loads[port] = loads.get(port, 0) + np.ceil(share * lengths - 1e-9).clip(min=1) / lengths
    peak = np.max([np.zeros(longest), *loads.values()], axis=0).round(9)
    short = int(lengths[peak <= max(peak.min(), min(peak.min() + ROUNDING_ALLOWANCE, 1))][0])
    common = 1
    for stream in streams:
        common = math.lcm(common, stream.period.numerator)
        if common > longest:
            return list(dict.fromkeys([short, int(lengths[peak.argmin()])]))
    return list(dict.fromkeys([common, short, int(lengths[peak.argmin()])]))


def _by_pair(streams: Sequence[Stream]) -> dict[Pair, list[int]]:
    groups: dict[Pair, list[int]] = {}
    for at, stream in enumerate(streams):
        groups.setdefault(stream.pair, []).append(at)
    return groups


def _add_singly(schedule: Schedule, streams: Sequence[Stream], positions: Iterable[int]) -> Refusals:
    return {at: reason for at in positions if (reason := schedule.add(streams[at]).reason)}


def _add_together(schedule: Schedule, members: list[Stream], booked: Sequence[Slot] = ()) -> bool:
    try:
        schedule.ledger.add(members, booked)
    except Refusal:
        schedule.ledger.book(members[0].src, booked, -1)
        return False
    return True


def _place_in_turn(schedule: Schedule, streams: Sequence[Stream]) -> Refusals:
    """Each pair as evenly as it can be, those with the shortest periods first."""

    def pace(group: list[int]) -> float:
        return min(streams[at].beats / _urgency(schedule.network, streams[at]) for at in group)

    refusals: Refusals = {}
    for group in sorted(_by_pair(streams).values(), key=pace):
        if len(group) == 1 or not _add_together(schedule, [streams[at] for at in group]):
            refusals |= _add_singly(schedule, streams, _as_many_as_fit(schedule, streams, group))
    return refusals


def _as_many_as_fit(schedule: Schedule, streams: Sequence[Stream], group: list[int]) -> list[int]:
    """Admit the longest start of `group` that fits together, and return the rest.

    One by one, the first stream's promise would bind those after it, though nobody has been told of it yet.
    """
    ledger, pair = schedule.ledger, streams[group[0]].pair
    fits, fails = 0, len(group)
    while fails - fits > 1:
        middle = (fits + fails) // 2
        if _add_together(schedule, [streams[at] for at in group[:middle]]):
            ledger.book(pair[0], ledger.pairs.pop(pair).slots, -1)
            fits = middle
        else:
            fails = middle
    if fits:
        _add_together(schedule, [streams[at] for at in group[:fits]])
    return group[fits:]


def _colour(schedule: Schedule, streams: Sequence[Stream]) -> Refusals:
    """Fill a crossbar's table by edge colouring. It never fails for rates alone, but spreads slots less evenly."""
    ledger, length, ports = schedule.ledger, schedule.slots, schedule.network.endpoints
    counts = np.zeros((ports, ports), dtype=np.int64)
    chosen: dict[Pair, list[Stream]] = {}
    for stream in streams:
        members, (src, dst) = [*chosen.get(stream.pair, []), stream], stream.pair
        hops = int(schedule.network.distance(src, dst))
        more = fewest_slots(members, hops, length, ledger.limits(members)) - counts[src, dst]
        if max(counts[src].sum(), counts[:, dst].sum()) + more <= length:
            chosen[stream.pair] = members
            counts[src, dst] += more
    found = {
        pair: [Slot((colour + pair[0]) % length, ledger.ring.direct(pair)) for colour in colours]
        for pair, colours in colour_edges(counts, length).items()
    }
    for pair, slots in found.items():
        ledger.book(pair[0], slots)
    placed = Counter(
        stream
        for pair, slots in found.items()
        if _add_together(schedule, chosen[pair], slots)
        for stream in chosen[pair]
    )
    left = []
    for at, stream in enumerate(streams):
        placed[stream] -= 1
        if placed[stream] < 0:
            left.append(at)
    return _add_singly(schedule, streams, left)
