"""The half of the `cocotb` back end that runs inside the simulator: a test that serves the host's batches."""

import os
from itertools import groupby
from multiprocessing.connection import Connection
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge

from gridbar.controller.model.errors import GridbarError
from gridbar.controller.model.fabric import Events, Packets

from .bench import FabricDriver, FabricMonitor


@cocotb.test()
async def serve(dut: Any) -> None:
    async def clock(packets: Packets, now: int, stop: int) -> Events:
        by_step = {step: list(entering) for step, entering in groupby(packets, lambda packet: packet.time)}
        dut.step.value = 1
        for step in range(now, stop):
            driver._offer(by_step.get(step, []))
            await edge
            monitor._sample(step)
        return monitor._take()

    with Connection(int(os.environ["GRIDBAR_CONNECTION"])) as host:
        switch, width, watch = host.recv()
        driver, monitor = FabricDriver(dut, switch, width), FabricMonitor(dut, switch, width, watch=watch)
        edge = RisingEdge(dut.clk)
        Clock(dut.clk, 10, "ns", impl="gpi").start(start_high=False)
        while True:
            try:
                piece = host.recv()
                host.send(await (driver.reset() if piece is None else clock(*piece)))
            except EOFError:
                return
            except GridbarError as error:
                host.send(error)
