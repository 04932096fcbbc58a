"""Amaranth to Verilog-2005: plain port names, and one module for all submodules that are alike."""

import logging
import re
import tempfile
import warnings
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import ClockSignal, Instance, Module, ResetSignal, UnusedElaboratable, Value
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

from ...tools.toolchain import run_amaranth_yosys
from .names import SEPARATOR, check_name
from .portable import explicit_widths, portable
from .vendors import with_ram_styles

_INTERNAL_ATTRIBUTES = "-remove generator -remove top -remove src -remove amaranth.hierarchy -remove amaranth.decoding"
_SCRIPT = (
    "read_rtlil design.il; proc -nomux -norom; memory_collect; "
    f"attrmap {_INTERNAL_ATTRIBUTES}; attrmap -modattr {_INTERNAL_ATTRIBUTES}; write_verilog -norename design.v"
)
_log = logging.getLogger(__name__)


def flat_ports(interface: Any) -> Iterator[tuple[str, Value, bool]]:
    """The Verilog name and the signal of each port, and whether it is an input."""
    for path, member, value in interface.signature.flatten(interface):
        yield "_".join(map(str, path)), Value.cast(value), member.flow == wiring.In


class _Library:
    """Stands in for the platform while a design is converted, and collects its shared modules."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.rtlil: list[str] = []
        self.owners = {prefix: prefix}  # for each Verilog module, the one that it is a part of
        self.modules: dict[Hashable, tuple[str, wiring.Signature, bool]] = {}

    def _claim(self, wanted: str, owner: str | None = None) -> str:
        name = wanted
        while name in self.owners:
            name += f"_{len(self.owners)}"
        self.owners[name] = owner or name
        return name

    def convert(self, component: wiring.Component, name: str) -> bool:
        """Add `component` as module `name`, and return whether it has a clock."""
        ports = {
            port: (value, PortDirection.Input if is_input else PortDirection.Output)
            for port, value, is_input in flat_ports(component)
        }
        text = rtlil.convert(component, name, self, ports=ports, emit_src=False)
        # Submodules come out with dots in their names, which some vendors' tools mishandle.
        plain = {
            f"{name}.{path}": self._claim(name + SEPARATOR + re.sub(r"\W", "_", path), name)
            for path in re.findall(rf"^module \\{name}\.(\S+)", text, re.MULTILINE)
        }
        text = re.sub(r"^(module \\|  cell \\)(\S+)", lambda m: m[1] + plain.get(m[2], m[2]), text, flags=re.MULTILINE)
        self.rtlil.append(explicit_widths(text))
        top = text[: text.index("\nend\n")]
        return bool(re.search(r"^  wire .*input \d+ +\\clk$", top, re.MULTILINE))

    def verilog(self) -> dict[str, str]:
        """Each converted module with its submodules, by its name."""
        with tempfile.TemporaryDirectory(prefix="gridbar-") as folder:
            Path(folder, "design.il").write_text("\n".join(self.rtlil), encoding="utf-8")
            run_amaranth_yosys(["-q", "-p", _SCRIPT], folder)
            written = Path(folder, "design.v").read_text(encoding="utf-8")
        pattern = r"^(?:\(\*[^\n]*\n)*module (\w+).*?^endmodule\n"
        modules = {module[1]: module[0] for module in re.finditer(pattern, written, re.MULTILINE | re.DOTALL)}
        parts: dict[str, list[str]] = {}
        for name, owner in self.owners.items():
            parts.setdefault(owner, []).append(modules[name])
        return {name: with_ram_styles(portable("\n".join(texts))) for name, texts in parts.items()}

    def instantiate(self, m: Module, name: str, kind: str, make: Callable[..., wiring.Component], *key: Any) -> Any:
        if (make, key) not in self.modules:
            component, module = make(*key), self._claim(self.prefix + SEPARATOR + kind)
            self.modules[make, key] = module, component.signature, self.convert(component, module)
        module, signature, clocked = self.modules[make, key]
        interface = signature.create(path=(name,))
        ports = [("i" if is_input else "o", port, value) for port, value, is_input in flat_ports(interface)]
        ports += [("i", "clk", ClockSignal()), ("i", "rst", ResetSignal())] * clocked
        ports += [("a", label, value) for label, value in getattr(make, "instance_attributes", {}).items()]
        m.submodules[name] = Instance(module, *ports)
        return interface


def shared_module(
    m: Module, platform: Any, name: str, kind: str, make: Callable[..., wiring.Component], *key: Any
) -> Any:
    """Add `make(*key)` to `m` as submodule `name`, and return its ports.

    Amaranth writes a module for every submodule. Under `to_verilog`, those with one `key` share the module `kind`,
    and their instances get the Verilog attributes in `make.instance_attributes`, if it has any.
    """
    if isinstance(platform, _Library):
        return platform.instantiate(m, name, kind, make, *key)
    m.submodules[name] = component = make(*key)
    return component


def to_verilog(component: wiring.Component, name: str) -> dict[str, str]:
    """Verilog by file name, the top's first. Every other module's name starts with `name` and `__`."""
    library = _Library(check_name(name))
    _log.info("Generating Verilog; the first time, setting Yosys up takes about half a minute.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnusedElaboratable)
        library.convert(component, name)
    return {f"{module}.v": text for module, text in library.verilog().items()}
