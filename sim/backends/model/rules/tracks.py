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
def _still_crosses(at: Constants, node: Node, header: Array, direction: int) -> bool:
    _, run, resumes = _borders_ahead(at, node, header, direction)
    return run > 0 or resumes


@compilable
def _last_tile_axis(at: Constants, node: Node, header: Array) -> int:
    """The first axis along which the destination lies further; none if this is the destination."""
    for axis in range(len(node.links)):
        if (node.crossbar and axis == 1) or header[at.offset + axis] != _depth(at, node, axis):
            return axis
    return _NONE


@compilable
def _wish(at: Constants, node: Node, slot: int, header: Array) -> tuple[int, int]:
    """The direction and the track that a packet wants to leave by."""
    heading, track = _came_by(node, slot)
    if heading != _NONE and _depth(at, node, heading) == 0:
        header[_CROSSED] += 1
    exit_side, _, resumes = _borders_ahead(at, node, header, heading)
    if exit_side == _NONE:
        return _last_tile_axis(at, node, header), FINAL
    if heading == _NONE:
        return exit_side, SPECIAL
    if exit_side == heading:
        return exit_side, track
    if resumes:
        return exit_side, INTERNAL
    # A packet that is done with its heading turns at once: any further and it could pass its destination or deadline.
    for direction in range(len(node.links) + 1):
        if direction != exit_side and _still_crosses(at, node, header, direction):
            return exit_side, SPECIAL
    return exit_side, FINAL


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
def _why_stuck(at: Constants, node: Node, heading: int) -> int:
    """Why a packet that could not turn here cannot try the next crossing either, if it cannot."""
    if not _leads_on(node, heading):
        return NO_LINK
    return MISSED_BEND if _depth(at, node, heading) == at.tile_side - 1 else _NONE


@compilable
def _route_internal(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    """Track 2: straight on, a knock-knee with a packet that turns the other way, or a turn into an empty line."""
    for heading in range(len(node.links) + 1):
        exit_side = _seeks(node, here, fields, heading, INTERNAL)
        if exit_side == _NONE:
            continue
        crossing, wanted = _seeks(node, here, fields, exit_side, INTERNAL), exit_side * node.capacity + INTERNAL
        if crossing == heading or (crossing == _NONE and _holder(here, goes, wanted) == _NONE):
            goes[_slot(node, heading, INTERNAL)] = wanted
        else:
            stuck = _why_stuck(at, node, heading)
            goes[_slot(node, heading, INTERNAL)] = heading * node.capacity + INTERNAL if stuck == _NONE else drop(stuck)


@compilable
def _first_bends(at: Constants, node: Node, here: Array, fields: Array, goes: Array) -> None:
    """From track 1 onto track 2, where that is left free. Otherwise the special segment goes on."""
    for heading in range(len(node.links) + 1):
        exit_side = _seeks(node, here, fields, heading, SPECIAL)
        if exit_side == _NONE:
            continue
        slot, wanted = _slot(node, heading, SPECIAL), exit_side * node.capacity + INTERNAL
        stuck = _why_stuck(at, node, heading)
        if _holder(here, goes, wanted) == _NONE:
            goes[slot] = wanted
        elif stuck != _NONE:
            goes[slot] = drop(stuck)
        else:
            fields[here[slot], _EXIT], fields[here[slot], _TRACK] = heading, SPECIAL


@compilable
def _interval_end(at: Constants, node: Node, header: Array) -> int:
    """Ranks the packets that want one register by where their intervals end."""
    direction = header[_EXIT]
    _, run, resumes = _borders_ahead(at, node, header, direction)
    if header[_TRACK] == FINAL:
        return (run << 32) + (0 if node.crossbar and direction == 1 else header[at.offset + direction])
    return 2 * run + resumes  # at the entry side of a tile, or anywhere in it if the packet must wait for its bend


@compilable
def _pack_interval(at: Constants, node: Node, here: Array, fields: Array, goes: Array, slot: int) -> None:
    """Tracks 1 and 3: the interval that ends first wins, and of two that end alike, the one that began last."""
    header = fields[here[slot]]
    direction, track = header[_EXIT], header[_TRACK]
    register, loser = direction * node.capacity + track, slot
    holder = _holder(here, goes, register)
    if holder != _NONE:
        lead = _interval_end(at, node, fields[here[holder]]) - _interval_end(at, node, header)
        if lead > 0 or (lead == 0 and slot != _slot(node, direction, track)):
            loser = holder
    goes[slot] = register
    if holder != _NONE:
        goes[loser] = drop(LOST_SPECIAL if track == SPECIAL else LOST_FINAL)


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
    _route_internal(at, node, here, fields, goes)
    _first_bends(at, node, here, fields, goes)
    for slot in range(len(here)):
        if here[slot] != EMPTY and fields[here[slot], _TRACK] in (SPECIAL, FINAL):
            _pack_interval(at, node, here, fields, goes, slot)
