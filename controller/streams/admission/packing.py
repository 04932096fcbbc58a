"""Admitting a set of streams that is given all at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...model.network import Network
from ..schedule import Schedule
from ..stream import Pair, Promise, Slot, Stream, check_ends
from .colouring import colour_edges
from .lengths import MANY_STREAMS, overloads_a_port, table_lengths, urgency
from .placement import Refusal
from .queueing import Limits, Load
from .rearranging import Rearrangement

# A way to fill a table. It gives the answer to each stream once, with its position in the list, or gives up.
Answers = Iterator[tuple[int, Promise]]
Method = Callable[[Schedule, Sequence[Stream]], Answers]


def pack_streams(
    network: Network,
    streams: Iterable[Stream],
    slots: int | None = None,
    *,
    progress: Callable[[float], object] = lambda share: None,
    **options: Any,
) -> tuple[Schedule, list[Promise]]:
    """A new schedule with as many of `streams` as fit, and the answer to each in order.

    Without `slots`, the table is as long as the periods' common multiple if that is short enough. `progress` is
    told what share of the work is done, from 0 to 1. `options` are those of `Schedule`.
    """
    streams = list(streams)
    for stream in streams:
        check_ends(stream, network)
    lengths = table_lengths(network, streams) if slots is None else [slots]
    attempts = [(length, method) for length in lengths for method in _methods(network, streams)]
    best: tuple[Schedule, list[Promise]] | None = None
    for number, (length, method) in enumerate(attempts):
        schedule, answers = Schedule(network, length, **options), {}
        for at, answer in method(schedule, streams):
            answers[at] = answer
            progress((number + len(answers) / len(streams)) / len(attempts))
        if best is None or len(schedule.promises) > len(best[0].promises):
            best = schedule, [answers[at] for at in range(len(streams))]
        if len(schedule.promises) == len(streams):
            break
    assert best is not None
    progress(1)
    return best


def _methods(network: Network, streams: Sequence[Stream]) -> list[Method]:
    if network.is_crossbar and len(streams) > MANY_STREAMS and overloads_a_port(network, streams):
        return [_colour]  # which admits more of such a set, so that a second attempt is not worth its time
    if network.is_crossbar:
        return [_place_in_turn, _colour]
    return [_place_in_turn, *[partial(_rearrange, folded=True)] * network.wraps, partial(_rearrange, folded=False)]


def _by_pair(streams: Sequence[Stream]) -> dict[Pair, list[int]]:
    groups: dict[Pair, list[int]] = {}
    for at, stream in enumerate(streams):
        groups.setdefault(stream.pair, []).append(at)
    return groups


def _add_singly(schedule: Schedule, streams: Sequence[Stream], positions: Iterable[int]) -> Answers:
    return ((at, schedule.add(streams[at])) for at in positions)


def _add_together(schedule: Schedule, members: list[Stream], booked: Sequence[Slot] = ()) -> list[Promise]:
    """A promise for each of a new pair's streams, or none at all."""
    try:
        return schedule.ledger.add(members, booked)
    except Refusal:
        schedule.ledger.ring.book(members[0].pair, booked, -1)
        return []


def _place_in_turn(schedule: Schedule, streams: Sequence[Stream]) -> Answers:
    """Each pair as evenly as it can be, those with the shortest periods first."""

    def pace(group: list[int]) -> float:
        return min(streams[at].beats / urgency(schedule.network, streams[at]) for at in group)

    for group in sorted(_by_pair(streams).values(), key=pace):
        promises = _as_many_as_fit(schedule, [streams[at] for at in group]) if len(group) > 1 else []
        yield from zip(group, promises, strict=False)
        yield from _add_singly(schedule, streams, group[len(promises) :])


def _as_many_as_fit(schedule: Schedule, members: list[Stream]) -> list[Promise]:
    """Admit the longest start of `members` that fits together.

    One by one, the first stream's promise would bind those after it, though nobody has been told of it yet.
    """
    if promises := _add_together(schedule, members):
        return promises
    fits, fails = 0, len(members)
    while fails - fits > 1:
        middle = (fits + fails) // 2
        if _add_together(schedule, members[:middle]):
            schedule.ledger.clear(members[0].pair)
            fits = middle
        else:
            fails = middle
    return _add_together(schedule, members[:fits]) if fits else []


def _colour(schedule: Schedule, streams: Sequence[Stream]) -> Answers:
    """Fill a crossbar's table by edge colouring. It never fails for rates alone, but spreads slots less evenly."""
    ledger, length, ports = schedule.ledger, schedule.slots, schedule.network.endpoints
    counts = np.zeros((ports, ports), dtype=np.int64)
    chosen: dict[Pair, list[int]] = {}
    asked: dict[Pair, Limits] = {}
    for at, stream in enumerate(streams):
        group, (src, dst) = [*chosen.get(stream.pair, []), at], stream.pair
        limits, held = ledger.asked([stream], asked.get(stream.pair)), int(counts[src, dst])
        room = held + length - int(max(counts[src].sum(), counts[:, dst].sum()))
        if limits.rate * length <= room:
            load = Load([streams[member] for member in group], length)
            if (wanted := load.fewest_slots(int(schedule.network.distance(src, dst)), limits, held)) <= room:
                chosen[stream.pair], asked[stream.pair], counts[src, dst] = group, limits, wanted
    colours = colour_edges(counts, length)
    steps = {pair: [(colour + pair[0]) % length for colour in colours[pair]] for pair in colours}
    yield from _settle(schedule, streams, chosen, steps)


def _rearrange(schedule: Schedule, streams: Sequence[Stream], *, folded: bool) -> Answers:
    """Search for a table that has room for every pair. It too spreads slots less evenly."""
    network, length, groups = schedule.network, schedule.slots, _by_pair(streams)
    counts = {}
    for pair, group in groups.items():
        members = [streams[at] for at in group]
        count = Load(members, length).fewest_slots(int(network.distance(*pair)), schedule.ledger.asked(members))
        if count <= length:
            counts[pair] = count
    if steps := Rearrangement(network, counts, folded=folded).steps(length):
        yield from _settle(schedule, streams, groups, steps)


def _settle(
    schedule: Schedule, streams: Sequence[Stream], groups: dict[Pair, list[int]], steps: dict[Pair, list[int]]
) -> Answers:
    """Admit each group of streams at the steps that were found for its pair, and then the rest where they fit."""
    direct = schedule.ledger.ring.direct
    found = {pair: [Slot(step, direct(pair)) for step in steps[pair]] for pair in steps}
    for pair, slots in found.items():
        schedule.ledger.ring.book(pair, slots)
    left = set(range(len(streams)))
    for pair, slots in found.items():
        if promises := _add_together(schedule, [streams[at] for at in groups[pair]], slots):
            left -= set(groups[pair])
            yield from zip(groups[pair], promises, strict=True)
    yield from _add_singly(schedule, streams, sorted(left))
