"""The quadrants switch in the model. North is the link and east is the buffer."""

from typing import NamedTuple

from gridbar.controller.headers.quadrants import QuadrantsSwitch
from gridbar.controller.support.columns import Array
from gridbar.controller.support.jit import compilable

from . import DELIVER, EMPTY, Node, drop, has_arrived, take_register

SCRATCH = 2
_BORDERS_CROSSED, _SIDE = -1, -2  # the sketch stays as it is, and the first of these counts through it
_NORTH, _EAST, _GONE = range(3)  # the first two are `take_register`'s directions on a line
_NO_SUCH_LINK = 1


class Constants(NamedTuple):
    tile_height: int
    tile_length: int
    row_shift: int
    column_shift: int
    sketch_bits: int
    dst: int  # columns of the header
    near: int
    i_route: int
    sketch: int


def constants(switch: QuadrantsSwitch) -> Constants:
    columns = (switch.codec.column[name] for name in ("dst_x", "near", "i_route", "sketch"))
    return Constants(*switch.tiling, switch.sketch_bits, *columns)


@compilable
def _wish(at: Constants, header: Array, row: int, column: int, heading: int) -> int:
    """The side that a packet at `row` and `column` of its tile wants to leave the node by."""
    south, west = row < at.tile_height // 2, column < at.tile_length // 2
    if header[at.near]:
        return _NORTH
    if south and west:  # I-routing
        return heading
    if south or west:  # T-routing
        return _NORTH if south else _EAST
    crossed = header[_BORDERS_CROSSED]  # X-routing; past the sketch's end lies the last tile
    return _EAST if crossed < at.sketch_bits and header[at.sketch + crossed] else _NORTH


@compilable
def _count(here: Array, fields: Array, first: int, stop: int, side: int) -> int:
    count = 0
    for slot in range(first, stop):
        count += here[slot] != EMPTY and fields[here[slot], _SIDE] == side
    return count


@compilable
def _grant_turns(here: Array, fields: Array, first: int, stop: int, side: int, room: int) -> None:
    """Of the packets in slots `first` to `stop` that turn to `side`, send all but `room` straight on."""
    for slot in range(first, stop):
        if here[slot] != EMPTY and fields[here[slot], _SIDE] == side:
            if room == 0:
                fields[here[slot], _SIDE] = _NORTH + _EAST - side
            else:
                room -= 1


@compilable
def _seat(node: Node, here: Array, fields: Array, goes: Array, first: int, stop: int, side: int) -> None:
    for slot in range(first, stop):
        if here[slot] != EMPTY and fields[here[slot], _SIDE] == side:
            goes[slot] = take_register(node, side)


@compilable
def rule(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    row = (node.level - at.row_shift) % at.tile_height
    column = (node.step - node.level - at.column_shift) % at.tile_length
    local, buffered, slots = node.first_local, node.first_buffer, len(here)
    for slot in range(slots):
        if here[slot] == EMPTY:
            continue
        header = fields[here[slot]]
        header[_SIDE] = _GONE
        if has_arrived(node, slot, header, at.dst):
            goes[slot] = DELIVER
        elif not node.links[0]:
            goes[slot] = drop(_NO_SUCH_LINK)
        else:
            header[_BORDERS_CROSSED] += (slot < local and row == 0) or (slot >= buffered and column == 0)
            eastbound = slot >= buffered or (slot >= local and header[at.i_route] == 1)
            header[_SIDE] = _wish(at, header, row, column, _EAST if eastbound else _NORTH)

    # Only straight traffic can block a turn, so two packets that turn at once trade places: a knock-knee.
    free_lanes = node.capacity - _count(here, fields, 0, local, _NORTH)
    free_buffer = node.buffer - _count(here, fields, buffered, slots, _EAST)
    _grant_turns(here, fields, 0, local, _EAST, free_buffer)
    _grant_turns(here, fields, buffered, slots, _NORTH, free_lanes)

    # Those that go straight are seated first, and new packets last.
    for first, stop in ((0, local), (buffered, slots), (local, buffered)):
        _seat(node, here, fields, goes, first, stop, _NORTH)
    for first, stop in ((buffered, slots), (0, local), (local, buffered)):
        _seat(node, here, fields, goes, first, stop, _EAST)
