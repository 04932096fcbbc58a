"""The routed switch in the model."""

from typing import NamedTuple

import numpy as np

from gridbar.controller.headers.routed import RoutedSwitch
from gridbar.controller.support.columns import Array
from gridbar.controller.support.jit import compilable

from . import DELIVER, EMPTY, Node, drop, finished_axes, has_arrived, is_stray, next_axis, take_register, wrapped_sides

SCRATCH = 3
_STEPS_MADE, _LINKS_CROSSED, _WISH = -1, -2, -3  # the header stays as it is, and these count through it
_NO_SUCH_LINK = 1


class Constants(NamedTuple):
    """Mostly columns of the header; -1 for a field that it lacks."""

    dst: int
    end: int
    links: int
    links_modulus: int
    axes: int
    axes_length: int
    waits: int
    waits_length: int
    finished: Array
    wrapped_sides: Array
    has_directed_inputs: bool
    waits_in_column: Array  # by row; empty unless packets come up a crossbar's columns to stay


def constants(switch: RoutedSwitch) -> Constants:
    column, lengths = switch.codec.column, {name: getattr(field.shape, "length", 0) for name, field in switch.header}
    rows = range(switch.network.inputs if switch.network.is_crossbar and not switch.free else 0)
    return Constants(
        column.get("dst_x", -1),
        column.get("end", -1),
        column.get("links", -1),
        2 ** switch.header["links"].width if "links" in column else 1,
        column.get("axes", -1),
        lengths.get("axes", 0),
        column.get("waits", -1),
        lengths.get("waits", 0),
        finished_axes(switch),
        wrapped_sides(switch),
        switch.has_directed_inputs,
        np.array([switch.waits_in_column(row) for row in rows], dtype=np.int64),
    )


@compilable
def _arrived(at: Constants, node: Node, slot: int, header: Array) -> bool:
    if at.dst >= 0:
        return has_arrived(node, slot, header, at.dst)
    if at.links >= 0:
        return slot < node.first_local and header[at.links] == header[_LINKS_CROSSED] % at.links_modulus
    return at.end >= 0 and slot < node.first_local and header[at.end] == node.level


@compilable
def _next_axis(at: Constants, node: Node, slot: int, header: Array) -> int:
    if at.dst >= 0:
        return next_axis(node, at.finished[slot], header, at.dst)
    return header[at.axes + header[_LINKS_CROSSED]] if header[_LINKS_CROSSED] < at.axes_length else 0


@compilable
def _slot_served(node: Node, turn: int, slots: int) -> int:
    """The links come first, then the buffer, then the local inputs."""
    if turn < node.first_local:
        return turn
    buffer = slots - node.first_buffer
    return turn - buffer if turn >= node.first_local + buffer else turn - node.first_local + node.first_buffer


@compilable
def rule(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    axes = len(node.links)
    for slot in range(len(here)):
        if here[slot] == EMPTY:
            continue
        header = fields[here[slot]]
        header[_WISH] = -1
        if len(at.waits_in_column) and at.finished[slot]:
            for step in range(header[_STEPS_MADE] + at.waits_in_column[node.position[1]], at.waits_length):
                header[at.waits + step] = 0  # the link does not carry what no legal route needs
        if _arrived(at, node, slot, header):
            goes[slot] = DELIVER
        elif at.dst >= 0 and is_stray(node, slot, at.finished[slot], header, at.dst, at.wrapped_sides):
            goes[slot] = drop(_NO_SUCH_LINK)
        elif header[_STEPS_MADE] < at.waits_length and header[at.waits + header[_STEPS_MADE]]:
            header[_WISH] = axes
        else:
            axis = _next_axis(at, node, slot, header)
            header[_LINKS_CROSSED] += 1
            is_misdirected = at.has_directed_inputs and slot >= node.first_local and axis != at.finished[slot]
            if axis >= axes or not node.links[axis] or is_misdirected:
                goes[slot] = drop(_NO_SUCH_LINK)
            elif 0 <= slot - axis * node.capacity < node.capacity:  # straight traffic is served first
                goes[slot] = take_register(node, axis)
            else:
                header[_WISH] = axis
        header[_STEPS_MADE] += 1
    for turn in range(len(here)):
        slot = _slot_served(node, turn, len(here))
        if here[slot] != EMPTY and fields[here[slot], _WISH] >= 0:
            goes[slot] = take_register(node, fields[here[slot], _WISH])
