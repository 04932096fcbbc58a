"""The `model` back end: the fabric in software, register for register."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import cast

import numpy as np

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.fabric import Events, Fabric, Packets
from gridbar.controller.support.bits import to_words, words_for
from gridbar.controller.support.columns import Array

from . import engine
from .rules import EMPTY, Rules


@dataclass(eq=False)
class ModelEvents(Events):
    """The model also knows which packet it was (`serial` counts the injected ones) and the `cause` of a drop."""

    serial: Array
    cause: Array


def _wiring(switch: Switch) -> engine.Wiring:
    network, slots = switch.network, switch.slots
    return engine.Wiring(
        network.coordinates,
        network.links,
        network.levels,
        network.far_nodes,
        network.capacity,
        network.buffer,
        slots.first_local,
        slots.first_buffer,
        network.destination_node(0) if network.is_crossbar else network.nodes,
        switch.codec.leaves,
    )


class ModelFabric(Fabric):
    def __init__(self, switch: Switch, width: int = 32, watch: bool = False) -> None:
        super().__init__(switch, width, watch)
        rules = cast(Rules, import_module(f".rules.{switch.name}", __package__))
        self._engine, self._constants, self._wiring = (
            engine.engine_for(rules.rule),
            rules.constants(switch),
            _wiring(switch),
        )
        self._columns = len(switch.codec.leaves) + rules.SCRATCH
        self._live = np.zeros((switch.network.nodes, switch.codec.words), dtype=np.uint32)
        for node in np.flatnonzero(switch.slots.local_inputs).tolist():
            self._live[node] = to_words(switch.live_header_bits(node), switch.codec.words)
        self._reset()

    def _reset(self) -> None:
        network, slots = self.switch.network, self.switch.slots.count
        self._serial = 0
        self._state = engine.State(
            counters=np.zeros(engine.SIDE + 1, dtype=np.int64),
            holds=np.full((2, network.nodes, slots), EMPTY, dtype=np.int32),
            busy=np.zeros((2, words_for(network.nodes)), dtype=np.int64),
            goes=np.zeros(slots, dtype=np.int64),
            used=np.zeros(network.dimensions + 1, dtype=np.int64),
        )
        payload = np.zeros((0, words_for(self.width)), dtype=np.uint32)
        none = np.zeros(0, dtype=np.int64)
        self._pool = engine.Pool(np.zeros((0, self._columns), dtype=np.int64), payload, none, none)

    def _grow_pool(self) -> None:
        rows, free = len(self._pool.free), self._state.counters[engine.FREE]
        more = max(64, rows)
        self._pool = engine.Pool(*(np.pad(part, [(0, more)] + [(0, 0)] * (part.ndim - 1)) for part in self._pool))
        self._pool.free[free : free + more] = np.arange(rows, rows + more)
        self._state.counters[engine.FREE] += more

    def _run(self, packets: Packets, until: int) -> ModelEvents:
        counters = self._state.counters
        live = replace(packets, header=packets.header & self._live[packets.node])
        time, node, lane, header, payload = map(np.ascontiguousarray, live.columns())
        arrivals = engine.Arrivals(time, node, lane, header, payload, self._serial)
        self._serial += len(packets)
        counters[engine.NEXT_PACKET] = 0
        parts, status = [], engine.EVENTS_FULL
        room = int(len(packets) + counters[engine.INSIDE]) * (16 if self.watch else 1)
        while status != engine.FINISHED:
            table = np.empty((engine.EVENT_COLUMNS, room), dtype=np.int64)
            log = engine.Log(table, np.empty((room, words_for(self.width)), dtype=np.uint32), self.watch)
            counters[engine.EVENT_COUNT] = 0
            status = self._engine(self._constants, self._wiring, self._state, self._pool, arrivals, log, until)
            step, node, slot, kind, serial, cause = table[:, : counters[engine.EVENT_COUNT]]
            parts.append(ModelEvents(step, node, slot, kind, log.payload[: len(step)], serial, cause))
            if status == engine.POOL_EMPTY:
                self._grow_pool()
        return ModelEvents.join(parts)

    def exchange(self, packets: Packets, until: int) -> ModelEvents:
        return cast(ModelEvents, super().exchange(packets, until))
