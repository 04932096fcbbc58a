"""A cocotb test: the real driver reaches the board's top through cocotbext-uart, at a baud rate that is off."""

import logging
import os
from unittest import mock

import cocotb
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, SimTimeoutError, with_timeout
from cocotbext.uart import UartSink, UartSource

from gridbar.controller.link import BoardFabric
from gridbar.controller.link.protocol import FLAG
from support.boards import SWITCH, on_the_model, random_headers

CLOCK_NS = 1_000


class SimulatedPort:
    """As much of a pyserial port as the driver uses. A read returns a whole frame, or fails the test."""

    in_waiting = 0

    def __init__(self, dut, baud):
        self._source, self._sink = UartSource(dut.rx, baud=baud), UartSink(dut.tx, baud=baud)
        self._source.log.setLevel(logging.WARNING)
        self._sink.log.setLevel(logging.WARNING)

    @resume
    async def write(self, data):
        await self._source.write(data)

    @resume
    async def read(self, size):
        heard = b""
        while heard.count(FLAG) < 2:
            try:
                heard += await with_timeout(self._sink.read(), 50_000 * CLOCK_NS, "ns")
            except SimTimeoutError:
                raise AssertionError("the board stayed silent") from None
        return heard

    def open(self):
        pass

    def close(self):
        pass


@bridge
def route(port):
    with mock.patch("serial.serial_for_url", return_value=port), BoardFabric(SWITCH, port="uart") as fabric:
        return fabric, random_headers(fabric, 20), fabric.counters()


@cocotb.test()
async def packets_arrive_without_a_retry(dut):
    Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start()
    port = SimulatedPort(dut, 1e9 / CLOCK_NS / float(os.environ["HOST_CYCLES_PER_BIT"]))
    dut.rst.value = 1
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    fabric, events, counted = await route(port)
    assert len(events) > 40 and events == on_the_model(fabric, 20)
    assert counted["retries"] == counted["corrupt_frames"] == 0
