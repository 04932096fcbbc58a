"""The streams that a frame switch has promised to serve."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Self

from ...model.errors import InputError, whole_number
from ...model.fabric import check_width
from ...model.network import Network
from ...support.files import PathLike, whole_file
from ..control.registers import MAX_PORTS
from ..endpoints import checked_endpoints
from ..envelope import envelope_text, field, located, open_envelope, read_promise, saved_promise
from ..stream import MAX_DEPTH, Pair, Promise, Stream, check_ends, position_of
from .bounds import Ahead, Policing
from .ranking import Demand, NoRanking, Place, place_behind, ranked

INTERFACE = "switch"


def check_shape(network: object) -> Network:
    """The switch's inputs and outputs, with nothing that only a fabric has."""
    if not isinstance(network, Network) or not network.is_crossbar:
        given = "" if network is None else f", not {network}"
        raise InputError(
            f"the switch needs --network crossbar:MxN, for M inputs and N outputs, as in crossbar:4x2{given}"
        )
    inputs = whole_number("the number of inputs", network.inputs, 1, MAX_PORTS)
    return Network.crossbar(inputs, whole_number("the number of outputs", network.outputs, 1, MAX_PORTS))


class SwitchSchedule:
    """Streams on a `StreamSwitch` whose frames have up to `max_frame` beats. No promise ever changes.

    `depth` is that of the hardware's queues, if it is built already, and `pairs` are then those that can have streams.
    `width` is the data width at which frames were counted in beats, if they were. `endpoints` gives ports their
    names, as in `{"camera": 0}`.
    """

    def __init__(
        self,
        network: Network,
        max_frame: int,
        *,
        depth: int | None = None,
        pairs: Iterable[Pair] | None = None,
        width: int | None = None,
        endpoints: Mapping[str, int] | None = None,
    ) -> None:
        self.network = check_shape(network)
        self.max_frame = whole_number("--max-frame", max_frame, 1, MAX_DEPTH)
        self.depth = None if depth is None else whole_number("--depth", depth, self.max_frame, MAX_DEPTH)
        self.width = None if width is None else check_width(width)
        self.endpoints = checked_endpoints(endpoints, self.network)
        self._allowed = None if pairs is None else frozenset(pairs)
        self._promises: dict[Pair, list[Promise]] = {}
        self._places: dict[int, dict[int, Place]] = defaultdict(dict)  # by output, then by input in order of rank
        self._input_rates: dict[int, Fraction] = defaultdict(Fraction)

    def add(self, stream: Stream) -> Promise:
        """Admit `stream` if it fits without weakening any promise made so far. A refusal changes nothing."""
        return self.add_all([stream])[0]

    def add_all(self, streams: Iterable[Stream], progress: Callable[[float], None] = lambda _: None) -> list[Promise]:
        """Admit as many of `streams` as fit, earlier ones first, and answer each.

        Their latencies are promised only at the end, so more of them fit than if they were added one by one.
        """
        streams = list(streams)
        for stream in streams:
            check_ends(stream, self.network)
        positions: list[int | str] = []  # of each in its pair's list, or the reason for refusing it
        try:
            for count, stream in enumerate(streams, 1):
                try:
                    positions.append(self._admit(Promise(stream, stream.rate)))
                except NoRanking as refusal:
                    positions.append(str(refusal))
                progress(count / len(streams))
        finally:
            self._settle_latencies()
        return [
            Promise(stream, reason=at) if isinstance(at, str) else self._promises[stream.pair][at]
            for stream, at in zip(streams, positions, strict=True)
        ]

    def _settle_latencies(self) -> None:
        for (src, dst), promises in self._promises.items():
            place = self._places[dst][src]
            if None in place.demand.promised:
                given = zip(promises, place.latencies, strict=True)
                promises[:] = [p if p.latency is not None else replace(p, latency=latency) for p, latency in given]
                self._places[dst][src] = place._replace(demand=Demand.of(promises))

    def _check_alone(self, promise: Promise) -> None:
        stream = promise.stream
        if self._allowed is not None and stream.pair not in self._allowed:
            raise NoRanking(f"the hardware has no policer from {stream.src} to {stream.dst}; see --stream-pairs")
        if stream.beats > self.max_frame:
            raise NoRanking(f"its frames have {stream.beats:,} beats, and --max-frame is {self.max_frame:,}")
        if (rate := self._input_rates[stream.src] + stream.rate) > 1:
            raise NoRanking(f"input {stream.src} would carry {float(rate):.6g} beats a cycle, and can carry 1")
        least = place_behind(Demand.of([promise]), Ahead(), self.max_frame).latencies[0]
        if stream.deadline is not None and least > stream.deadline:
            raise NoRanking(
                f"even alone it could take {least:,} cycles, since it is stored whole and may wait for a frame of "
                f"{self.max_frame:,} beats; its deadline is {stream.deadline:,}"
            )

    def _admit(self, promise: Promise) -> int:
        self._check_alone(promise)
        promises = [*self._promises.get(promise.stream.pair, []), promise]
        self._set(promise.stream.pair, promises)
        return len(promises) - 1

    def _set(self, pair: Pair, promises: list[Promise]) -> None:
        """Give `pair` these streams, or raise `NoRanking` and change nothing."""
        src, dst = pair
        demands = {other: place.demand for other, place in self._places[dst].items() if other != src}
        demands |= {src: Demand.of(promises)} if promises else {}
        self._places[dst] = ranked(demands, self.max_frame, self.depth or MAX_DEPTH)
        before = self._promises.pop(pair, [])
        self._input_rates[src] += sum(p.stream.rate for p in promises) - sum(p.stream.rate for p in before)
        self._promises |= {pair: promises} if promises else {}

    def remove(self, stream: Stream | Promise) -> None:
        """Take out a stream, given as itself or as its promise."""
        promises = self.promises
        leaving = promises.pop(position_of(stream, promises)).stream.pair
        self._set(leaving, [promise for promise in promises if promise.stream.pair == leaving])

    @property
    def promises(self) -> list[Promise]:
        """One for each admitted stream, as it was given, by source and destination."""
        return [promise for _, promises in sorted(self._promises.items()) for promise in promises]

    @property
    def policing(self) -> dict[Pair, Policing]:
        """The settings of the policer of each pair that has a stream."""
        return {
            (src, dst): place.demand.load.policing._replace(rank=rank)
            for dst, places in sorted(self._places.items())
            for rank, (src, place) in enumerate(places.items())
        }

    @property
    def depth_needed(self) -> int:
        """The queue depth at which streams that keep to their periods are never held up."""
        return max([self.max_frame, *(p.backlog for places in self._places.values() for p in places.values())])

    def text(self) -> str:
        """What `save` writes."""
        head = {"network": str(self.network), "max_frame": self.max_frame, "depth": self.depth, "width": self.width}
        rows = [{"src": p.stream.src, "dst": p.stream.dst, **saved_promise(p)} for p in self.promises]
        return envelope_text(INTERFACE, head, self.endpoints, "streams", rows)

    def save(self, path: PathLike) -> None:
        """Write the schedule as JSON, whole or not at all."""
        with whole_file(path) as scratch:
            scratch.write_text(self.text(), encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote. Every promise is checked."""
        with open_envelope(path, INTERFACE) as record:
            settings = {key: field(record, key) for key in ("max_frame", "depth", "width", "endpoints")}
            schedule = cls(Network.parse(field(record, "network", str)), **settings)
            for index, row in enumerate(field(record, "streams", list)):
                with located(f"streams[{index}]"):
                    schedule._restore(read_promise(field(row, "src"), field(row, "dst"), row))
        return schedule

    def _restore(self, promise: Promise) -> None:
        check_ends(promise.stream, self.network)
        if promise.rate != promise.stream.rate:
            raise InputError(f"'exact_rate' must be the stream's own rate, {promise.stream.rate}")
        try:
            self._admit(promise)
        except NoRanking as refusal:
            raise InputError(f"its promise cannot be kept: {refusal}") from None
