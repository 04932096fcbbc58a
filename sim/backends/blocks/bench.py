"""The exported Verilog of a block as a Verilated shared library, and frames sent through it."""

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from gridbar.controller.model.errors import InputError, MismatchError
from gridbar.controller.streams.priorities.bounds import FULL_RATE
from gridbar.controller.support.columns import Array, Columns
from gridbar.hdl.axis import StreamSwitch
from gridbar.hdl.axis.wrapper import Block, axis_signature
from gridbar.hdl.exporting.axis import axis_verilog
from gridbar.hdl.exporting.fabric import TOP

from ..verilate import link_design

DROPPED = -1
_CYCLES_A_CALL = 50_000  # a fraction of a second, so that Python sees Ctrl-C
_SETTLING = 1_000  # idle cycles, after which a block's pipelines and weights are at rest
_NEVER = 2**63 - 1
_POINTER, _INTEGER, _REAL = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
_FUNCTIONS = {
    "open": (_POINTER, [_POINTER, _REAL, _REAL, _INTEGER]),
    "offer": (None, [_POINTER, _POINTER, _INTEGER]),
    "run": (None, [_POINTER, _INTEGER, _INTEGER, _INTEGER, _POINTER]),
    "fault": (ctypes.c_char_p, [_POINTER]),
    "collect": (None, [_POINTER, _POINTER]),
    "pairs": (None, [_POINTER, _POINTER]),
    "read": (_INTEGER, [_POINTER, _INTEGER]),
    "write": (_INTEGER, [_POINTER, _INTEGER, _INTEGER]),
    "close": (None, [_POINTER]),
}


@dataclass(eq=False)
class Frames(Columns):
    """Each input sends its frames in order, none before its `time`."""

    id: Array
    time: Array
    src: Array
    dst: Array
    beats: Array


@dataclass(eq=False)
class Passages(Frames):
    """The cycles in which each frame's first beat `entered` and its last beat `left`, or `DROPPED`."""

    entered: Array
    left: Array


class Wiring(ctypes.Structure):
    _fields_ = (
        *((name, _INTEGER) for name in ("data_mask", "id_shift", "whole_frames", "rest", "period")),
        ("dest_of_output", _POINTER),
    )


def _port_list(block: Block, side: str, count: int, address: str) -> str:
    members, ports = axis_signature(block).members, []
    for number in range(count):
        names = [f"{side}{number:02}_axis_t{signal}" for signal in ("valid", "ready", "data", "last", address)]
        ports.append(f"X({', '.join(f'pin(top.{name})' if name in members else 'Pin()' for name in names)})")
    return " ".join(ports)


def _dest_of_outputs(block: Block) -> list[int]:
    """The `tdest` that leads to each output alone, or -1."""
    if not isinstance(block, StreamSwitch):
        return list(range(len(block.outputs)))
    lone = {route.outputs[0]: route.low for route in reversed(block.settings.routes) if len(route.outputs) == 1}
    return [lone.get(dst, -1) for dst in range(len(block.outputs))]


class VerilatedBlock:
    """A block, compiled once. Each `start` gives a bench around a copy that has just been reset."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.dests = np.array(_dest_of_outputs(block), np.int64)
        self.wiring = self._wiring()
        defines = {
            "INPUTS(X)": _port_list(block, "s", len(block.inputs), "dest"),
            "OUTPUTS(X)": _port_list(block, "m", len(block.outputs), "id"),
            "HAS_CONTROL": int("control" in block.signature.members),
        }
        harness = "".join(f"#define {name} {value}\n" for name, value in defines.items())
        harness += Path(__file__).with_name("harness.cpp").read_text()
        self.library = ctypes.CDLL(str(link_design({f"{TOP}.v": axis_verilog(block, TOP)}, TOP, harness)))
        for name, (result, arguments) in _FUNCTIONS.items():
            if function := getattr(self.library, f"gridbar_{name}", None):
                function.restype, function.argtypes = result, arguments

    def _wiring(self) -> Wiring:
        block, dests = self.block, self.dests.ctypes.data
        data_mask = 2 ** min(32, len(block.inputs[0].p.data)) - 1
        if not isinstance(block, StreamSwitch):
            return Wiring(data_mask, 0, False, _SETTLING + 2 * block.schedule.slots, block.schedule.slots, dests)
        settings = block.settings
        if settings.fields["id"] + (settings.inputs - 1).bit_length() > 32:
            raise InputError("the simulation reads 32 bits of an output's tid; lower --tid, which changes no timing")
        refills = [(p.savings + p.beats + 2) * FULL_RATE // p.rate for p in settings.policing.values() if p.rate]
        rest = _SETTLING + max(refills, default=0)
        return Wiring(data_mask, settings.fields["id"], settings.fields["last"], rest, 1, dests)

    def start(self, valid: float = 1, ready: float = 1, seed: int = 0) -> "Bench":
        """A source with a beat to send offers it with chance `valid` in each cycle; a sink is `ready` likewise."""
        return Bench(self, valid, ready, seed)


class Bench:
    """Sources and sinks that check every beat. A wrong one raises `MismatchError`."""

    def __init__(self, design: VerilatedBlock, valid: float, ready: float, seed: int) -> None:
        self._design, self._library = design, design.library
        self._handle = self._library.gridbar_open(ctypes.byref(design.wiring), valid, ready, seed % 2**63)
        self._state = np.zeros(3, np.int64)  # the cycle, and the counts of frames to collect and of unfinished ones

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._library.gridbar_close(self._handle)

    def offer(self, frames: Frames) -> None:
        if (nowhere := frames.dst[self._design.dests[frames.dst] < 0]).size:
            raise InputError(f"no tdest leads to output {nowhere[0]} alone; add one to --tdest-map")
        rows = np.stack(frames.columns(), axis=1).astype(np.int64)
        self._library.gridbar_offer(self._handle, rows.ctypes.data, len(rows))

    def _advance(self, stop: int, to_the_end: bool = False) -> None:
        self._library.gridbar_run(self._handle, stop, _CYCLES_A_CALL, to_the_end, self._state.ctypes.data)
        if fault := self._library.gridbar_fault(self._handle):
            raise MismatchError(f"the simulated block is faulty: {fault.decode()}; please report this")

    @property
    def cycle(self) -> int:
        self._advance(0)
        return int(self._state[0])

    def _collect(self) -> Passages:
        rows = np.empty((self._state[1], 7), np.int64)
        self._library.gridbar_collect(self._handle, rows.ctypes.data)
        return Passages(*rows.T)

    def run(self, stop: int) -> Passages:
        """Go on to cycle `stop`, and return the frames that have finished since the last call."""
        while self.cycle < stop:
            self._advance(stop)
        return self._collect()

    def drain(self) -> Iterator[Passages]:
        """Go on until every frame has finished."""
        while True:
            self._advance(_NEVER, to_the_end=True)
            yield self._collect()
            if not self._state[2]:
                return

    def by_pair(self) -> tuple[Array, Array]:
        """By input and output: the beats delivered, and the most that were inside the block at once."""
        block = self._design.block
        rows = np.empty((len(block.inputs), len(block.outputs), 2), np.int64)
        self._library.gridbar_pairs(self._handle, rows.ctypes.data)
        return rows[..., 0], rows[..., 1]

    def read(self, address: int) -> int:
        """Through the AXI4-Lite port, while the frames go on."""
        return int(self._library.gridbar_read(self._handle, address))

    def write(self, address: int, word: int) -> None:
        if self._library.gridbar_write(self._handle, address, word):
            raise MismatchError(f"the block refused to write 0x{word:X} at 0x{address:03X}")
