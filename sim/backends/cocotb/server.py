"""The half of the `cocotb` back end that runs inside the simulator: a test that serves the host's batches."""

import os
from collections import defaultdict
from multiprocessing.connection import Connection
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import GridbarError
from gridbar.controller.model.fabric import Events, Packets
from gridbar.controller.support.bits import from_words

from ...testbench import FabricDriver, FabricMonitor


class _Server:
    def __init__(self, dut: Any, switch: Switch, width: int, watch: bool) -> None:
        self._dut, self._switch = dut, switch
        self._driver, self._monitor = FabricDriver(dut, switch, width), FabricMonitor(dut, switch, width, watch=watch)

    async def reset(self) -> None:
        await self._driver.reset()
        self._dut.step.value = 1
        self._inside = self._quiet = 0

    async def run(self, packets: Packets, now: int, until: int) -> Events:
        by_step = defaultdict(list)
        numbers = (column.tolist() for column in (packets.time, packets.node, packets.lane))
        for time, *packet in zip(
            *numbers, map(from_words, packets.header), map(from_words, packets.payload), strict=True
        ):
            by_step[time].append(tuple(packet))
        stops = [until, *sorted(by_step, reverse=True)]
        edge, period, lifetime = RisingEdge(self._dut.clk), self._switch.period, self._switch.lifetime
        while True:
            if self._inside <= 0 or self._quiet > lifetime:
                now += (stops[-1] - now) // period * period
            if now >= until:
                return self._monitor._take()
            entering: list[Any] = by_step[stops.pop()] if now == stops[-1] else []
            self._driver._offer(entering)
            await edge
            left = self._monitor._sample(now)
            self._inside += len(entering) - left
            self._quiet = 0 if entering or left else self._quiet + 1
            now += 1


@cocotb.test()
async def serve(dut: Any) -> None:
    with Connection(int(os.environ["GRIDBAR_CONNECTION"])) as host:
        server = _Server(dut, *host.recv())
        Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
        while True:
            try:
                command, *arguments = host.recv()
            except EOFError:
                return
            try:
                host.send(await getattr(server, command)(*arguments))
            except GridbarError as error:
                host.send(error)
