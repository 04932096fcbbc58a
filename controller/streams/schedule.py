"""A slot table, with the streams that it serves."""

from typing import Self

from ..headers.routed import RoutedSwitch
from ..model.errors import InputError, whole_number
from ..model.fabric import check_width
from ..model.network import Network
from ..model.options import Options
from ..support.files import PathLike, whole_file
from . import schedule_file
from .admission.ledger import SlotLedger
from .admission.placement import Refusal
from .stream import MAX_DEPTH, Promise, Slot, Stream, check_ends

MIN_DEPTH = 2


class Schedule:
    """A table of `slots` steps that repeats for ever. Streams come and go, and no other stream's slot ever moves.

    `depth` is that of the hardware's queues, if it is built already: a stream that would overfill one is given
    more slots, or refused. `width` is the data width at which frames were counted in beats, if they were.
    `max_wait` and `routes` limit the routes as they do for a `Controller`.
    """

    def __init__(
        self,
        network: Network,
        slots: int,
        *,
        depth: int | None = None,
        width: int | None = None,
        max_wait: int | None = None,
        routes: str | None = None,
    ) -> None:
        self.network = network
        self.switch = RoutedSwitch.choose(network, Options(max_wait=max_wait, routes=routes))
        self.depth = None if depth is None else whole_number("--depth", depth, MIN_DEPTH, MAX_DEPTH)
        self.width = None if width is None else check_width(width)
        self.ledger = SlotLedger(self.switch, slots, self.depth or MAX_DEPTH)
        self.slots = self.ledger.ring.length

    @classmethod
    def all_to_all(cls, network: Network, *, max_wait: int | None = None, routes: str | None = None) -> Self:
        """A slot for every pair of a crossbar of N ports, in a table of N slots."""
        if not network.is_crossbar:
            raise InputError(f"only on a crossbar can every port reach every other, not on {network}")
        ports = network.endpoints
        schedule = cls(network, ports, max_wait=max_wait, routes=routes)
        for src in range(ports):
            for dst in range(ports):
                # The colour is dst - src, and a slot is its colour plus src.
                slot = Slot(dst, schedule.ledger.ring.direct((src, dst)))
                schedule.ledger.restore([Stream(src, dst, ports)], [slot])
        return schedule

    def add(self, stream: Stream) -> Promise:
        """Admit `stream` if it fits without weakening any promise made so far. A refusal changes nothing."""
        check_ends(stream, self.network)
        try:
            self.ledger.add([stream])
        except Refusal as refusal:
            return Promise(stream, reason=str(refusal))
        return self.ledger.promise(stream)

    def remove(self, stream: Stream) -> None:
        held = self.ledger.pairs.get(stream.pair)
        if held is None or stream not in held.streams:
            raise InputError(f"{stream} is not in the schedule; pass the `stream` of one of its `promises`")
        self.ledger.remove(stream)

    @property
    def promises(self) -> list[Promise]:
        """One for each admitted stream, by source and destination."""
        pairs = self.ledger.pairs
        return [self.ledger.promise(stream) for pair in sorted(pairs) for stream in pairs[pair].streams]

    @property
    def table(self) -> dict[tuple[int, int], tuple[Slot, ...]]:
        """The slots of each (src, dst), each a `step` of entry and the `moves` that follow."""
        return {pair: held.slots for pair, held in sorted(self.ledger.pairs.items())}

    @property
    def depth_needed(self) -> int:
        """The queue depth at which streams that keep to their periods are never held up."""
        return max([MIN_DEPTH, *(held.worst.backlog for held in self.ledger.pairs.values())])

    def save(self, path: PathLike) -> None:
        """Write the schedule as JSON, whole or not at all."""
        with whole_file(path) as scratch:
            scratch.write_text(schedule_file.schedule_text(self), encoding="utf-8")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote. Every slot is checked and every promise worked out again."""
        return schedule_file.load(cls, path)
