"""The board's design on an Amaranth platform: its pins, its clock and its reset."""

import inspect
import math
from importlib import import_module
from importlib.util import find_spec

from amaranth.build import Platform, ResourceError
from amaranth.hdl import ClockDomain, DomainRenamer, Elaboratable, Module, ResetSignal, Signal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from gridbar.constraints.boards import Board
from gridbar.controller.model.errors import InputError, ToolError

from ..tools.toolchain import INSTALL_FPGA_EXTRA
from .top import BoardTop

DIVIDERS = (1, 2, 4, 8, 16, 32, 64)


def load_platform(board: Board) -> Platform:
    """The board's platform, checked to have a UART and a clock."""
    module, name = board.platform.split(":")
    if module.startswith("amaranth_boards") and find_spec("amaranth_boards") is None:
        raise ToolError(f"amaranth-boards is not installed; install it with {INSTALL_FPGA_EXTRA}")
    try:
        members = vars(import_module(module))
    except ImportError as error:
        raise InputError(f"--board {board.platform}: {error}; check the name, and PYTHONPATH for your own") from None
    platforms: dict[str, type[Platform]] = {
        key: kind
        for key, kind in members.items()
        if inspect.isclass(kind) and issubclass(kind, Platform) and not inspect.isabstract(kind)
    }
    if name not in platforms:
        raise InputError(f"--board: {module} has no platform {name}; it has {', '.join(platforms) or 'none'}")
    try:
        platform = platforms[name]()
        platform.lookup("uart", 0)
        platform.default_clk_frequency  # noqa: B018 (it raises if there is none)
    except (ResourceError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"--board {board.platform}: {error}. A platform needs a `uart` resource, a default clock and a "
            "constructor without arguments; add what is missing in a subclass, and name that"
        ) from None
    return platform


class OnPlatform(Elaboratable):
    """`top` on UART 0, clocked by the default clock over `divide`, one of `DIVIDERS`.

    The platform supplies the reset, at power-on and from its button, synchronized to the default clock.
    """

    def __init__(self, top: BoardTop, divide: int) -> None:
        self._top, self._divide = top, divide

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        top = self._top
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(rx.i), tx.o.eq(top.tx)]
        if self._divide == 1:
            m.submodules.top = top
            return m

        # A counter needs no vendor's PLL, and only the reset crosses from one clock to the other.
        m.domains.divided = divided = ClockDomain(local=True)
        counter = Signal(int(math.log2(self._divide)), reset_less=True)
        m.d.sync += counter.eq(counter + 1)
        m.d.comb += divided.clk.eq(counter[-1])
        platform.add_clock_constraint(divided.clk, platform.default_clk_frequency / self._divide)
        m.submodules.reset = ResetSynchronizer(ResetSignal(allow_reset_less=True), domain="divided")
        m.submodules.top = DomainRenamer("divided")(top)
        return m
