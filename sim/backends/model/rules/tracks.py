"""The tracks switch in the model. A direction is a link's axis, or the number of axes for the buffer."""

from typing import NamedTuple

from gridbar.controller.headers.tracks import (
    FINAL,
    INTERNAL,
    LOST_FINAL,
    LOST_SPECIAL,
    MISSED_BEND,
    NO_LINK,
    SPECIAL,
    TracksSwitch,
)
from gridbar.controller.support.columns import Array
from gridbar.controller.support.jit import compilable

from . import DELIVER, EMPTY, Node, drop

SCRATCH = 3
_CROSSED, _EXIT, _TRACK = -1, -2, -3  # the sketch stays as it is, and the first of these counts through it
_NONE = -1


class Constants(NamedTuple):
    tile_side: int
    period: int
    most_borders: int
    offset: int  # columns of the header
    sketch: int


def constants(switch: TracksSwitch) -> Constants:
    column = switch.codec.column
    return Constants(switch.tile_side, switch.period, switch.most_borders, column["offset_x"], column["sketch_x"])


@compilable
def _came_by(node: Node, slot: int) -> tuple[int, int]:
    """The direction and the track that lead to `slot`."""
    if slot < node.first_local:
        return slot // node.capacity, slot % node.capacity
    return (len(node.links), slot - node.first_buffer) if slot >= node.first_buffer else (_NONE, _NONE)


@compilable
def _slot(node: Node, direction: int, track: int) -> int:
    return direction * node.capacity + track if direction < len(node.links) else node.first_buffer + track


@compilable
def _leads_on(node: Node, direction: int) -> bool:
    return bool(node.links[direction]) if direction < len(node.links) else node.buffer > 0


@compilable
def _depth(at: Constants, node: Node, direction: int) -> int:
    """How far into its tile this vertex of the untilted space-time graph lies."""
    if direction < len(node.links):
        return node.position[direction] % at.tile_side
    return (node.step - node.level) % at.period


@compilable
def _borders_ahead(at: Constants, node: Node, header: Array, direction: int) -> tuple[int, int, bool]:
    """The direction of the next border, if any; how many in a row lie in `direction`; and whether more do later."""
    axes, following, run, resumes = len(node.links), _NONE, 0, False
    for border in range(at.most_borders - 1, header[_CROSSED] - 1, -1):
        crossing = _NONE if following == _NONE else axes
        for axis in range(axes - 1, -1, -1):
            if header[at.sketch + axis * at.most_borders + border]:
                crossing = axis
        if crossing == direction:
            run += 1
        else:
            run, resumes = 0, resumes or run > 0
        following = crossing
    return following, run, resumes


@compilable
def _last_tile(at: Constants, node: Node, header: Array) -> int:
    """The first axis along which the destination lies further; none if this is the destination."""
    for axis in range(len(node.links)):
        if (node.crossbar and axis == 1) or header[at.offset + axis] != _depth(at, node, axis):
            return axis
    return _NONE


@compilable
def _last_segment(at: Constants, node: Node, header: Array, side: int) -> bool:
    """Whether every border ahead lies towards `side`."""
    for direction in range(len(node.links) + 1):
        _, run, resumes = _borders_ahead(at, node, header, direction)
        if direction != side and (run > 0 or resumes):
            return False
    return True


@compilable
def _wish(at: Constants, node: Node, slot: int, header: Array) -> tuple[int, int]:
    """The direction and the track that a packet wants to leave by."""
    heading, track = _came_by(node, slot)
    if heading != _NONE and _depth(at, node, heading) == 0:
        header[_CROSSED] += 1
    exit_side, _, resumes = _borders_ahead(at, node, header, heading)
    if exit_side == _NONE:
        return _last_tile(at, node, header), FINAL
    if heading == _NONE:
        return exit_side, SPECIAL
    if exit_side == heading:
        return exit_side, track
    if resumes:
        return exit_side, INTERNAL
    # A packet that is done with its heading turns at once: any further and it could pass its destination or deadline.
    return exit_side, FINAL if _last_segment(at, node, header, exit_side) else SPECIAL


@compilable
def _holder(here: Array, goes: Array, register: int) -> int:
    for slot in range(len(here)):
        if here[slot] != EMPTY and goes[slot] == register:
            return slot
    return _NONE


@compilable
def _seeks(node: Node, here: Array, fields: Array, heading: int, track: int) -> int:
    """The exit side of the packet that came by `heading` on `track`, if it wants to leave on track 2."""
    slot = _slot(node, heading, track)
    if slot >= len(here) or here[slot] == EMPTY or fields[here[slot], _TRACK] != INTERNAL:
        return _NONE
    return fields[here[slot], _EXIT]


