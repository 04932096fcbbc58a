"""A cocotb driver and monitor for the exported fabric, alone or inside a design of your own."""

from collections.abc import Iterable
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.decisions import Decision
from gridbar.controller.model.errors import MismatchError
from gridbar.controller.model.fabric import Event, EventKind, Events, Packet, PacketQueue, describe_events
from gridbar.controller.support.bits import WORD, words_for
from gridbar.controller.support.columns import Array
from gridbar.hdl.fabric.ports import FabricPorts

_SAMPLES_A_BATCH = 512


class FabricDriver:
    """Drives `rst`, `step`, `settings` and the `in*` ports of `dut`, found by name after `prefix`.

    You start the clock: `dut.clk`, unless `clock` is given. `now` is the next step to run.
    """

    def __init__(self, dut: Any, switch: Switch, width: int = 32, *, prefix: str = "", clock: Any = None) -> None:
        self._ports = FabricPorts(switch, width)
        self._edge = RisingEdge(dut.clk if clock is None else clock)
        self._reset, self._step = (getattr(dut, prefix + name) for name in ("rst", "step"))
        self._settings = getattr(dut, f"{prefix}settings") if switch.settings else None
        self._inputs = {
            place: [getattr(dut, f"{prefix}{port}_{field}") for field in ("valid", "header", "payload")]
            for place, port in self._ports.inputs.items()
        }
        self._queue = PacketQueue(switch, width)
        self._offering: set[tuple[int, int]] = set()
        self.now = 0

    async def reset(self) -> None:
        """Empty the fabric and go back to step 0. Await it before the first `advance`."""
        for handle in (self._step, *(handle for port in self._inputs.values() for handle in port)):
            handle.value = 0
        if self._settings is not None:
            self._settings.value = self._ports.settings_value
        self._reset.value = 1
        await self._edge
        await self._edge  # the first may have come before the writes took effect
        self._reset.value = 0
        self._queue, self._offering, self.now = PacketQueue(self._ports.switch, self._ports.width), set(), 0

    def inject(self, decision: Decision, payload: int = 0) -> None:
        """Have an admitted request enter at its step."""
        self._queue.add_decision(decision, payload, self.now)

    def inject_header(self, time: int, src: int, header: int, payload: int = 0) -> None:
        """Have a packet enter with any header at all."""
        self._queue.add(time, src, header, payload, self.now)

    async def advance(self, steps: int = 1) -> None:
        """Run that many steps, one a clock cycle. Between calls the fabric holds still."""
        self._step.value = 1
        for _ in range(steps):
            self._offer(self._queue.pop_before(self.now + 1))
            await self._edge
            self.now += 1
        self._offer([])
        self._step.value = 0

    def _offer(self, packets: Iterable[Packet]) -> None:
        offering = set()
        for _, node, lane, header, payload in packets:
            valid_port, header_port, payload_port = self._inputs[node, lane]
            header_port.value, payload_port.value = header, payload
            if (node, lane) not in self._offering:
                valid_port.value = 1
            offering.add((node, lane))
        for place in self._offering - offering:
            self._inputs[place][0].value = 0
        self._offering = offering


def _bits(rows: list[str]) -> Array:
    """Vectors as cocotb prints them, as a matrix with the lowest bit first; X and Z come out above 1."""
    return np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(len(rows), -1)[:, ::-1] ^ ord("0")


class FabricMonitor:
    """Reads deliveries from the `out*` ports of `dut` and drops from its taps, and drives nothing.

    `dut` may be the fabric's instance deep in your design. With `watch`, it reports every packet at every step.
    Call `start` before the reset; it counts steps from there.
    """

    def __init__(
        self, dut: Any, switch: Switch, width: int = 32, *, prefix: str = "", clock: Any = None, watch: bool = False
    ) -> None:
        ports = self._ports = FabricPorts(switch, width)

        def port(name: str) -> Any:
            return getattr(dut, prefix + name)

        self._edge, self._watch = RisingEdge(dut.clk if clock is None else clock), watch
        self._reset, self._step = port("rst"), port("step")
        self._flags = [port(f"tap_{flag}") for flag in ("valid", "delivered", "dropped")]
        self._banks = [port(name) for name in reversed(ports.banks)]
        self._outputs = [(tap, port(f"{name}_valid"), port(f"{name}_payload")) for tap, name in ports.outputs.items()]
        self._deliveries: list[tuple[int, int, str]] = []
        self._snapshots: list[tuple[int, str, str]] = []
        self._decoded: list[Events] = []

    def start(self) -> None:
        """Watch in the background until the test ends."""
        cocotb.start_soon(self._watch_edges())

    def events(self) -> list[Event]:
        """What has happened since the last call, in the order of step, node and slot.

        The monitor and your test wake on the same clock edge, so wait a cycle to be sure of the last step.
        """
        return describe_events(self._ports.switch, self._take())

    async def _watch_edges(self) -> None:
        now = None
        while True:
            await self._edge
            if str(self._reset.value) == "1":
                now = 0
            elif now is not None and str(self._step.value) == "1":
                self._sample(now)
                now += 1

    def _sample(self, step: int) -> None:
        """Keep this step's port values as text, to decode many steps at once."""
        for tap, valid, payload in self._outputs:
            if (level := str(valid.value)) != "0":
                self._deliveries.append((step, tap, str(payload.value) if level == "1" else "X" * self._ports.width))
        dropped = str(self._flags[2].value)
        if self._watch or dropped.strip("0"):
            flags = dropped + str(self._flags[1].value) + str(self._flags[0].value)
            self._snapshots.append((step, flags, "".join([str(bank.value) for bank in self._banks])))
            if len(self._snapshots) >= _SAMPLES_A_BATCH:
                self._decode()

    def _add(self, step: Array, tap: Array, kind: Array, payload: Array) -> None:
        switch, width = self._ports.switch, self._ports.width
        node, slot = switch.slots.taps[tap].T
        if (payload > 1).any():
            row = (payload > 1).any(axis=1).argmax()
            raise MismatchError(f"step {step[row]}, {switch.network.place(node[row])}: the packet holds X or Z")
        padded = np.zeros((len(step), WORD * words_for(width)), dtype=np.uint8)
        padded[:, :width] = payload
        self._decoded.append(Events(step, node, slot, kind, np.packbits(padded, axis=1, bitorder="little").view("<u4")))

    def _decode(self) -> None:
        if self._deliveries:
            steps, taps, payloads = zip(*self._deliveries, strict=True)
            self._add(
                np.array(steps), np.array(taps), np.full(len(steps), EventKind.DELIVERED.code), _bits(list(payloads))
            )
        if self._snapshots:
            steps, flags, banks = zip(*self._snapshots, strict=True)
            valid, delivered, dropped = np.split(_bits(list(flags)), 3, axis=1)
            unknown = (valid | delivered | dropped) > 1
            row, tap = np.nonzero(dropped | unknown | (valid & ~delivered & self._watch))
            payload = _bits(list(banks)).reshape(len(steps), -1, self._ports.width)[row, tap]
            kind = np.where(dropped[row, tap], EventKind.DROPPED.code, EventKind.PASSED.code)
            self._add(np.array(steps)[row], tap, kind, payload | 2 * unknown[row, tap, None].astype(np.uint8))
        self._deliveries, self._snapshots = [], []

    def _take(self) -> Events:
        self._decode()
        none = np.zeros(0, dtype=np.int64)
        self._add(none, none, none, np.zeros((0, self._ports.width), dtype=np.uint8))
        events, self._decoded = Events.join(self._decoded), []
        return events.take(np.lexsort((events.slot, events.node, events.step)))
