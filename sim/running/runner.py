"""Requests through the controller, the model and perhaps hardware, to outcomes."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from gridbar.controller.controller import Controller
from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.model import fabric
from gridbar.controller.model.decisions import UNKNOWN, Decisions
from gridbar.controller.model.errors import MismatchError
from gridbar.controller.model.fabric import Events, Fabric, Packets, assign_lanes
from gridbar.controller.model.requests import Requests
from gridbar.controller.support.bits import WORD, to_words, words_for
from gridbar.controller.support.columns import Array

from ..backends.model.fabric import ModelEvents, ModelFabric
from .mismatch import check_events
from .outcomes import DELIVERED, DROPPED, REJECTED, Outcomes
from .summary import Summary

_HOPS_A_BATCH = 200_000  # bounds the events in memory


def payloads_of(ids: Array, width: int) -> Array:
    """A payload for each request, scrambled from its id so that every bit toggles."""
    words = words_for(width)
    mixed = (ids[:, None] * words + np.arange(1, words + 1)).astype(np.uint32) * np.uint32(0x9E3779B1)
    return (mixed ^ mixed >> WORD // 2) & to_words((1 << width) - 1, words)


def _whole_steps(requests: Requests, rows: int) -> Iterator[Requests]:
    cuts = np.unique(np.searchsorted(requests.time, requests.time[::rows])).tolist()
    return (requests.take(slice(start, stop)) for start, stop in pairwise([*cuts, len(requests)]))


class Run:
    """One pass of traffic through `controller`, which must be fresh, as must `hardware`.

    The model always runs. If there is `hardware`, it gets the same headers and payloads, its events must equal the
    model's, and the outcomes are made from its own. Without `paths`, moves that the nodes chose are left out.
    """

    def __init__(self, controller: Controller, hardware: Fabric | None = None, *, paths: bool = True) -> None:
        self.summary = Summary(controller)
        self._controller, self._hardware, self._switch = controller, hardware, controller.switch
        self._follows = paths and not isinstance(self._switch, RoutedSwitch)
        watch = self._follows or (hardware is not None and hardware.watch)
        self._model = ModelFabric(self._switch, hardware.width if hardware else WORD, watch)
        slots = self._switch.slots
        self._letter_of_slot = np.array([ord(slots.move(slot) or "\0") for slot in range(slots.count)], dtype=np.uint8)
        # The packets in flight, by rising serial; their `end` is the promised arrival, if there is one.
        self._flying: list[Outcomes] = []
        self._serials = np.zeros(0, dtype=np.int64)
        self._injected = 0
        self._seen_serials, self._seen_letters = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.uint8)

    def route(self, batches: Iterable[Requests]) -> Iterator[Outcomes]:
        """Outcomes as they become known, from batches in time order that split no step."""
        for outcomes in self._route(batches):
            self.summary.add(outcomes)
            yield outcomes

    def _route(self, batches: Iterable[Requests]) -> Iterator[Outcomes]:
        rows = max(256, _HOPS_A_BATCH // max(16, self._switch.network.diameter))
        packets = None
        for batch in batches:
            for requests in _whole_steps(self._controller._as_judged(batch), rows):
                decisions = self._controller._decide(requests)
                outcomes, enters = self._decided(requests, decisions), decisions.enters
                packets = self._launch(outcomes.take(enters), decisions.header[enters])
                yield Outcomes.join([outcomes.take(~enters), self._advance(packets, int(requests.time[-1]) + 1)])
        while packets is not None and len(self._serials):
            landed = self._advance(packets.take(slice(0)), self._model.now + self._switch.lifetime + 1)
            if not len(landed):
                raise MismatchError(f"packet {self._flying[0].id[0]} never leaves the fabric; please report this")
            yield landed

    @staticmethod
    def _decided(requests: Requests, decisions: Decisions) -> Outcomes:
        admitted = decisions.admitted
        outcome, end = np.where(admitted, DELIVERED, REJECTED), np.where(admitted, decisions.arrival, requests.time)
        moves = np.where(admitted, decisions.moves, b"")
        columns = [*requests.columns(), outcome, end, moves, decisions.reason, decisions.sketch]
        return Outcomes(*columns)

    def _launch(self, entering: Outcomes, headers: Array) -> Packets:
        self._flying = [Outcomes.join([*self._flying, entering])]
        self._serials = np.concatenate([self._serials, np.arange(self._injected, self._injected + len(entering))])
        self._injected += len(entering)
        node = self._switch.network.source_node(entering.src)
        lane = assign_lanes(self._switch, entering.time, node)
        return Packets(entering.time, node, lane, headers, payloads_of(entering.id, self._model.width))

    def _packet_with(self, payload: int) -> str:
        ids, width = self._flying[0].id, self._model.width
        owners = ids[(payloads_of(ids, width) == to_words(payload, words_for(width))).all(axis=1)].tolist()
        if not owners:
            return f"a payload that no packet in flight has ({payload:#x})"
        return f"packet {' or '.join(map(str, owners[:3]))}{' or another' * (len(owners) > 3)} (payload {payload:#x})"

    def _advance(self, packets: Packets, until: int) -> Outcomes:
        events = self._model.exchange(packets, until)
        exits = events.take(np.flatnonzero(events.kind != fabric.PASSED)) if self._model.watch else events
        reported: Events = exits
        if self._hardware is not None:
            reported = self._hardware._exchange(packets, until)
            check_events(self._switch, events if self._hardware.watch else exits, reported, self._packet_with)
            reported = reported.take(np.flatnonzero(reported.kind != fabric.PASSED))
        rows = np.searchsorted(self._serials, exits.serial)
        landed = self._settle(self._flying[0].take(rows), reported, exits.cause)
        stays = np.ones(len(self._serials), dtype=bool)
        stays[rows] = False
        if self._follows:
            landed.moves = self._moves_seen(events, stays, rows)
        self._flying, self._serials = [self._flying[0].take(stays)], self._serials[stays]
        return landed

    def _settle(self, landed: Outcomes, exits: Events, causes: Array) -> Outcomes:
        network, left = self._switch.network, exits.kind == fabric.DELIVERED
        astray = left & (exits.node != network.destination_node(landed.dst))
        broken = astray | ((landed.end != UNKNOWN) & (~left | (landed.end != exits.step)))
        if broken.any():
            row = broken.argmax()
            raise MismatchError(
                f"packet {landed.id[row]} was {fabric.KINDS[exits.kind[row]]} at step {exits.step[row]}, "
                f"{network.place(exits.node[row])}, against the controller's promise; please report this"
            )
        on_time = left & (exits.step <= landed.deadline)
        # A packet that loses at its local input has used no link or buffer, so it never entered.
        landed.outcome = np.where(on_time, DELIVERED, np.where(exits.step == landed.time, REJECTED, DROPPED))
        reasons = np.array([*self._switch.drop_reasons, "late", ""], dtype="S")
        landed.end, landed.reason = exits.step, reasons[np.where(on_time, -1, np.where(left, -2, causes))]
        return landed

    def _moves_seen(self, events: ModelEvents, stays: Array, rows: Array) -> Array:
        """The moves of the packets in `rows` of the flying ones: the slot that a packet is seen in tells its last."""
        letters = self._letter_of_slot[events.slot]
        serials = np.concatenate([self._seen_serials, events.serial[letters > 0]])
        letters = np.concatenate([self._seen_letters, letters[letters > 0]])
        owners = np.searchsorted(self._serials, serials)
        self._seen_serials, self._seen_letters = serials[stays[owners]], letters[stays[owners]]
        text = letters[np.argsort(owners, kind="stable")].tobytes()
        bounds = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=len(stays)))])
        # As objects, since one packet may wait far longer than the others.
        spans = zip(bounds[rows].tolist(), bounds[rows + 1].tolist(), strict=True)
        return np.array([text[start:stop] for start, stop in spans], dtype=object)
