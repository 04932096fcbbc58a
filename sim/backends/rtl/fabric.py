"""The `rtl` back end: the exported Verilog as a Verilated shared library, stepped by a C++ loop."""

import ctypes
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.fabric import Events, HardwareFabric, Packets
from gridbar.controller.support.bits import to_words, words_for
from gridbar.controller.support.columns import Array
from gridbar.controller.support.files import PathLike
from gridbar.hdl.exporting.fabric import TOP, fabric_verilog
from gridbar.hdl.fabric.ports import FabricPorts

from ..verilate import link_design
from ..waves import wave_pipe

_SLOT_STEPS_A_CALL = 2_000_000  # a fraction of a second, so that Python sees Ctrl-C
_SLOT_STEPS_WORTH_SKIPPING = 2_000  # they take about as long as a call
_NUMBERS = "width header_words taps taps_a_bank outputs watch tap_valid tap_delivered tap_dropped first_bank"
_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64


class Wiring(ctypes.Structure):
    _fields_ = (*((name, _INTEGER) for name in _NUMBERS.split()), ("output_tap", _POINTER), ("output_valid", _POINTER))


def _load(verilog: dict[str, str], port_names: list[str], waves: bool) -> ctypes.CDLL:
    harness = "#define PORTS(X) " + " ".join(f"X({name})" for name in port_names) + "\n"
    harness += Path(__file__).with_name("harness.cpp").read_text()
    library = ctypes.CDLL(str(link_design(verilog, TOP, harness, waves=waves)))
    for name, result, arguments in (
        ("open", _POINTER, [_POINTER, ctypes.c_char_p]),
        ("write", None, [_POINTER, _INTEGER, _POINTER, _INTEGER]),
        ("reset", None, [_POINTER]),
        ("run", _INTEGER, [_POINTER] + [_INTEGER] * 3 + [_POINTER] * 4),
        ("events", None, [_POINTER] * 3),
        ("close", None, [_POINTER]),
    ):
        function = getattr(library, f"gridbar_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def _addresses(*arrays: Array) -> list[int]:
    return [array.ctypes.data for array in arrays]


class RtlFabric(HardwareFabric):
    def __init__(self, switch: Switch, width: int = 32, watch: bool = False, vcd: PathLike | None = None) -> None:
        super().__init__(switch, width, watch)
        verilog, ports = fabric_verilog(switch, width), FabricPorts(switch, width)
        names = [f"{port}_{field}" for port in ports.inputs.values() for field in ("valid", "header", "payload")]
        names += [f"{port}_{field}" for port in ports.outputs.values() for field in ("valid", "payload")]
        names += ["tap_valid", "tap_delivered", "tap_dropped", *ports.banks, *["settings"] * bool(switch.settings)]
        number = {name: position for position, name in enumerate(names)}
        self._first_input = 3 * (np.cumsum(switch.slots.local_inputs) - switch.slots.local_inputs)
        self._outputs = np.array([[*ports.outputs], [number[f"{port}_valid"] for port in ports.outputs.values()]])
        sizes = (width, switch.codec.words, len(ports.taps), ports.taps_a_bank, len(ports.outputs))
        taps = (number[f"tap_{name}"] for name in ("valid", "delivered", "dropped", "payload0"))
        wiring = Wiring(*sizes, watch, *taps, *_addresses(*self._outputs))
        self._longest_piece = 1 + _SLOT_STEPS_A_CALL // len(ports.taps)
        self._shortest_skip = _SLOT_STEPS_WORTH_SKIPPING // len(ports.taps)

        with ExitStack() as stack:
            waves = stack.enter_context(wave_pipe(vcd)) if vcd else None
            self._library = _load(verilog, names, waves is not None)
            self._handle = self._library.gridbar_open(ctypes.byref(wiring), bytes(waves or Path()))
            stack.callback(self._library.gridbar_close, self._handle)
            self._resources = stack.pop_all()
        if switch.settings:
            value = to_words(ports.settings_value, words_for(switch.settings_layout.size))
            self._library.gridbar_write(self._handle, number["settings"], value.ctypes.data, value.nbytes)
        self._reset()

    def _reset(self) -> None:
        self._library.gridbar_reset(self._handle)

    def _clock(self, packets: Packets, now: int, stop: int) -> Events:
        inputs = self._first_input[packets.node] + 3 * packets.lane
        columns = [np.ascontiguousarray(part) for part in (packets.time, inputs, packets.header, packets.payload)]
        count = self._library.gridbar_run(self._handle, now, stop, len(packets), *_addresses(*columns))
        rows, payload = np.empty((count, 3), np.int64), np.empty((count, words_for(self.width)), np.uint32)
        self._library.gridbar_events(self._handle, *_addresses(rows, payload))
        step, tap, kind = rows.T
        node, slot = self.switch.slots.taps[tap].T
        return Events(step, node, slot, kind, payload)
