"""The exported AXI4-Stream crossbar under Verilator, a cycle at a time, with a log of every handshake."""

import ctypes
import re
from collections import Counter, defaultdict, deque
from functools import cache

from gridbar.controller import Network
from gridbar.controller.streams import Schedule
from gridbar.hdl.axis import StreamCrossbar
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.sim.backends.verilate import link_design

HARNESS = """#include "Vtop.h"
double sc_time_stamp() { return 0; }
extern "C" Vtop* create(void** places, int* sizes) { Vtop* top = new Vtop; %s return top; }
extern "C" void tick(Vtop* top) { top->clk = 0; top->eval(); top->clk = 1; top->eval(); }
"""
BUFFERED = {"buffer": 1, "max_wait": 26, "routes": "free"}  # a table entry then takes two words
KINDS = {1: ctypes.c_uint8, 2: ctypes.c_uint16, 4: ctypes.c_uint32}


def all_to_all(ports, buffer=0, **routes):
    return Schedule.all_to_all(Network.crossbar(ports, buffer=buffer), **routes)


@cache
def verilog(ports, buffer=0, max_wait=None, routes=None, **options):
    crossbar = StreamCrossbar(all_to_all(ports, buffer, max_wait=max_wait, routes=routes), **options)
    return axis_verilog(crossbar, "gridbar")


class Rig:
    """`sources[n](cycle)` gives the destinations of the beats that input n has from that cycle on, and
    `ready[n](cycle)` is output n's tready. Each beat's data is a serial number, checked for order as it leaves.
    A frame has `frame_beats` beats."""

    def __init__(self, ports, **options):
        text = verilog(ports, **options)
        names = re.findall(r"\w+", re.search(r"^module gridbar\(([^;]*)\);", text, re.MULTILINE)[1])
        notes = "".join(f"*places++ = &top->{name}; *sizes++ = sizeof top->{name};" for name in names)
        self._library = ctypes.CDLL(link_design({"source0.v": text}, "gridbar", HARNESS % notes))
        self._library.create.restype = ctypes.c_void_p
        places, sizes = (ctypes.c_void_p * len(names))(), (ctypes.c_int * len(names))()
        self._top = ctypes.c_void_p(self._library.create(places, sizes))
        self.pins = {name: KINDS[size].from_address(at) for name, at, size in zip(names, places, sizes, strict=True)}
        self._inputs = [self._stream(f"s{n:02}", "dest") for n in range(ports)]
        self._outputs = [self._stream(f"m{n:02}", "id") for n in range(ports)]
        self.ports = range(ports)
        self.reset()

    def _stream(self, port, address):
        return [self.pins[f"{port}_axis_t{name}"] for name in ("valid", "ready", "data", address)]

    def reset(self):
        self.pins["rst"].value = 1
        self._library.tick(self._top)
        self.pins["rst"].value = 0
        self.cycle = self._serial = 0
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
            for dst in self.ports:
                self._take(dst)
            self._library.tick(self._top)
            self.cycle += 1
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

    def _transact(self, request, accepted, answered, result):
        for name, value in request.items():
            self.pins[f"s_axil_{name}"].value = value
        for awaited in (accepted, answered):
            start = self.cycle
            while not self.pins[f"s_axil_{awaited}"].value:
                self.run()
                assert self.cycle < start + 20
            value = self.pins[f"s_axil_{result}"].value
            self.run()
            for name in request:
                self.pins[f"s_axil_{name}"].value *= not name.endswith("valid")
        return value

    def read(self, address):
        return self._transact({"araddr": address, "arvalid": 1, "rready": 1}, "arready", "rvalid", "rdata")

    def write(self, address, word, strobes=15):
        """Returns the response: 0 for OKAY."""
        request = {"awaddr": address, "wdata": word, "wstrb": strobes, "awvalid": 1, "wvalid": 1, "bready": 1}
        return self._transact(request, "awready", "bvalid", "bresp")
