"""The packets in flight: decisions go in as packets, and events come out as outcomes."""

import numpy as np

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.decisions import UNKNOWN, Decisions, Reason
from gridbar.controller.model.errors import MismatchError
from gridbar.controller.model.fabric import KINDS, EventKind, Events, Packets, assign_lanes
from gridbar.controller.model.requests import Requests
from gridbar.controller.support.bits import WORD, to_words, words_for
from gridbar.controller.support.columns import Array, blanks

from ..backends.model.fabric import ModelEvents
from .outcomes import Outcome, Outcomes


def payloads_of(ids: Array, width: int) -> Array:
    """A payload for each request, scrambled from its id so that every bit toggles."""
    words = words_for(width)
    mixed = (ids[:, None] * words + np.arange(1, words + 1)).astype(np.uint32) * np.uint32(0x9E3779B1)
    return (mixed ^ mixed >> WORD // 2) & to_words((1 << width) - 1, words)


class Flight:
    """If it `follows` packets, it needs an event for each at every step, and works out their moves.

    A packet is `waiting` from its admission until the step in which it enters, and `flying` from then on.
    """

    def __init__(self, switch: Switch, width: int, follows: bool) -> None:
        self._switch, self._width, self._follows = switch, width, follows
        slots, none = switch.slots, np.zeros(0, dtype=np.int64)
        self._letter_of_slot = np.array([ord(slots.move(slot) or "\0") for slot in range(slots.count)], dtype=np.uint8)
        # By rising serial; `end` is the promised arrival, if there is one.
        self.flying = Outcomes(*[none] * 7, *[blanks(0)] * 3)
        self.waiting = self.flying
        self._entry_steps, self._headers = none, np.zeros((0, switch.codec.words), np.uint32)  # of the waiting ones
        self._serials, self._injected = none, 0
        self._seen_serials, self._seen_letters = none, np.zeros(0, dtype=np.uint8)

    def admit(self, requests: Requests, decisions: Decisions) -> Outcomes:
        """Have the admitted packets wait for their step, and give the outcomes of the requests that never enter."""
        admitted, enters = decisions.admitted, decisions.enters
        outcome = np.where(admitted, Outcome.DELIVERED, Outcome.REJECTED)
        end, moves = np.where(admitted, decisions.arrival, requests.time), np.where(admitted, decisions.moves, b"")
        outcomes = Outcomes(*[*requests.columns(), outcome, end, moves, decisions.reason, decisions.sketch])
        self.waiting = Outcomes.join([self.waiting, outcomes.take(enters)])
        self._entry_steps = np.concatenate([self._entry_steps, decisions.time[enters]])
        self._headers = np.concatenate([self._headers, decisions.header[enters]])
        return outcomes.take(~enters)

    def launch(self, until: int) -> Packets:
        """The packets that enter before step `until`, in time order."""
        due = self._entry_steps < until
        rows = np.flatnonzero(due)[np.argsort(self._entry_steps[due], kind="stable")]
        entering, time, header = self.waiting.take(rows), self._entry_steps[rows], self._headers[rows]
        self.waiting, self._entry_steps = self.waiting.take(~due), self._entry_steps[~due]
        self._headers, self.flying = self._headers[~due], Outcomes.join([self.flying, entering])
        self._serials = np.concatenate([self._serials, np.arange(self._injected, self._injected + len(entering))])
        self._injected += len(entering)
        node = self._switch.network.source_node(entering.src)
        lane, payload = assign_lanes(self._switch, time, node), payloads_of(entering.id, self._width)
        return Packets(time, node, lane, header, payload)

    def land(self, events: ModelEvents, reported: Events) -> Outcomes:
        """The outcomes of the exits `reported`. The model's `events` tell which packets they are, and why."""
        exits = events.exits()
        rows = np.searchsorted(self._serials, exits.serial)
        landed = self._settle(self.flying.take(rows), reported, exits.cause)
        stays = np.ones(len(self._serials), dtype=bool)
        stays[rows] = False
        if self._follows:
            landed.moves = self._moves_seen(events, stays, rows)
        self.flying, self._serials = self.flying.take(stays), self._serials[stays]
        return landed

    def packet_with(self, payload: int) -> str:
        ids, width = self.flying.id, self._width
        owners = ids[(payloads_of(ids, width) == to_words(payload, words_for(width))).all(axis=1)].tolist()
        if not owners:
            return f"a payload that no packet in flight has ({payload:#x})"
        return f"packet {' or '.join(map(str, owners[:3]))}{' or another' * (len(owners) > 3)} (payload {payload:#x})"

    def _settle(self, landed: Outcomes, exits: Events, causes: Array) -> Outcomes:
        network, left = self._switch.network, exits.kind == EventKind.DELIVERED.code
        astray = left & (exits.node != network.destination_node(landed.dst))
        broken = astray | ((landed.end != UNKNOWN) & (~left | (landed.end != exits.step)))
        if broken.any():
            row = broken.argmax()
            raise MismatchError(
                f"packet {landed.id[row]} was {KINDS[exits.kind[row]]} at step {exits.step[row]}, "
                f"{network.place(exits.node[row])}, against the controller's promise; please report this"
            )
        on_time = left & (exits.step <= landed.deadline)
        # A packet that loses at its local input has used no link or buffer, so it never entered.
        lost = np.where(exits.step == landed.time, Outcome.REJECTED, Outcome.DROPPED)
        landed.outcome = np.where(on_time, Outcome.DELIVERED, lost)
        reasons = np.array([*self._switch.drop_reasons, Reason.LATE, ""], dtype="S")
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
