"""A cocotb test: every frame arrives whole where the manual says, or is dropped and flagged, across a reset."""

import json
import os
from collections import Counter, defaultdict

import cocotb
from cocotb.task import bridge
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamFrame
from support.axi_clients import AxiClients

from gridbar.controller.streams import SwitchDriver

CASE = json.loads(os.environ["CASE"])
INPUTS, OUTPUTS, LENGTHS = CASE["inputs"], CASE["outputs"], CASE["lengths"]


def outputs_of(src, dest):
    routed = next((outputs for low, high, outputs in CASE["routes"] if low <= dest <= high), [])
    return [dst for dst in routed if [src, dst] not in CASE["cut"]]


class Bench(AxiClients):
    """Keeps, for each pair, the frames owed and those received: bytes, tdest, and each byte's tid and tuser."""

    def __init__(self, dut):
        super().__init__(dut, INPUTS, OUTPUTS)
        self.bits = {s: len(getattr(dut, f"s00_axis_t{s}", ())) for s in ("keep", "user", "id", "dest")}
        self.forget()

    def forget(self):
        self.owed, self.received = defaultdict(list), defaultdict(list)
        self.drops, self.flagged = Counter(), [0] * INPUTS

    async def watch_flags(self):
        while True:
            await RisingEdge(self.dut.clk)
            for src in range(INPUTS):
                self.flagged[src] += int(self.dut.status_discarded.value) >> src & 1

    def _by_beat(self, beats, draw):
        return [value for value in (draw() for _ in range(beats)) for _ in range(self.lanes)]

    def _why_dropped(self, beats, users):
        most = CASE["max_frame"] or beats
        if any(user & CASE["bad"] for user in users[: most * self.lanes]):
            return "bad"
        return "too_long" if beats > most else None

    def send(self, src):
        rng, bits = self.rng, self.bits
        beats = rng.choice(LENGTHS)
        size = beats * self.lanes - (rng.randrange(self.lanes) if bits["keep"] else 0)
        ids = self._by_beat(beats, lambda: rng.getrandbits(bits["id"]))[:size]
        users = self._by_beat(beats, lambda: rng.getrandbits(bits["user"]) * (rng.random() < 0.1))[:size]
        dests = self._by_beat(beats, lambda: rng.getrandbits(bits["dest"]))[:size]  # only the first counts
        data, outputs = rng.randbytes(size), outputs_of(src, dests[0])
        self.sources[src].send_nowait(AxiStreamFrame(data, tid=ids, tdest=dests, tuser=users))
        if why := self._why_dropped(beats, users) if outputs else "unrouted":
            self.drops[why, src] += 1
            return
        for dst in outputs:
            self.owed[src, dst].append((data, [dests[0]] * size, [src << bits["id"] | own for own in ids], users))

    def collect(self):
        for dst, sink in enumerate(self.sinks):
            while not sink.empty():
                frame = sink.recv_nowait(compact=False)
                size = sum(frame.tkeep) if self.bits["keep"] else len(frame)
                dests, ids, users = ((part or [0] * size)[:size] for part in (frame.tdest, frame.tid, frame.tuser))
                self.received[ids[0] >> self.bits["id"], dst].append((bytes(frame.tdata[:size]), dests, ids, users))

    def send_many(self):
        for src in list(range(INPUTS)) * CASE["frames"]:
            self.send(src)


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def every_frame_is_accounted_for_across_a_reset(dut):
    bench = Bench(dut)
    await bench.start(SwitchDriver)
    cocotb.start_soon(bench.watch_flags())
    bench.send_many()
    while not bench.received or (not any(sink.active for sink in bench.sinks) and max(LENGTHS) > 1):
        await ClockCycles(dut.clk, 7)
        bench.collect()
    assert not all(source.idle() for source in bench.sources)
    await bench.reset()
    bench.collect()
    assert all(bench.owed[pair][: len(got)] == got for pair, got in bench.received.items())

    bench.forget()
    bench.send_many()
    for source in bench.sources:
        await source.wait()
    while sum(map(len, bench.received.values())) < sum(map(len, bench.owed.values())):
        await ClockCycles(dut.clk, 50)
        bench.collect()
    await ClockCycles(dut.clk, 100)
    bench.collect()
    assert bench.received == bench.owed
    assert not any(sink.active for sink in bench.sinks)
    assert bench.flagged == [sum(n for (_, its), n in bench.drops.items() if its == src) for src in range(INPUTS)]
    assert {why for why, _ in bench.drops} == set(CASE["drops"])
    if bench.driver:
        counters = await bridge(bench.driver.counters)()
        assert counters["frames_in"] == [CASE["frames"]] * INPUTS
        for why in ("unrouted", "too_long", "bad"):
            assert counters[why] == [bench.drops[why, src] for src in range(INPUTS)]
