"""A board without a board: its whole design, UART included, under Verilator behind a pseudo-terminal."""

import contextlib
import ctypes
import os
import select
import threading
from collections.abc import Mapping
from importlib.resources import files
from typing import Self

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import ToolError
from gridbar.hdl.board.top import BoardTop, check_board
from gridbar.hdl.board.uart import LEAST_CYCLES_PER_BIT
from gridbar.hdl.exporting.verilog import to_verilog

from .backends.verilate import link_design

__all__ = ["VirtualBoard"]

TOP = "gridbar_board"
_BURST = 64  # bytes, or bytes' times, between two looks at the terminal
_IDLE_SECONDS = 0.05


def board_verilog(switch: Switch, width: int, cycles_per_bit: float = LEAST_CYCLES_PER_BIT) -> dict[str, str]:
    check_board(switch, width)
    return to_verilog(BoardTop(switch, width, cycles_per_bit), TOP)


class SimulatedPins:
    """A Verilog top named `TOP` with `BoardTop`'s pins, and a UART at the other end of its cable."""

    def __init__(self, verilog: Mapping[str, str]) -> None:
        harness = files(__package__).joinpath("virtual_board.cpp").read_text(encoding="utf-8")
        library = self._library = ctypes.CDLL(str(link_design(verilog, TOP, harness)))
        library.board_open.restype, library.board_close.restype = ctypes.c_void_p, None
        self._board = ctypes.c_void_p(library.board_open(LEAST_CYCLES_PER_BIT))

    @property
    def busy(self) -> bool:
        return bool(self._library.board_busy(self._board))

    def run(self, sent: bytes) -> bytes:
        """Send bytes, let the design work for a short while if it is busy, and return what it said meanwhile."""
        more = 0 if sent else _BURST
        heard = ctypes.create_string_buffer(len(sent) + more + 2)
        count = self._library.board_run(self._board, sent, len(sent), more, heard)
        return heard.raw[:count]

    def close(self) -> None:
        self._library.board_close(self._board)


class VirtualBoard:
    """Runs in a thread until it is closed. Give `port` to the `board` back end; the baud rate makes no difference."""

    def __init__(self, switch: Switch, width: int = 32) -> None:
        if not hasattr(os, "openpty"):
            raise ToolError("the virtual board needs pseudo-terminals, which this system lacks; use WSL on Windows")
        import tty

        self._pins = SimulatedPins(board_verilog(switch, width))
        # Holding the host's end open too lets hosts come and go.
        self._terminal, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._terminal, False)
        self.port = os.ttyname(self._host_end)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while not self._closing.is_set():
            readable, _, _ = select.select([self._terminal], [], [], 0 if self._pins.busy else _IDLE_SECONDS)
            if not (readable or self._pins.busy):
                continue
            if heard := self._pins.run(os.read(self._terminal, _BURST) if readable else b""):
                with contextlib.suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                    os.write(self._terminal, heard)

    def wait(self) -> None:
        """Block until another thread closes the board, or a signal interrupts."""
        self._closing.wait()

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        self._thread.join()
        self._pins.close()
        os.close(self._terminal)
        os.close(self._host_end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
