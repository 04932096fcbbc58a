"""Building Verilog for cocotb and starting the simulator, for the back end and for users' own tests."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import cocotb_tools.config
import find_libpython
from cocotb_tools.check_results import get_results

from gridbar.controller.model.errors import InputError, MismatchError, ToolError
from gridbar.controller.support.files import PathLike
from gridbar.hdl.tools import toolchain
from gridbar.hdl.tools.cache import cached

from ..verilate import link_design
from ..waves import wave_pipe

SIMULATORS = ("verilator", "icarus")
_WAVES = "waves.vcd"


@dataclass(frozen=True)
class Launch:
    command: list[str]
    folder: Path
    environment: dict[str, str]


def _verilator_command(verilog: Mapping[str, str], top: str, waves: bool, inner_signals: bool) -> list[str]:
    main = (cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp").read_text()
    libraries = str(cocotb_tools.config.libs_dir)
    flags = ["-Xlinker", "-rpath", "-Xlinker", libraries, "-L", libraries, "-lcocotbvpi_verilator"]
    program = link_design(verilog, top, main, waves=waves, link_flags=flags, inner_signals=inner_signals)
    return [str(program), *["--trace", "--trace-file", _WAVES] * waves]


def _icarus_command(verilog: Mapping[str, str], top: str, waves: bool) -> list[str]:
    dump = f'module gridbar_waves; initial begin $dumpfile("{_WAVES}"); $dumpvars(0, {top}); end endmodule\n'
    sources = {**verilog, **({"gridbar_waves.v": dump} if waves else {})}
    command = [toolchain.icarus(), "-g2005", "-f", "options", "-s", top, *["-s", "gridbar_waves"] * waves]

    def build(folder: Path) -> None:
        toolchain.write_sources(folder, {"options": "+timescale+1ns/1ps\n", **sources})
        toolchain.run_tool([*command, "-o", "design.vvp", *sources], folder)

    folder = cached("icarus", [toolchain.run_tool([toolchain.icarus(), "-V"], "."), command, sources], build)
    library = cocotb_tools.config.lib_entry("vpi", "icarus")
    return [toolchain.icarus("vvp"), "-m", library, str(folder / "design.vvp")]


def _environment(top: str, module: str, simulator: str) -> dict[str, str]:
    python = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if python is None:
        raise ToolError("cocotb needs Python as a shared library; install libpython (apt install python3-dev)")
    return {
        "GPI_USERS": f"{python};{cocotb_tools.config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_REWRITE_ASSERTION_FILES": module.rpartition(".")[2] + ".py",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
        "TOPLEVEL_LANG": "verilog",
    }


@contextmanager
def prepared(
    verilog: Mapping[str, str], top: str, module: str, simulator: str, vcd: PathLike | None, inner_signals: bool = False
) -> Iterator[Launch]:
    """How to run the cocotb tests in `module` on that Verilog, in a scratch folder that lasts for the block."""
    if simulator not in SIMULATORS:
        raise InputError(f"there is no simulator {simulator!r}; choose {' or '.join(SIMULATORS)}")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gridbar-")))
        if vcd:
            (folder / _WAVES).symlink_to(stack.enter_context(wave_pipe(vcd)))
        if simulator == "icarus":
            command = _icarus_command(verilog, top, bool(vcd))
        else:
            command = _verilator_command(verilog, top, bool(vcd), inner_signals)
        yield Launch(command, folder, _environment(top, module, simulator))


def run_cocotb(
    sources: Iterable[PathLike],
    top: str,
    tests: PathLike,
    *,
    simulator: str = "verilator",
    vcd: PathLike | None = None,
    environment: Mapping[str, str] | None = None,
    inner_signals: bool = True,
) -> str:
    """Run the cocotb tests in the Python file `tests` on the Verilog files `sources`, and return the log.

    It needs no Makefile and no Verilator on PATH, and caches the build. Without `inner_signals` the tests see only
    the top's ports, and Verilator builds and runs faster. A failed test raises `MismatchError`; waves are kept.
    """
    script = Path(tests).absolute()
    verilog = {f"source{at}{Path(path).suffix}": toolchain.read_source(path) for at, path in enumerate(sources)}
    with prepared(verilog, top, script.stem, simulator, vcd, inner_signals) as launch:
        search_path = {"PYTHONPATH": f"{script.parent}{os.pathsep}{launch.environment['PYTHONPATH']}"}
        variables = launch.environment | search_path | dict(environment or {})
        log = toolchain.run_tool(launch.command, launch.folder, environment=variables)
        if not (launch.folder / "results.xml").exists():
            raise toolchain.tool_failure("cocotb", 1, log)
        ran, failed = get_results(launch.folder / "results.xml")
    if failed or not ran:
        raise MismatchError(f"{tests}: {failed} of {ran} cocotb tests failed\n{log[-8000:]}")
    return log
