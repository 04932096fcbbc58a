"""cocotbext-axi's source, sink and AXI4-Lite master, as they come, on either block's exported Verilog."""

import logging
import random

from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamSink, AxiStreamSource


class AxiClients:
    """A client at every port, each pausing at random."""

    def __init__(self, dut, inputs, outputs):
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self.dut, self.rng, self._counts = dut, random.Random(inputs), {"s": inputs, "m": outputs}
        dut.rst.value = 1
        Clock(dut.clk, 10, "ns").start(start_high=False)

    async def start(self, driver_class):
        """If the block has a control port, `driver` is then a `driver_class` on it."""
        dut = self.dut
        await ClockCycles(dut.clk, 2)
        buses = {s: [AxiStreamBus.from_prefix(dut, f"{s}{n:02}_axis") for n in range(self._counts[s])] for s in "sm"}
        self.sources = [AxiStreamSource(bus, dut.clk, dut.rst) for bus in buses["s"]]
        self.sinks = [AxiStreamSink(bus, dut.clk, dut.rst) for bus in buses["m"]]
        self.lanes, self.driver, channels = self.sources[0].byte_lanes, None, []
        if hasattr(dut, "s_axil_awaddr"):
            self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
            reads, writes = self.master.read_if, self.master.write_if
            channels = [writes.aw_channel, writes.w_channel, writes.b_channel, reads.ar_channel, reads.r_channel]
        for client in (*self.sources, *self.sinks, *channels):
            client.set_pause_generator(self._pauses(longest=3 if client in channels else 60))
        await self.reset()
        if channels:
            self.driver = await bridge(driver_class)(resume(self._read), resume(self._write))

    async def _read(self, address):
        return await self.master.read_dword(address)

    async def _write(self, address, word):
        assert (await self.master.write(address, word.to_bytes(4, "little"))).resp == 0

    def _pauses(self, longest):
        """Spells of full speed, of stutter and of standstill."""
        rng = random.Random(self.rng.random())
        while True:
            chance = rng.choice([0, 0, 0.3, 0.7, 1])
            yield from (rng.random() < chance for _ in range(rng.randint(1, longest)))

    async def reset(self):
        self.dut.rst.value = 1
        for source in self.sources:
            source.clear()
        await ClockCycles(self.dut.clk, 2)
        self.dut.rst.value = 0
        await ClockCycles(self.dut.clk, 1)