@compilable
def _next_crossing(at: Constants, node: Node, heading: int, track: int) -> int:
    """Where a packet goes that could not bend here: straight on, unless its line or its tile ends."""
    if not _leads_on(node, heading):
        return drop(NO_LINK)
    if _depth(at, node, heading) == at.tile_side - 1:
        return drop(MISSED_BEND)
    return heading * node.capacity + track


@compilable
def _knock_knee(node: Node, here: Array, fields: Array, heading: int, side: int) -> bool:
    """Whether the packet that came along `side` bends the other way, so that the two swap lines."""
    return _seeks(node, here, fields, side, INTERNAL) == heading


@compilable
def _null_path(node: Node, here: Array, fields: Array, goes: Array, side: int) -> bool:
    """Whether the line towards `side` is empty: no packet came along it, and none bends into it first."""
    crossing = _seeks(node, here, fields, side, INTERNAL)
    return crossing == _NONE and _holder(here, goes, side * node.capacity + INTERNAL) == _NONE


@compilable
def _internal_segments(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    """Track 2: straight traffic has precedence, and a bend takes a knock-knee or a null path."""
    for heading in range(len(node.links) + 1):
        side = _seeks(node, here, fields, heading, INTERNAL)
        if side == _NONE:
            continue
        slot = _slot(node, heading, INTERNAL)
        may_bend = _knock_knee(node, here, fields, heading, side) or _null_path(node, here, fields, goes, side)
        if side == heading or may_bend:
            goes[slot] = side * node.capacity + INTERNAL
        else:
            goes[slot] = _next_crossing(at, node, heading, INTERNAL)


@compilable
def _first_bends(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    """From track 1 onto track 2, where that is left free. Otherwise the special segment goes on."""
    for heading in range(len(node.links) + 1):
        side = _seeks(node, here, fields, heading, SPECIAL)
        if side == _NONE:
            continue
        slot, wanted = _slot(node, heading, SPECIAL), side * node.capacity + INTERNAL
        onward = _next_crossing(at, node, heading, SPECIAL)
        if _holder(here, goes, wanted) == _NONE:
            goes[slot] = wanted
        elif onward < 0:
            goes[slot] = onward
        else:
            fields[here[slot], _EXIT], fields[here[slot], _TRACK] = heading, SPECIAL


@compilable
def _interval_end(at: Constants, node: Node, header: Array) -> int:
    """Ranks the packets that want one register by where their intervals end."""
    direction = header[_EXIT]
    _, run, resumes = _borders_ahead(at, node, header, direction)
    if header[_TRACK] == SPECIAL:
        return 2 * run + resumes  # at the entry side of a tile, or anywhere in it if the packet must wait for its bend
    depth_in_last_tile = 0 if node.crossbar and direction == 1 else header[at.offset + direction]
    return (run << 32) + depth_in_last_tile


@compilable
def _pack_intervals(at: Constants, node: Node, here: Array, fields: Array, goes: Array, slot: int) -> None:
    """Tracks 1 and 3: the interval that ends first wins, and of two that end alike, the one that began last."""
    direction, track = fields[here[slot], _EXIT], fields[here[slot], _TRACK]
    register = direction * node.capacity + track
    holder = _holder(here, goes, register)
    goes[slot] = register
    if holder != _NONE:
        end, holders_end = _interval_end(at, node, fields[here[slot]]), _interval_end(at, node, fields[here[holder]])
        begins_here = slot != _slot(node, direction, track)
        preempts = end < holders_end or (end == holders_end and begins_here)
        goes[holder if preempts else slot] = drop(LOST_SPECIAL if track == SPECIAL else LOST_FINAL)


@compilable
def rule(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    for slot in range(len(here)):
        if here[slot] != EMPTY:
            header = fields[here[slot]]
            direction, track = _wish(at, node, slot, header)
            if direction == _NONE or not _leads_on(node, direction):
                goes[slot] = DELIVER if direction == _NONE and slot < node.first_local else drop(NO_LINK)
                track = _NONE
            header[_EXIT], header[_TRACK] = direction, track
    _internal_segments(at, node, here, fields, goes)
    _first_bends(at, node, here, fields, goes)
    for slot in range(len(here)):
        if here[slot] != EMPTY and fields[here[slot], _TRACK] in (SPECIAL, FINAL):
            _pack_intervals(at, node, here, fields, goes, slot)
