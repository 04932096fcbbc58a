"""cocotb tests: cocotbext-axi's source, sink and AXI4-Lite master, as they come, on the exported Verilog."""

import itertools
import os
from collections import defaultdict

import cocotb
from cocotb.task import bridge
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamFrame
from support.axi_clients import AxiClients

from gridbar.controller import Network
from gridbar.controller.streams import Driver, Schedule, Stream, pack_streams

NETWORK = Network.parse(os.environ["NETWORK"], buffer=0)
PORTS = NETWORK.endpoints


class Bench(AxiClients):
    """Keeps, for each pair, the bytes sent and the bytes received, each with its tuser and whether a frame ends."""

    def __init__(self, dut):
        super().__init__(dut, PORTS, PORTS)
        self.sidebands = hasattr(dut, "s00_axis_tkeep")
        self.forget()

    def forget(self):
        self.sent, self.received = defaultdict(list), defaultdict(list)

    def send(self, frames, destinations, sources=range(PORTS)):
        for src, _ in itertools.product(sources, range(frames)):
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
    await bench.start(Driver)
    everyone, addresses = list(Schedule.all_to_all(NETWORK).table), range(2 ** len(dut.s00_axis_tdest))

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
    for slots in (PORTS + 1, PORTS + 2):
        schedule, _ = pack_streams(NETWORK, [Stream(*pair, slots) for pair in served], slots)
        await bridge(bench.driver.load)(schedule)
        bench.send(12, addresses)
    counters = await bench.account_for_everything(served)
    assert all(counters["discarded"])


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def a_promise_holds_while_the_others_flood_and_their_outputs_stall(dut):
    bench = Bench(dut)
    await bench.start(Driver)
    schedule, last = bench.driver.new_schedule(2 * PORTS), PORTS - 1
    promise = schedule.add(Stream(0, last, 2 * PORTS, beats=2))
    for pair in itertools.permutations(range(PORTS), 2):
        if pair[0]:
            schedule.add(Stream(*pair, 2 * PORTS))
    await bridge(bench.driver.load)(schedule)
    for client in (bench.sources[0], bench.sinks[last]):
        client.clear_pause_generator()
        client.pause = False
    bench.send(60, [last, *range(PORTS)], sources=range(1, PORTS))

    entries, exits = [], []
    cocotb.start_soon(log_handshakes(dut.clk, bench.sources[0].bus, entries))
    cocotb.start_soon(log_handshakes(dut.clk, bench.sinks[last].bus, exits, only_from=0))
    for _ in range(4 * PORTS):  # a cycle more than the period walks the frames through every phase of the table
        bench.sources[0].send_nowait(AxiStreamFrame(bytes(2 * bench.lanes), tdest=last))
        await ClockCycles(dut.clk, 2 * PORTS + 1)
    assert not any(source.idle() for source in bench.sources[1:])
    await ClockCycles(dut.clk, promise.latency)
    assert max(left - entered for entered, left in zip(entries[::2], exits[1::2], strict=True)) == promise.latency


async def log_handshakes(clock, bus, cycles, only_from=None):
    for cycle in itertools.count():
        await RisingEdge(clock)
        if bus.tvalid.value and bus.tready.value and (only_from is None or bus.tid.value == only_from):
            cycles.append(cycle)
