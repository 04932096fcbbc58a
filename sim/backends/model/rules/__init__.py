"""The switching logic in the model: one module a kind of switch, written apart from its hardware."""

from typing import NamedTuple, Protocol

import numpy as np

from gridbar.controller.headers.base import Switch
from gridbar.controller.support.columns import Array
from gridbar.controller.support.jit import compilable

__all__: list[str] = []

EMPTY = -1
DELIVER = -1


class Node(NamedTuple):
    """A node at one step. Slots and registers are numbered as `Slots` says."""

    number: int
    step: int
    level: int
    position: Array  # a coordinate an axis
    links: Array  # whether a link leaves along each axis
    capacity: int
    buffer: int  # 0 at a node that no link leaves
    first_local: int  # also the first buffer register
    first_buffer: int
    crossbar: bool
    used: Array  # zeros, one an axis and a last for the buffer, for the rule to count registers in


class Rules(Protocol):
    """What each module here defines. A crossbar's outputs deliver without a rule."""

    SCRATCH: int  # how many zeros follow the header, unpacked by `switch.codec`, in a row of `fields`

    def constants(self, switch: Switch) -> object:
        """A named tuple of numbers and arrays."""

    def rule(self, constants: object, node: Node, here: Array, fields: Array, goes: Array) -> None:
        """Decide, in `compilable` code, for each `here[slot]`: `EMPTY`, or a row of `fields`, which it may change.

        Set `goes[slot]`, at first `drop(0)`, to a register, `DELIVER` or `drop(index in switch.drop_reasons)`.
        """


@compilable
def drop(cause: int) -> int:
    return -2 - cause


@compilable
def take_register(node: Node, direction: int) -> int:
    """The next free register of the link along that axis, or past the axes of the buffer; else `drop(0)`."""
    if node.used[direction] == (node.capacity if direction < len(node.links) else node.buffer):
        return drop(0)
    node.used[direction] += 1
    return direction * node.capacity + node.used[direction] - 1


@compilable
def has_arrived(node: Node, slot: int, header: Array, first_dst: int) -> bool:
    """Whether the `dst_*` fields, which start at column `first_dst`, name this node."""
    return slot < node.first_local and next_axis(node, 0, header, first_dst) == len(node.position)


@compilable
def is_stray(node: Node, slot: int, finished: int, header: Array, first_dst: int, sides: Array) -> bool:
    """Whether a new packet names a node beyond the `wrapped_sides`, or has yet to go along a `finished` axis."""
    if node.first_local <= slot < node.first_buffer:
        for axis in range(len(sides)):
            goal = header[first_dst + axis]
            if goal >= sides[axis] or (axis < finished and goal != node.position[axis]):
                return True
    return False


def wrapped_sides(switch: Switch) -> Array:
    """The network's sides if it wraps, or else none."""
    return np.array(switch.network.sides * switch.network.wraps, dtype=np.int64)


def finished_axes(switch: Switch) -> Array:
    """By slot."""
    return np.array([switch.finished_axes(slot) for slot in range(switch.slots.count)])


@compilable
def next_axis(node: Node, finished: int, header: Array, first_dst: int) -> int:
    """The first axis, past the `finished` ones, on which the packet has a way to go; else the number of axes."""
    axes = len(node.position)
    for axis in range(finished, axes):
        if (node.crossbar and axis == 1) or header[first_dst + axis] != node.position[axis]:
            return axis
    return axes
