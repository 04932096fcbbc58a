"""cocotb tests: cocotbext-axi's source, sink and AXI4-Lite master, as they come, on the exported Verilog."""

import itertools
import logging
import os
import random
from collections import defaultdict

import cocotb
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from gridbar.controller import Network
from gridbar.controller.streams import Driver, Stream, pack_streams

PORTS = int(os.environ["PORTS"])


class Bench:
    """Keeps, for each pair, the bytes sent and the bytes received, each with its tuser and whether a frame ends."""

    def __init__(self, dut):
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self.dut, self.rng = dut, random.Random(PORTS)
        dut.rst.value = 1
        Clock(dut.clk, 10, "ns").start(start_high=False)
        self.forget()

    async def start(self):
        dut = self.dut
        await ClockCycles(dut.clk, 2)
        buses = {s: [AxiStreamBus.from_prefix(dut, f"{s}{n:02}_axis") for n in range(PORTS)] for s in "sm"}
        self.sources = [AxiStreamSource(bus, dut.clk, dut.rst) for bus in buses["s"]]
        self.sinks = [AxiStreamSink(bus, dut.clk, dut.rst) for bus in buses["m"]]
        self.master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        self.lanes, self.sidebands = self.sources[0].byte_lanes, hasattr(dut, "s00_axis_tkeep")
        reads, writes = self.master.read_if, self.master.write_if
        channels = [writes.aw_channel, writes.w_channel, writes.b_channel, reads.ar_channel, reads.r_channel]
        for client in (*self.sources, *self.sinks, *channels):
            client.set_pause_generator(self._pauses(longest=3 if client in channels else 60))
        await self.reset()
        self.driver = await bridge(Driver)(resume(self._read), resume(self._write))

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

    def forget(self):
        self.sent, self.received = defaultdict(list), defaultdict(list)

    def send(self, frames, destinations):
        for src, _ in itertools.product(range(PORTS), range(frames)):
            beats, dst = self.rng.choice([1, 1, 2, 3, 7, 40]), self.rng.choice(destinations)
            size = beats * self.lanes - self.rng.randrange(self.lanes) * self.sidebands
            data, user = self.rng.randbytes(size), self.rng.randrange(8) * self.sidebands
            self.sources[src].send_nowait(AxiStreamFrame(data, tdest=dst, tuser=user))
            self.sent[src, dst] += [(byte, user, at == size - 1) for at, byte in enumerate(data)]

    def collect(self):
        """The sink cuts at every tlast, whoever sent it, so its frames are taken apart by tid."""
        for dst, sink in enumerate(self.sinks):
            while not sink.empty():
                frame = sink.recv_nowait(compact=False)
                kept = [at for at in range(len(frame)) if not self.sidebands or frame.tkeep[at]]
                for at in kept:
                    user = frame.tuser[at] if self.sidebands else 0
                    self.received[frame.tid[at], dst].append((frame.tdata[at], user, at == kept[-1]))

    def beats(self, pair):
        ends = [0, *(at + 1 for at, (_, _, last) in enumerate(self.sent.get(pair, [])) if last)]
        return sum(-(-(end - start) // self.lanes) for start, end in itertools.pairwise(ends))

    async def account_for_everything(self, served):
        expected = {pair: sent for pair, sent in self.sent.items() if pair in served}
        for source in self.sources:
            await source.wait()
        while sum(map(len, self.received.values())) < sum(map(len, expected.values())):
            await ClockCycles(self.dut.clk, 50)
            self.collect()
        counters = await bridge(self.driver.counters)()
        self.collect()
        assert self.received == expected
        assert not any(sink.active for sink in self.sinks)
        ports = range(PORTS)
        assert counters == {
            "accepted": [sum(self.beats(pair) for pair in self.sent if pair[0] == n) for n in ports],
            "discarded": [sum(self.beats(p) for p in self.sent if p[0] == n and p not in served) for n in ports],
            "delivered": [sum(self.beats(pair) for pair in expected if pair[1] == n) for n in ports],
            "collisions": 0,
        }
        return counters


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def every_beat_is_accounted_for_across_a_reset_and_table_changes(dut):
    bench = Bench(dut)
    await bench.start()
    everyone, addresses = list(itertools.product(range(PORTS), repeat=2)), range(2 ** len(dut.s00_axis_tdest))

    bench.send(20, addresses)
    await ClockCycles(dut.clk, 200)
    assert any(source.active for source in bench.sources)
    await bench.reset()
    bench.collect()
    assert bench.received
    assert all(bench.sent[pair][: len(got)] == got for pair, got in bench.received.items())
    bench.forget()

    bench.send(12, addresses)
    await bench.account_for_everything(everyone)

    # Some pairs lose their streams; then, under traffic, the others move to different slots.
    served = [(src, dst) for src, dst in everyone if (src + dst) % 3]
    await bench.reset()
    bench.forget()
    network = Network.crossbar(PORTS, buffer=0)
    for slots in (PORTS, PORTS + 1):
        schedule, _ = pack_streams(network, [Stream(*pair, slots) for pair in served], slots)
        await bridge(bench.driver.load)(schedule)
        bench.send(12, addresses)
    counters = await bench.account_for_everything(served)
    assert all(counters["discarded"])
