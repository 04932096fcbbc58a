"""The model's compiled step loop. It visits only the nodes that hold a packet, and skips idle steps."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gridbar.controller.model.fabric import KINDS
from gridbar.controller.support import bits
from gridbar.controller.support.bits import unpack_one
from gridbar.controller.support.columns import Array
from gridbar.controller.support.jit import compilable, compiled

from .rules import DELIVER, EMPTY, Node, drop

_DELIVERED, _DROPPED, _PASSED = (kind.code for kind in KINDS)  # plain numbers, for numba
FINISHED, EVENTS_FULL, POOL_EMPTY = range(3)
NOW, INSIDE, FREE, NEXT_PACKET, EVENT_COUNT, SIDE = range(6)  # the places in `State.counters`
EVENT_COLUMNS = 6  # step, node, slot, kind, serial, cause


class Wiring(NamedTuple):
    coordinates: Array
    links: Array
    levels: Array
    far_nodes: Array
    capacity: int
    buffer: int
    first_local: int
    first_buffer: int
    first_output: int  # of a crossbar; else past the last node
    leaves: Array


class State(NamedTuple):
    counters: Array
    holds: Array  # [side, node, slot]: a row of the pool; one side is this step's and the other the next's
    busy: Array  # [side, node // 32]: a bit for each node that holds a packet
    goes: Array
    used: Array


class Pool(NamedTuple):
    """The packets in flight, a row each."""

    fields: Array
    payload: Array
    serial: Array
    free: Array  # a stack of unused rows


class Arrivals(NamedTuple):
    time: Array
    node: Array
    lane: Array
    header: Array
    payload: Array
    first_serial: int


class Log(NamedTuple):
    events: Array
    payload: Array
    watch: bool


@compilable
def _put(state: State, side: int, node: int, slot: int, row: int) -> None:
    state.holds[side, node, slot] = row
    state.busy[side, node >> 5] |= 1 << (node & 31)


@compilable
def _inject(wiring: Wiring, state: State, pool: Pool, arrivals: Arrivals, last: int) -> None:
    counters = state.counters
    for packet in range(counters[NEXT_PACKET], last):
        counters[FREE] -= 1
        row = pool.free[counters[FREE]]
        unpack_one(arrivals.header[packet], wiring.leaves, pool.fields[row])
        for column in range(len(wiring.leaves), pool.fields.shape[1]):
            pool.fields[row, column] = 0
        for word in range(pool.payload.shape[1]):
            pool.payload[row, word] = arrivals.payload[packet, word]
        pool.serial[row] = arrivals.first_serial + packet
        _put(state, counters[SIDE], arrivals.node[packet], wiring.first_local + arrivals.lane[packet], row)
    counters[INSIDE] += last - counters[NEXT_PACKET]
    counters[NEXT_PACKET] = last


@compilable
def _move(wiring: Wiring, state: State, pool: Pool, log: Log, node: int, slot: int) -> None:
    """Carry out what the rule chose for the packet in `slot`."""
    counters, goes = state.counters, state.goes[slot]
    side = counters[SIDE]
    row = state.holds[side, node, slot]
    state.holds[side, node, slot] = EMPTY
    if goes >= wiring.first_local:
        _put(state, 1 - side, node, goes - wiring.first_local + wiring.first_buffer, row)
    elif goes >= 0:
        axis = goes if wiring.capacity == 1 else goes // wiring.capacity
        _put(state, 1 - side, wiring.far_nodes[node, axis], goes, row)
    else:
        pool.free[counters[FREE]] = row
        counters[FREE] += 1
        counters[INSIDE] -= 1
    if goes < 0 or log.watch:
        at = counters[EVENT_COUNT]
        counters[EVENT_COUNT] += 1
        log.events[0, at], log.events[1, at], log.events[2, at] = counters[NOW], node, slot
        log.events[3, at] = _PASSED if goes >= 0 else _DELIVERED if goes == DELIVER else _DROPPED
        log.events[4, at], log.events[5, at] = pool.serial[row], max(0, drop(goes))
        for word in range(pool.payload.shape[1]):
            log.payload[at, word] = pool.payload[row, word]


def _fingerprint() -> str:
    """numba's cache watches this file alone, but keys on what a closure holds: so it holds the others' hash."""
    sources = [*sorted(Path(__file__).with_name("rules").glob("*.py")), Path(bits.__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@cache
def engine_for(rule: Callable[..., None]) -> Callable[..., int]:
    """The step loop around `rule`. It returns why it stopped, and can be called again to go on."""
    fingerprint = int(_fingerprint()[:15], 16)

    def run(
        constants: object, wiring: Wiring, state: State, pool: Pool, arrivals: Arrivals, log: Log, until: int
    ) -> int:
        counters, goes = state.counters, state.goes
        while fingerprint >= 0:
            last = counters[NEXT_PACKET]
            if counters[INSIDE] == 0:
                counters[NOW] = arrivals.time[last] if last < len(arrivals.time) else until
            if counters[NOW] >= until:
                break
            while last < len(arrivals.time) and arrivals.time[last] == counters[NOW]:
                last += 1
            if last - counters[NEXT_PACKET] > counters[FREE]:
                return POOL_EMPTY
            if counters[EVENT_COUNT] + counters[INSIDE] + last - counters[NEXT_PACKET] > len(log.payload):
                return EVENTS_FULL
            _inject(wiring, state, pool, arrivals, last)
            side = counters[SIDE]
            for block in range(state.busy.shape[1]):
                busy, number = state.busy[side, block], (block << 5) - 1
                state.busy[side, block] = 0
                while busy:
                    skip = 1 if busy & 15 else 4
                    holds_any, busy, number = busy & 1, busy >> skip, number + skip
                    if not holds_any:
                        continue
                    here, buffer = state.holds[side, number], 0
                    for slot in range(len(goes)):
                        goes[slot] = DELIVER if number >= wiring.first_output else drop(0)
                    for axis in range(wiring.links.shape[1]):
                        buffer = wiring.buffer if wiring.links[number, axis] else buffer
                        state.used[axis] = 0
                    state.used[-1] = 0
                    if number < wiring.first_output:
                        node = Node(
                            number,
                            counters[NOW],
                            wiring.levels[number],
                            wiring.coordinates[number],
                            wiring.links[number],
                            wiring.capacity,
                            buffer,
                            wiring.first_local,
                            wiring.first_buffer,
                            wiring.first_output < len(wiring.levels),
                            state.used,
                        )
                        rule(constants, node, here, pool.fields, goes)
                    for slot in range(len(here)):
                        if here[slot] != EMPTY:
                            _move(wiring, state, pool, log, number, slot)
            counters[SIDE] = 1 - side
            counters[NOW] += 1
        return FINISHED

    # A cache file of its own for each rule, so that processes with different rules do not overwrite one index.
    run.__qualname__ = f"run_{rule.__module__.rpartition('.')[2]}"
    return compiled(run)
