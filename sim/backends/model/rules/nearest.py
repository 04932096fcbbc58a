"""Nearest-to-go in the model, on the paper's Model 1 or Model 2 node."""

from typing import NamedTuple

from gridbar.controller.headers.nearest import NearestSwitch
from gridbar.controller.support.columns import Array
from gridbar.controller.support.jit import compilable

from . import DELIVER, EMPTY, Node, drop, finished_axes, has_arrived, is_stray, next_axis, take_register, wrapped_sides

SCRATCH = 1
_RANK = -1
_SERVED = 2**63 - 1
_LATE, _NO_SUCH_LINK = 1, 2


class Constants(NamedTuple):
    slack: int  # columns of the header
    dst: int
    serial: int  # -1 unless packets are ranked by age
    coordinates: int  # how many `dst_*` fields there are
    unlimited: int
    node_model: int
    finished: Array
    wrapped_sides: Array


def constants(switch: NearestSwitch) -> Constants:
    column = switch.codec.column
    slack, dst, serial = column["slack"], column["dst_x"], column.get("serial", -1)
    coordinates, tables = len(switch.network.destination_sides), (finished_axes(switch), wrapped_sides(switch))
    return Constants(slack, dst, serial, coordinates, switch.unlimited, switch.node_model, *tables)


@compilable
def _rank(at: Constants, node: Node, header: Array) -> int:
    if at.serial >= 0:
        return header[at.serial]
    far = 0
    for axis in range(at.coordinates):
        far += header[at.dst + axis]
    for axis in range(len(at.wrapped_sides)):
        if header[at.dst + axis] < node.position[axis]:
            far += at.wrapped_sides[axis]
    return far


@compilable
def _best(node: Node, here: Array, fields: Array) -> int:
    """The slot with the lowest rank, or -1. Ties go to the buffer, then the links, then the local inputs."""
    best, lowest = -1, _SERVED
    for turn in range(len(here)):
        slot = (turn + node.first_buffer) % len(here)
        if here[slot] != EMPTY and fields[here[slot], _RANK] < lowest:
            best, lowest = slot, fields[here[slot], _RANK]
    return best


@compilable
def rule(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    for slot in range(len(here)):
        if here[slot] != EMPTY:
            arrived = has_arrived(node, slot, fields[here[slot]], at.dst)
            fields[here[slot], _RANK] = _SERVED if arrived else _rank(at, node, fields[here[slot]])
            goes[slot] = DELIVER if arrived else goes[slot]

    # A Model 2 node keeps only B packets, and the one that it sends is one of those.
    room = node.buffer - (at.node_model == 2)
    for _ in range(len(here)):
        slot = _best(node, here, fields)
        if slot < 0:
            break
        header = fields[here[slot]]
        header[_RANK] = _SERVED
        axis = next_axis(node, at.finished[slot], header, at.dst)
        if axis >= len(node.links) or not node.links[axis] or is_stray(node, slot, 0, header, at.dst, at.wrapped_sides):
            goes[slot] = drop(_NO_SUCH_LINK)
        elif node.used[axis] < node.capacity:
            goes[slot] = take_register(node, axis)
        elif header[at.slack] == 0:
            goes[slot] = drop(_LATE if node.used[-1] < room else 0)
        elif node.used[-1] < room:
            goes[slot] = take_register(node, len(node.links))
            header[at.slack] -= header[at.slack] != at.unlimited
