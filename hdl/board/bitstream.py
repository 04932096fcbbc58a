"""From a switch to a bitstream, through Amaranth's build plan."""

import json
import logging
import math
import shlex
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from amaranth.build import Platform
from amaranth.hdl import DriverConflict

from gridbar.constraints.boards import Board, find_board
from gridbar.controller.headers.base import Switch
from gridbar.controller.link.driver import check_baud
from gridbar.controller.model.errors import InputError, ToolError
from gridbar.controller.support.files import PathLike, whole_file

from ..exporting.folder import write_files
from ..tools.cache import webassembly_caches
from ..tools.synthesis import COUNT_CELLS, REPORT_TIMING, Figures, FitError, place_and_route, read_area, read_clocks
from ..tools.toolchain import fpga_tool, run_tool
from .platform import DIVIDERS, OnPlatform, load_platform
from .top import BoardTop, check_board
from .uart import LEAST_CYCLES_PER_BIT

NAME = "gridbar"
_SUFFIXES = {"nextpnr-ice40": ".bin", "nextpnr-ecp5": ".bit"}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BoardBuild:
    """`bitstream` and `figures` are None where the board needs other tools; `build_command` then runs those."""

    board: str
    device: str
    clock_mhz: float
    baud: int
    folder: Path  # of the project files and the logs
    program_command: str
    build_command: str | None = None
    bitstream: Path | None = None
    figures: Figures | None = None


def what_to_shrink(switch: Switch, width: int) -> str:
    network = switch.network
    sizes = {"--width": (width, 1), "--buffer": (network.buffer, 0), "--capacity": (network.capacity, 1)}
    sizes["--max-wait"] = (getattr(switch, "max_wait", 0), 0)
    flags = [f"--network (now {network})"]
    flags += [f"{flag} (now {value})" for flag, (value, least) in sizes.items() if value > least]
    return "Lower " + " or ".join(flags)


def _check_size(board: Board, switch: Switch, width: int) -> None:
    """Spare the minutes of synthesis when one payload on each link is already too much."""
    least = int(switch.network.links.sum()) * width
    if board.flip_flops and least > board.flip_flops:
        raise FitError(
            f"it needs at least {least:,} flip-flops of {board.flip_flops:,} ({least - board.flip_flops:,} too many)"
        )


def _check_timing(clocks: list[tuple[float, float]], divide: int, remedy: str) -> float:
    """The Fmax of the design's clock, which is the slowest."""
    for achieved, wanted in clocks:
        if achieved < wanted:
            enough = divide * 2 ** math.ceil(math.log2(wanted / achieved))
            slower = f", or slow the clock with --divide {enough}" if enough in DIVIDERS else ""
            raise ToolError(
                f"the design misses timing by {1000 / achieved - 1000 / wanted:.2f} ns: it reaches {achieved:g} MHz "
                f"and needs {wanted:g}. {remedy}{slower}. No bitstream was written"
            )
    return min(clocks, key=lambda clock: clock[1])[0]


def _program_command(board: Board, bitstream: Path) -> str:
    path = bitstream.absolute()
    if board.programmer:
        return shlex.join([*board.programmer, str(path)])
    module, name = board.platform.split(":")
    code = (
        f"import sys; from amaranth.build.run import LocalBuildProducts; from {module} import {name}; "
        f'{name}().toolchain_program(LocalBuildProducts(sys.argv[1]), "{NAME}")'
    )
    return shlex.join(["python", "-c", code, str(path.parent)])


def _project_files(platform: Platform, design: OnPlatform) -> dict[str, str]:
    _log.info("Generating the design.")
    options = {"synth_opts": "-nowidelut"} if "nextpnr-ecp5" in platform.required_tools else {}
    try:
        with webassembly_caches():
            return platform.prepare(design, NAME, emit_src=False, **options).files
    except (TypeError, ValueError, DriverConflict) as error:
        raise ToolError(
            f"Amaranth cannot prepare a build for {type(platform).__name__}: {error}. "
            "Mend the platform in a subclass and name that, or use `gridbar export`"
        ) from None


def _run_open_tools(work: Path, mhz: float, divide: int, remedy: str) -> Figures:
    """Run the plan's three commands one by one, asking each for its figures."""
    yosys, nextpnr, packer = json.loads((work / f"build_{NAME}.json").read_text(encoding="utf-8"))["commands"]
    _log.info("Synthesizing (a tool's first call takes a minute more); the log is %s", work / f"{NAME}.rpt")
    run_tool([fpga_tool(yosys[0]), *yosys[1:], "-p", COUNT_CELLS], work)
    place_and_route(nextpnr[0], [*nextpnr[1:], *REPORT_TIMING, "--freq", str(mhz)], work / f"{NAME}.tim")
    fmax = _check_timing(read_clocks(work), divide, remedy)
    _log.info("Packing the bitstream.")
    run_tool([fpga_tool(packer[0]), *packer[1:]], work)
    return replace(read_area(work), fmax_mhz=fmax)


def _clock_hertz(platform: Platform, divide: int, baud: int) -> float:
    if divide not in DIVIDERS:
        raise InputError(f"--divide must be one of {', '.join(map(str, DIVIDERS))}, not {divide!r}")
    hertz = platform.default_clk_frequency / divide
    if baud * LEAST_CYCLES_PER_BIT > hertz:
        raise InputError(
            f"--baud {baud} is too fast for a clock of {hertz / 1e6:g} MHz; "
            f"the most is {int(hertz / LEAST_CYCLES_PER_BIT)}"
        )
    return hertz


def build_bitstream(
    switch: Switch, board: str, folder: PathLike, *, width: int = 32, baud: int | None = None, divide: int | None = None
) -> BoardBuild:
    """Build `switch` behind a UART for a board's name or a platform's import path.

    The design's clock is the board's oscillator over `divide`. On iCE40 and ECP5 the bitstream goes to `folder`,
    only if it fits and meets timing, and the logs to `folder/work`. Other FPGAs get their project files in `folder`.
    """
    described, baud, folder = find_board(board), check_baud(baud), Path(folder)
    platform = load_platform(described)
    divide = described.divide if divide is None else divide
    hertz = _clock_hertz(platform, divide, baud)
    suffix = next((suffix for tool, suffix in _SUFFIXES.items() if tool in platform.required_tools), None)
    work, bitstream = folder / "work" if suffix else folder, folder / f"{NAME}{suffix or '.bit'}"
    device = str(getattr(platform, "device", None) or getattr(platform, "part", described.title))
    result = BoardBuild(described.title, device, hertz / 1e6, baud, work, _program_command(described, bitstream))
    remedy = what_to_shrink(switch, width)
    try:
        _check_size(described, switch, width)
        check_board(switch, width)
        if suffix:
            fpga_tool("yosys")  # before any long work, say if it is missing
        write_files(work, {})  # or if the folder cannot be made
        write_files(work, _project_files(platform, OnPlatform(BoardTop(switch, width, hertz / baud), divide)))
        if not suffix:
            return replace(result, build_command=f"cd {shlex.quote(str(work.absolute()))} && sh build_{NAME}.sh")
        figures = _run_open_tools(work, hertz / 1e6, divide, remedy)
    except FitError as error:
        raise FitError(f"the design does not fit the {described.title}: {error}. {remedy}") from None
    with whole_file(bitstream) as scratch:
        shutil.copyfile(work / bitstream.name, scratch)
    return replace(result, bitstream=bitstream, figures=figures)
