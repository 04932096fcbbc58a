"""Comparing the hardware's events with the model's, and naming the first difference."""

from collections.abc import Callable

import numpy as np

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import MismatchError
from gridbar.controller.model.fabric import KINDS, Events
from gridbar.controller.support.bits import from_words


def _first_difference(expected: Events, seen: Events) -> int | None:
    shared = min(len(expected), len(seen))
    differs = (expected.payload[:shared] != seen.payload[:shared]).any(axis=1)
    for ours, theirs in zip(expected.columns()[:4], seen.columns()[:4], strict=True):
        differs |= ours[:shared] != theirs[:shared]
    if differs.any():
        return int(np.argmax(differs))
    return None if len(expected) == len(seen) else shared


def check_events(switch: Switch, expected: Events, seen: Events, packet_with: Callable[[int], str]) -> None:
    """Raise at the first place where the two differ. `packet_with` names the packet that has a given payload."""
    row = _first_difference(expected, seen)
    if row is None:
        return
    places = [
        (int(events.step[row]), int(events.node[row]), int(events.slot[row])) if row < len(events) else None
        for events in (expected, seen)
    ]
    first = step, node, slot = min(filter(None, places))
    model, hardware = (
        f"{KINDS[events.kind[row]]} {packet_with(from_words(events.payload[row]))}" if place == first else "had nothing"
        for events, place in zip((expected, seen), places, strict=True)
    )
    raise MismatchError(
        f"the hardware differs from the model at step {step}, {switch.network.place(node)}, slot "
        f"{switch.slots.name(slot)}: the model {model}; the hardware {hardware}. In a simulation, --vcd shows the waves"
    )
