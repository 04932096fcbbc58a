"""Area and Fmax from Yosys and nextpnr."""

import json
import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gridbar.controller.model.errors import InputError, ToolError
from gridbar.controller.support.files import PathLike

from .toolchain import fpga_tool, run_tool

_log = logging.getLogger(__name__)

REFERENCE_DEVICE = "LFE5U-85F"
_REFERENCE_OPTIONS = ("--85k", "--package", "CABGA381", "--speed", "6", "--out-of-context")
COUNT_CELLS = "tee -q -o cells.json stat -json"
# Timing is judged from the report, so that a miss can be told in figures.
REPORT_TIMING = ("--timing-allow-fail", "--report", "timing.json")
_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "TRELLIS_COMB": "LUTs",
    "TRELLIS_FF": "flip-flops",
    "DP16KD": "block RAMs",
}


@dataclass(frozen=True)
class Figures:
    """Cells as Yosys counts them. `luts` are LUT4s, and include the `carry_luts` of ECP5's carry cells, two each.

    `lut_rams` are ECP5's 16 x 4 distributed RAMs. `fmax_mhz` is None without place and route, or without a path
    from one register to another.
    """

    luts: int
    carry_luts: int
    ffs: int
    lut_rams: int
    block_rams: int
    fmax_mhz: float | None = None


class FitError(ToolError):
    """The design needs more of something than the device has."""


def read_area(folder: Path) -> Figures:
    """What `COUNT_CELLS` wrote there."""
    cells = json.loads((folder / "cells.json").read_text(encoding="utf-8"))["design"]["num_cells_by_type"]

    def count(*prefixes: str) -> int:
        return sum(number for cell, number in cells.items() if cell.startswith(prefixes))

    carry_luts = 2 * count("CCU2")
    ffs, block_rams = count("TRELLIS_FF", "SB_DFF"), count("DP16KD", "PDPW16KD", "SB_RAM40")
    return Figures(count("LUT4", "SB_LUT4") + carry_luts, carry_luts, ffs, count("TRELLIS_DPR16X4"), block_rams)


def read_clocks(folder: Path) -> list[tuple[float, float]]:
    """The MHz achieved and asked for, of each clock in the report that `REPORT_TIMING` wrote there."""
    clocks = json.loads((folder / "timing.json").read_text(encoding="utf-8"))["fmax"]
    return [(round(clock["achieved"], 2), round(clock["constraint"], 2)) for clock in clocks.values()]


def shortages(nextpnr_log: str) -> list[str]:
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", nextpnr_log, re.MULTILINE)
    return [
        f"{int(used):,} {_RESOURCES.get(cell, cell)} of {int(there):,} ({int(used) - int(there):,} too many)"
        for cell, used, there in rows
        if int(used) > int(there)
    ]


def place_and_route(tool: str, arguments: Sequence[str], log_file: Path) -> None:
    """Run nextpnr in the folder of `log_file`, which `arguments` must name as its log."""
    _log.info("Placing and routing; the log is %s", log_file)
    log_file.unlink(missing_ok=True)
    try:
        run_tool([fpga_tool(tool), *arguments], log_file.parent)
    except ToolError:
        if log_file.exists() and (found := shortages(log_file.read_text(encoding="utf-8", errors="replace"))):
            raise FitError(f"it needs {' and '.join(found)}") from None
        raise


def synthesize(sources: Mapping[str, str], top: str, folder: PathLike, *, placer: Sequence[str] = ()) -> Figures:
    """Map Verilog texts, by file name, to an ECP5 (LFE5U-85F, speed 6) out of context, with `-nowidelut`.

    `folder` keeps the sources, `yosys.log` and `nextpnr.log`, which has the critical path. `placer` adds nextpnr flags.
    """
    for name in (*sources, top):
        if not re.fullmatch(r"\w[\w.-]*", name, re.ASCII):
            raise InputError(f"{name!r} cannot be given to Yosys; use letters, digits, `_`, `.` and `-`")
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    script = f"read_verilog {' '.join(sources)}; synth_ecp5 -nowidelut -top {top} -json netlist.json; {COUNT_CELLS}"
    _log.info("Synthesizing (a tool's first call takes a minute more); the log is %s", folder / "yosys.log")
    run_tool([fpga_tool("yosys"), "-q", "-l", "yosys.log", "-p", script], folder)
    area = read_area(folder)
    arguments = [*_REFERENCE_OPTIONS, *REPORT_TIMING, "--json", "netlist.json", "--seed", "1", *placer]
    place_and_route("nextpnr-ecp5", [*arguments, "--quiet", "--log", "nextpnr.log"], folder / "nextpnr.log")
    return replace(area, fmax_mhz=min((achieved for achieved, _ in read_clocks(folder)), default=None))
