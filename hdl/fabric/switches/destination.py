"""Steering by the `dst_*` fields of a header: each axis is finished before the next."""

from typing import Any

from amaranth.hdl import Cat, Const, Value

from gridbar.controller.model.network import AXES

from .base import Seen, SwitchLogic


def _matches(logic: SwitchLogic[Any], seen: Seen) -> list[Value]:
    return [seen.header[f"dst_{axis}"] == seen.place[axis] for axis in AXES[: len(logic.switch.network.size)]]


def has_arrived(logic: SwitchLogic[Any], slot: int, seen: Seen | None = None) -> Value:
    if logic.switch.network.is_crossbar or slot >= logic.switch.slots.first_local:
        return Const(0)
    return Cat(_matches(logic, seen or logic.seen(slot))).all()


def can_claim(logic: SwitchLogic[Any], slot: int, register: int) -> bool:
    """No packet turns back to an earlier axis, so that multiplexer input need not exist."""
    capacity = logic.switch.network.capacity
    return slot >= logic.switch.slots.first_local or register // capacity >= slot // capacity


def heads_along(logic: SwitchLogic[Any], slot: int, axis: int, seen: Seen | None = None) -> Value:
    """Whether `axis` is the first one that the packet has not finished.

    One that came in along a later axis has finished the earlier ones, which saves comparators and multiplexers.
    """
    done = slot // logic.switch.network.capacity if slot < logic.switch.slots.first_local else 0
    if axis < done:
        return Const(0)
    matches = _matches(logic, seen or logic.seen(slot))
    unfinished = ~matches[axis] if axis < len(matches) else Const(1)
    return Cat(*matches[done:axis], unfinished).all()
