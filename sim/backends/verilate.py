"""Verilog to native code with Verilator. Its run-time library, each design and each link are cached apart."""

import logging
import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from gridbar.hdl.tools import toolchain
from gridbar.hdl.tools.cache import cached

_RUNTIME = ("verilated", "verilated_dpi", "verilated_threads", "verilated_vcd_c", "verilated_vpi")
_UNIT_BYTES = 1_500_000  # each unit pays a second for Verilator's headers, and a large one much memory
_log = logging.getLogger(__name__)


@cache
def _tool_versions() -> list[str]:
    toolchain.verilator_version()  # refuses an old one before any building
    return [toolchain.run_verilator(["--version"], "."), toolchain.run_tool([toolchain.compiler(), "--version"], ".")]


def _compiler_flags(waves: bool) -> list[str]:
    include = toolchain.verilator_root() / "include"
    switches = {"TRACE": waves, "TRACE_VCD": waves, "TRACE_FST": 0, "TRACE_SAIF": 0, "COVERAGE": 0, "SC": 0, "VPI": 1}
    defines = [f"-DVM_{name}={int(value)}" for name, value in switches.items()]
    return ["-std=c++17", "-fPIC", "-w", "-faligned-new", f"-I{include}", f"-I{include / 'vltstd'}", *defines]


def _compile(folder: Path, units: Mapping[str, Sequence[str]], waves: bool) -> None:
    """Make `{name}.o` from each unit's arguments, on all cores."""
    start = [toolchain.compiler(), *_compiler_flags(waves), "-c"]
    commands = [[*start, *arguments, "-o", f"{name}.o"] for name, arguments in units.items()]
    toolchain.run_tools(commands, folder)


def _runtime() -> Path:
    include = toolchain.verilator_root() / "include"

    def build(folder: Path) -> None:
        _log.info("Compiling Verilator's run-time library, once.")
        _compile(folder, {name: ["-O1", str(include / f"{name}.cpp")] for name in _RUNTIME}, waves=True)

    return cached("runtime", [_tool_versions(), _RUNTIME, _compiler_flags(True)[:4]], build)


def _units(folder: Path) -> dict[str, list[str]]:
    """Verilator's many files, gathered into few. What runs only at the start is not worth optimizing."""
    units = {}
    for speed, level in (("fast", "-O1"), ("slow", "-O0")):
        files = sorted(path for path in folder.glob("Vtop*.cpp") if ("Slow" in path.name) == (speed == "slow"))
        count = 1 + sum(path.stat().st_size for path in files) // _UNIT_BYTES
        for unit in range(min(count, len(files))):
            (folder / f"{speed}{unit}.cpp").write_text("".join(f'#include "{p.name}"\n' for p in files[unit::count]))
            units[f"{speed}{unit}"] = [level, f"{speed}{unit}.cpp"]
    return units


def _configuration(verilog: Mapping[str, str], top: str) -> str:
    """Which signals stay visible. They are named one by one, because older Verilators lack `-port`."""
    header = re.search(rf"^module {re.escape(top)}\(([\w\s,]*)\);", "\n".join(verilog.values()), re.MULTILINE)
    ports = re.findall(r"(\w+)\s*(?:,|$)", header[1]) if header else ["*"]  # a user's top may be written in any way
    # Showing cocotb more than the top's ports stops most optimization.
    lines = [f'public_flat_rw -module "{top}" -var "{port}"' for port in ports]
    # Else a node's drop logic is copied into each word of the top's taps, and large nodes take minutes to compile.
    lines.append(f'public_flat_rd -module "{top}_*node*" -var "tap_dropped"')
    return "\n".join(["`verilator_config", *lines, ""])


def _design(verilog: Mapping[str, str], top: str, waves: bool, inner_signals: bool) -> Path:
    public = _configuration(verilog, top)
    arguments = ["--cc", "--vpi", "-Mdir", ".", "--prefix", "Vtop", "--top-module", top, "--timescale", "1ns/1ps"]
    arguments += ["--no-timing", "--output-split-cfuncs", "500", "-Wno-fatal", "-Wno-lint", "--quiet"]
    arguments += ["--trace-vcd", "--trace-max-width", "0"] * waves + ["--public-flat-rw"] * inner_signals

    def build(folder: Path) -> None:
        _log.info("Compiling the design with Verilator; it is cached for the next run.")
        toolchain.write_sources(folder, {"public.vlt": public, **verilog})
        toolchain.run_verilator([*arguments, "public.vlt", *verilog], folder)
        _compile(folder, _units(folder), waves)
        for path in folder.iterdir():
            if path.suffix not in (".h", ".o"):
                path.unlink()

    return cached("design", [_tool_versions(), arguments, public, dict(verilog)], build)


def link_design(
    verilog: Mapping[str, str],
    top: str,
    harness: str,
    *,
    waves: bool = False,
    link_flags: Sequence[str] = ("-shared",),
    inner_signals: bool = False,
) -> Path:
    """A shared library, or by `link_flags` a program, from Verilog by file name and C++ that includes "Vtop.h"."""

    def build(folder: Path) -> None:
        design, runtime = _design(verilog, top, waves, inner_signals), _runtime()
        (folder / "harness.cpp").write_text(harness)
        _compile(folder, {"harness": ["-O1", f"-I{design}", "harness.cpp"]}, waves)
        objects = [str(path) for part in (folder, design, runtime) for path in sorted(part.glob("*.o"))]
        toolchain.run_tool([toolchain.compiler(), *objects, *link_flags, "-pthread", "-o", "linked"], folder)
        (folder / "harness.o").unlink()

    inputs = [
        _tool_versions(),
        Path(__file__).read_text(),
        dict(verilog),
        top,
        harness,
        waves,
        list(link_flags),
        inner_signals,
    ]
    return cached("linked", inputs, build) / "linked"
