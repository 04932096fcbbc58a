"""Either exported AXI4-Stream block under Verilator, a cycle at a time, with a manager on its AXI4-Lite port."""

import ctypes
import re

from gridbar.sim.backends.verilate import link_design

HARNESS = """#include "Vtop.h"
double sc_time_stamp() { return 0; }
extern "C" Vtop* create(void** places, int* sizes) { Vtop* top = new Vtop; %s return top; }
extern "C" void tick(Vtop* top) { top->clk = 0; top->eval(); top->clk = 1; top->eval(); }
"""
KINDS = {1: ctypes.c_uint8, 2: ctypes.c_uint16, 4: ctypes.c_uint32, 8: ctypes.c_uint64}


class Verilated:
    """`pins[name].value` is a port of the module `gridbar`. Override `run` to drive streams during an access."""

    def __init__(self, text):
        names = re.findall(r"\w+", re.search(r"^module gridbar\(([^;]*)\);", text, re.MULTILINE)[1])
        notes = "".join(f"*places++ = &top->{name}; *sizes++ = sizeof top->{name};" for name in names)
        self._library = ctypes.CDLL(link_design({"source0.v": text}, "gridbar", HARNESS % notes))
        self._library.create.restype = ctypes.c_void_p
        places, sizes = (ctypes.c_void_p * len(names))(), (ctypes.c_int * len(names))()
        self._top = ctypes.c_void_p(self._library.create(places, sizes))
        self.pins = {name: KINDS[size].from_address(at) for name, at, size in zip(names, places, sizes, strict=True)}
        self.cycle = 0

    def tick(self):
        self._library.tick(self._top)
        self.cycle += 1

    def run(self, cycles=1):
        for _ in range(cycles):
            self.tick()

    def reset(self):
        self.pins["rst"].value = 1
        self.tick()
        self.pins["rst"].value = self.cycle = 0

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
