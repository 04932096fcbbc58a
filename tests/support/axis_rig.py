"""The exported AXI4-Stream crossbar under Verilator, a cycle at a time, with a log of every handshake."""

import itertools
import math
from collections import Counter, defaultdict, deque
from functools import cache

import pytest

from gridbar.controller import Network
from gridbar.controller.streams import Schedule
from gridbar.hdl.axis import StreamCrossbar
from gridbar.hdl.exporting.axis import axis_verilog

from .verilated import Verilated

BUFFERED = {"buffer": 1, "max_wait": 26, "routes": "free"}  # a table entry then takes two words
BLOCKS = [(4, {}), pytest.param(8, {}, marks=pytest.mark.slow), pytest.param(3, BUFFERED, marks=pytest.mark.slow)]


def all_to_all(network, buffer=0, **routes):
    """`network` is its name, or a crossbar's number of ports."""
    name = network if isinstance(network, str) else f"crossbar:{network}"
    return Schedule.all_to_all(Network.parse(name, buffer=buffer), **routes)


@cache
def exported(network, buffer=0, max_wait=None, routes=None, **options):
    """The built-in schedule and the Verilog. A schedule can stand for `network`; else it is all-to-all."""
    is_given = isinstance(network, Schedule)
    schedule = network if is_given else all_to_all(network, buffer, max_wait=max_wait, routes=routes)
    return schedule, axis_verilog(StreamCrossbar(schedule, **options), "gridbar")


def verilog(network, **options):
    return exported(network, **options)[1]


def periodic(stream, rest=0):
    """A source that keeps to its period. A `rest` of one cycle every few frames walks it through every phase."""
    starts = (math.floor(n * stream.period) + rest * (n // 3) for n in itertools.count())
    cycles = (beats for a, b in itertools.pairwise(starts) for beats in [stream.beats] + [0] * (b - a - 1))
    return lambda cycle: [stream.dst] * next(cycles)


def frame_latencies(rig, stream):
    passages = rig.passages[stream.pair]
    firsts, lasts = passages[:: stream.beats], passages[stream.beats - 1 :: stream.beats]
    return [last[1] - first[0] for first, last in zip(firsts, lasts, strict=True)]


class Rig(Verilated):
    """`sources[n](cycle)` gives the destinations of the beats that input n has from that cycle on, and
    `ready[n](cycle)` is output n's tready. Each beat's data is a serial number, checked for order as it leaves.
    A frame has `frame_beats` beats."""

    def __init__(self, network, **options):
        self.built_in, text = exported(network, **options)
        super().__init__(text)
        self.ports, self.outputs = range(self.built_in.network.inputs), range(self.built_in.network.outputs)
        self._inputs = [self._stream(f"s{n:02}", "dest") for n in self.ports]
        self._outputs = [self._stream(f"m{n:02}", "id") for n in self.outputs]
        self.reset()

    def _stream(self, port, address):
        return [self.pins[f"{port}_axis_t{name}"] for name in ("valid", "ready", "data", address)]

    def reset(self):
        super().reset()
        self._serial = 0
        self.frame_beats, self._sent = 1, Counter()
        self.sources, self.ready = {}, {}
        self.backlog = [deque() for _ in self.ports]
        self.under_way = defaultdict(deque)  # by pair: the serial number and the cycle of entry
        self.passages = defaultdict(list)  # by pair: the cycles of entry and of exit
        self.frames = defaultdict(lambda: [0])  # by pair: the beats of each frame that left, and of the next so far
        self.held_up = [0 for _ in self.ports]
        self.discarded = [0 for _ in self.ports]

    def flood(self, src, choose):
        self.sources[src] = lambda cycle: [] if self.backlog[src] else [choose()]

    def _offer(self, src):
        valid, ready, data, dest = self._inputs[src]
        backlog = self.backlog[src]
        if src in self.sources:
            backlog.extend(self.sources[src](self.cycle))
        valid.value = bool(backlog)
        if backlog and not ready.value:
            self.held_up[src] += 1
        elif backlog:
            self._serial = data.value = self._serial + 1
            dest.value = dst = backlog.popleft()
            self._sent[src, dst] += 1
            self.pins[f"s{src:02}_axis_tlast"].value = self._sent[src, dst] % self.frame_beats == 0
            self.under_way[src, dst].append((self._serial, self.cycle))
            return dst
        return None

    def _take(self, dst):
        valid, ready, data, source = self._outputs[dst]
        ready.value = self.ready[dst](self.cycle) if dst in self.ready else True
        if valid.value and ready.value:
            serial, entered = self.under_way[source.value, dst].popleft()
            assert data.value == serial, f"{source.value} to {dst} lost, doubled or reordered a beat"
            self.passages[source.value, dst].append((entered, self.cycle))
            frames = self.frames[source.value, dst]
            frames[-1] += 1
            frames += [0] * self.pins[f"m{dst:02}_axis_tlast"].value

    def run(self, cycles=1):
        for _ in range(cycles):
            taken = [self._offer(src) for src in self.ports]
            for dst in self.outputs:
                self._take(dst)
            self.tick()
            for src in self.ports:
                if self.pins["status_discarded"].value >> src & 1:
                    self.under_way[src, taken[src]].pop()
                    self.discarded[src] += 1

    def finish(self, cycles=5_000):
        """Stop the sources, let everything out, and check that nothing is left."""
        self.sources, self.ready = {}, {}
        while cycles and (any(self.backlog) or any(self.under_way.values())):
            self.run()
            cycles -= 1
        assert not any(self.backlog) and not any(self.under_way.values())
        self.run(40)
