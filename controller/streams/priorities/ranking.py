"""The order in which an output serves its pairs, chosen so that every promise and deadline is kept."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from ..stream import Promise, Stream
from .bounds import FULL_RATE, Ahead, PairLoad, together


class Demand(NamedTuple):
    """A pair's streams, and the latency that each has been promised, or None while it has no promise yet."""

    load: PairLoad
    promised: tuple[int | None, ...]

    @classmethod
    def of(cls, promises: Sequence[Promise]) -> Self:
        return cls(PairLoad.of([promise.stream for promise in promises]), tuple(p.latency for p in promises))

    @property
    def limits(self) -> list[float]:
        wishes = (math.inf if stream.deadline is None else stream.deadline for stream in self.load.streams)
        return [wish if promised is None else promised for wish, promised in zip(wishes, self.promised, strict=True)]


class Place(NamedTuple):
    """What a pair gets at some rank: a latency for each stream, and the depth that its queue needs."""

    demand: Demand
    latencies: list[int]
    backlog: int

    @property
    def slack(self) -> float:
        return min(limit - latency for limit, latency in zip(self.demand.limits, self.latencies, strict=True))


class NoRanking(Exception):
    """Why no order of an output's pairs will do."""


def place_behind(demand: Demand, ahead: Ahead, max_frame: int) -> Place:
    latencies = demand.load.latencies(max_frame, ahead)
    return Place(demand, latencies, demand.load.backlog(latencies))


def ranked(demands: Mapping[int, Demand], max_frame: int, depth: int) -> dict[int, Place]:
    """Each input's place, the first to be served first.

    A pair's latency depends on which pairs outrank it, and not on their order. So the last rank can go to any pair that
    bears it, then the one before it, and so on: if an order exists, this finds one (Audsley's method).
    """
    waiting, places = dict(sorted(demands.items())), {}
    everyone = together([demand.load for demand in waiting.values()])
    if everyone.rate > FULL_RATE:
        raise NoRanking(
            f"its output would carry {everyone.rate / FULL_RATE:.6g} beats a cycle, and can carry 1 "
            f"(each pair's rate is rounded up to a multiple of 1/{FULL_RATE:,})"
        )
    while waiting:
        last = {src: place_behind(d, _without(everyone, d.load.ahead), max_frame) for src, d in waiting.items()}
        bearable = [src for src, place in last.items() if place.slack >= 0 and place.backlog <= depth]
        if not bearable:
            raise NoRanking(_why_not(max(last.values(), key=lambda place: place.slack), depth))
        # Where deadlines leave a choice, the pair that would delay the others most goes last.
        src = max(bearable, key=lambda src: (last[src].slack, waiting[src].load.ahead, src))
        places[src], everyone = last[src], _without(everyone, waiting.pop(src).load.ahead)
    return dict(reversed(places.items()))


def _without(whole: Ahead, part: Ahead) -> Ahead:
    return Ahead(whole.burst - part.burst, whole.rate - part.rate)


def _called(stream: Stream) -> str:
    return f"{stream.name!r}" if stream.name else f"the stream from {stream.src} to {stream.dst}"


def _why_not(nearest: Place, depth: int) -> str:
    demand = nearest.demand
    for stream, promised, limit, latency in zip(
        demand.load.streams, demand.promised, demand.limits, nearest.latencies, strict=True
    ):
        if latency > limit:
            broken = "its deadline is" if promised is None else "it was promised"
            return f"{_called(stream)} could then take {latency:,} cycles, and {broken} {limit:,}"
    first = demand.load.streams[0]
    return f"the queue from {first.src} to {first.dst} would need {nearest.backlog:,} beats, and has {depth:,}"
