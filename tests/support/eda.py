"""Other people's tools, run on Verilog files as their users would run them."""

from pathlib import Path

import pyslang

from gridbar.hdl.tools import toolchain

ICARUS_MODES = ("-g2005", "-g2012")


def lint(folder, *arguments):
    """Verilator with every warning on, each of which is fatal."""
    toolchain.run_verilator(["--lint-only", "-Wall", *arguments], folder)


def slang_errors(*paths):
    compilation = pyslang.ast.Compilation()
    for path in paths:
        compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromText(Path(path).read_text()))
    errors = [found for found in compilation.getAllDiagnostics() if found.isError()]
    return pyslang.DiagnosticEngine.reportAll(compilation.sourceManager, errors)


def icarus_prints(folder, mode, *files):
    toolchain.run_tool([toolchain.icarus(), mode, "-o", "bench.vvp", *files], folder)
    lines = toolchain.run_tool([toolchain.icarus("vvp"), "-n", "bench.vvp"], folder).splitlines()
    return [line for line in lines if "$finish" not in line]
