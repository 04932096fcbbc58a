"""A slot table, with the streams that it serves."""

import itertools
from collections.abc import Mapping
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
from .admission.rearranging import Rearrangement
from .endpoints import checked_endpoints
from .stream import MAX_DEPTH, Pair, Promise, Slot, Stream, check_ends, position_of

MIN_DEPTH = 2
MAX_ALL_TO_ALL = 100  # nodes of a ring or a torus


def _all_to_all_steps(network: Network) -> tuple[int, dict[Pair, list[int]]]:
    """The table's length, and the steps of each pair."""
    if network.is_crossbar:
        # The colour is dst - src, and a slot is its colour plus src.
        return network.endpoints, {(src, dst): [dst] for src in range(network.inputs) for dst in range(network.outputs)}
    if not network.wraps:
        raise InputError(f"only on a crossbar, a ring or a torus can every port reach every other, not on {network}")
    if not 2 <= network.nodes <= MAX_ALL_TO_ALL:
        raise InputError(
            f"an all-to-all table is for 2 to {MAX_ALL_TO_ALL} nodes, and {network} has {network.nodes}; "
            "list the streams that you need, and make a schedule with `gridbar streams`"
        )
    search = Rearrangement(network, dict.fromkeys(itertools.permutations(range(network.nodes), 2), 1), folded=True)
    length, growth = search.least_length, 1
    while not (steps := search.steps(length)):
        length, growth = length + growth, 2 * growth
    return length, steps


class Schedule:
    """A table of `slots` steps that repeats for ever. Streams come and go, and no other's promise ever changes.

    `depth` is that of the hardware's queues, if it is built already: a stream that would overfill one is given
    more slots, or refused. `width` is the data width at which frames were counted in beats, if they were.
    `max_wait` and `routes` limit the routes as they do for a `Controller`. `endpoints` gives ports their names,
    as in `{"camera": 0}`.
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
        endpoints: Mapping[str, int] | None = None,
    ) -> None:
        if not isinstance(network, Network):
            raise InputError(f"network must be a Network, such as Network.crossbar(4), not {network!r}")
        self.network = network
        self.endpoints = checked_endpoints(endpoints, network)
        self.switch = RoutedSwitch.choose(network, Options(max_wait=max_wait, routes=routes))
        self.depth = None if depth is None else whole_number("--depth", depth, MIN_DEPTH, MAX_DEPTH)
        self.width = None if width is None else check_width(width)
        self.ledger = SlotLedger(self.switch, slots, self.depth or MAX_DEPTH)
        self.slots = self.ledger.ring.length

    @classmethod
    def all_to_all(cls, network: Network, *, max_wait: int | None = None, routes: str | None = None) -> Self:
        """A slot for every pair, in a short table: N slots on a crossbar of N ports. No node sends to itself."""
        length, steps = _all_to_all_steps(network)
        schedule = cls(network, length, max_wait=max_wait, routes=routes)
        for pair, (step,) in steps.items():
            schedule.ledger.restore([Stream(*pair, length)], [Slot(step, schedule.ledger.ring.direct(pair))])
        return schedule

    def add(self, stream: Stream) -> Promise:
        """Admit `stream` if it fits without weakening any promise made so far. A refusal changes nothing."""
        check_ends(stream, self.network)
        try:
            return self.ledger.add([stream])[0]
        except Refusal as refusal:
            return Promise(stream, reason=str(refusal))

    def remove(self, stream: Stream | Promise) -> None:
        """Take out a stream, given as itself or as its promise, and free the slots that no other promise needs."""
        promises = self._promises_beside(stream.stream if isinstance(stream, Promise) else stream)
        position = position_of(stream, promises)
        self.ledger.remove(promises[position].stream.pair, position)

    def _promises_beside(self, stream: object) -> list[Promise]:
        held = self.ledger.pairs.get(stream.pair) if isinstance(stream, Stream) else None
        return held.promises if held else []

    @property
    def promises(self) -> list[Promise]:
        """One for each admitted stream, as it was given, by source and destination."""
        return [promise for _, held in sorted(self.ledger.pairs.items()) for promise in held.promises]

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
        """Read what `save` wrote. Every slot is checked, and so is every promise."""
        return schedule_file.load(cls, path)
