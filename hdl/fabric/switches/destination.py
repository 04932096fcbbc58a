"""Steering by the `dst_*` fields of a header: each axis is finished before the next."""

from typing import Any

from amaranth.hdl import Cat, Const, Value

from gridbar.controller.model.network import AXES

from .base import Seen, SwitchLogic, any_of


def _matches(logic: SwitchLogic[Any], seen: Seen) -> list[Value]:
    axes = AXES[: len(logic.switch.network.destination_sides)]
    return [seen.header[f"dst_{axis}"] == seen.place[axis] for axis in axes]


def has_arrived(logic: SwitchLogic[Any], slot: int, seen: Seen | None = None) -> Value:
    if logic.switch.network.is_crossbar or slot >= logic.switch.slots.first_local:
        return Const(0)
    return Cat(_matches(logic, seen or logic.seen(slot))[logic.switch.finished_axes(slot) :]).all()


def can_claim(logic: SwitchLogic[Any], slot: int, register: int) -> bool:
    """No packet turns back to an earlier axis, so that multiplexer input need not exist."""
    direction, finished = register // logic.switch.network.capacity, logic.switch.finished_axes(slot)
    is_directed = logic.switch.has_directed_inputs and slot in logic.shape.local_slots
    return direction == finished if is_directed else direction >= finished


def is_stray(logic: SwitchLogic[Any], slot: int) -> Value:
    """Whether a new packet names a node that a ring lacks, or starts along an axis that its input does not reach."""
    network = logic.switch.network
    if not network.wraps or slot not in logic.shape.local_slots:
        return Const(0)
    fields = [(logic.header[slot][f"dst_{axis}"], side) for axis, side in zip(AXES, network.sides, strict=False)]
    unfinished = [~match for match in _matches(logic, logic.seen(slot))[: logic.switch.finished_axes(slot)]]
    return any_of([field >= side for field, side in fields if side < 2 ** len(field)] + unfinished)


def heads_along(logic: SwitchLogic[Any], slot: int, axis: int, seen: Seen | None = None) -> Value:
    """Whether `axis` is the first one that the packet has not finished.

    One that came in along a later axis has finished the earlier ones, which saves comparators and multiplexers.
    """
    done = logic.switch.finished_axes(slot)
    if axis < done:
        return Const(0)
    matches = _matches(logic, seen or logic.seen(slot))
    unfinished = ~matches[axis] if axis < len(matches) else Const(1)
    return Cat(*matches[done:axis], unfinished).all()
