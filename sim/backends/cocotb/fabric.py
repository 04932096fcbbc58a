"""The `cocotb` back end: the exported Verilog under a simulator, driven by cocotb in a process of its own."""

import contextlib
import subprocess
from multiprocessing import Pipe

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import GridbarError
from gridbar.controller.model.fabric import Events, HardwareFabric, Packets
from gridbar.controller.support.files import PathLike
from gridbar.hdl.exporting.fabric import TOP, fabric_verilog
from gridbar.hdl.tools import toolchain

from .launch import prepared

_SECONDS_TO_FINISH = 30

Piece = tuple[Packets, int, int] | None  # what to inject, the first step and the step to stop at; None resets


class CocotbFabric(HardwareFabric):
    def __init__(
        self,
        switch: Switch,
        width: int = 32,
        watch: bool = False,
        vcd: PathLike | None = None,
        simulator: str = "verilator",
    ) -> None:
        super().__init__(switch, width, watch)
        verilog, self._busy = fabric_verilog(switch, width), False
        with contextlib.ExitStack() as stack:
            launch = stack.enter_context(prepared(verilog, TOP, f"{__package__}.server", simulator, vcd))
            self._log = launch.folder / "log"
            self._connection, theirs = Pipe()
            with theirs, self._log.open("w") as log:
                variables = {"GRIDBAR_CONNECTION": str(theirs.fileno()), "COCOTB_REWRITE_ASSERTION_FILES": ""}
                self._process = toolchain.start_tool(
                    launch.command,
                    launch.folder,
                    stack,
                    environment=launch.environment | variables,
                    output=log.fileno(),
                    pass_fds=[theirs.fileno()],
                )
            stack.callback(self._stop)
            self._connection.send((switch, width, watch))
            self._reset()
            self._resources = stack.pop_all()

    def _ask(self, piece: Piece) -> Events:
        self._busy = True
        try:
            self._connection.send(piece)
            answer = self._connection.recv()
        except (EOFError, OSError):
            self._busy = False
            self._stop()
            log = self._log.read_text(errors="replace")
            raise toolchain.tool_failure("The simulator", self._process.returncode, log) from None
        self._busy = False
        if isinstance(answer, GridbarError):
            raise answer
        return answer

    def _stop(self) -> None:
        self._connection.close()  # on which an idle simulator finishes its waves and ends
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(0 if self._busy else _SECONDS_TO_FINISH)
        finally:
            toolchain.stop_tool(self._process)

    def _reset(self) -> None:
        self._ask(None)

    def _clock(self, packets: Packets, now: int, stop: int) -> Events:
        return self._ask((packets, now, stop))
