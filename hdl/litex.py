"""An AXI4-Stream block inside a LiteX SoC."""

import atexit
import shutil
import tempfile
from itertools import count
from typing import Any, NamedTuple

from amaranth.lib import wiring

from gridbar.controller.model.errors import InputError, ToolError
from gridbar.controller.streams.control.registers import ADDRESS_BITS, WORD_BITS
from gridbar.controller.support.files import PathLike

from .axis.wrapper import Block, axis_signature
from .exporting.axis import export_axis
from .tools.toolchain import install_extra

__all__ = ["add_switch"]


class Ports(NamedTuple):
    """LiteX stream endpoints, one for each input and each output, and the Migen signal of `status_discarded`."""

    sinks: list[Any]
    sources: list[Any]
    discarded: Any


def _endpoint(port: Any, bus: str, signals: dict[str, Any]) -> Any:
    """A LiteX endpoint with the fields of an Amaranth stream. Its signals join `signals`, by their Verilog names."""
    from litex.soc.interconnect.stream import Endpoint

    layout = [(name, field.width) for name, field in port.payload.shape() if name != "last"]
    endpoint = Endpoint(layout, name=bus)
    signals |= {f"{bus}_t{name}": getattr(endpoint, name) for name in ("valid", "ready", "last", *dict(layout))}
    return endpoint


def _mark_frames(soc: Any, source: Any, has_last: bool) -> None:
    """LiteX marks a frame's first beat as well as its last."""
    from migen import If, Signal

    between_frames = Signal(reset=1)
    soc.sync += If(source.valid & source.ready, between_frames.eq(source.last))
    soc.comb += source.first.eq(between_frames)
    if not has_last:
        soc.comb += source.last.eq(1)


def _above_the_csrs(soc: Any) -> int | None:
    """Without a CPU, LiteX would hand out address 0, and only later put its own registers there."""
    if soc.mem_map.get("csr") != 0:
        return None
    taken = [range(region.origin, region.origin + region.size_pow2) for region in soc.bus.regions.values()]
    starts = count(2 ** (soc.csr.address_width + 2), 2**ADDRESS_BITS)
    return next(start for start in starts if not any(start in region for region in taken))


def _join_bus(soc: Any, name: str, origin: int | None, signals: dict[str, Any]) -> None:
    from litex.soc.integration.soc import SoCRegion
    from litex.soc.interconnect.axi import AXILiteInterface

    bus = AXILiteInterface(data_width=WORD_BITS, address_width=soc.bus.address_width)
    for channel in ("aw", "w", "b", "ar", "r"):
        endpoint = getattr(bus, channel)
        fields = ["valid", "ready", *(field for field, *_ in endpoint.description.payload_layout)]
        signals |= {f"s_axil_{channel}{field}": getattr(endpoint, field) for field in fields}
    for address in ("s_axil_awaddr", "s_axil_araddr"):
        signals[address] = signals[address][:ADDRESS_BITS]
    origin = _above_the_csrs(soc) if origin is None else origin
    soc.bus.add_slave(name, bus, SoCRegion(origin=origin, size=2**ADDRESS_BITS, cached=False))


def add_switch(
    soc: Any, switch: Block, name: str = "gridbar", *, origin: int | None = None, folder: PathLike | None = None
) -> Ports:
    """Put a `StreamSwitch` or a `StreamCrossbar` into `soc`, in its `sys` clock domain, and return the ports.

    A control port becomes the bus region `name`, at `origin` or wherever LiteX finds room. The export goes into
    `folder`, or else into a temporary one that lasts until Python ends.
    """
    try:
        import litex  # noqa: F401
        from migen import ClockSignal, Instance, ResetSignal, Signal
    except ImportError:
        raise ToolError(f"add_switch needs LiteX; run {install_extra('litex')}") from None
    has_control = isinstance(switch, Block) and "control" in switch.signature.members
    if origin is not None and not has_control:
        raise InputError("this switch has no registers to put at an origin; make it with control=True")
    if folder is None:
        folder = tempfile.mkdtemp(prefix="gridbar-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    written = export_axis(switch, folder, name=name)
    members = axis_signature(switch).members
    signals = {"status_discarded": Signal(len(switch.discarded))}
    sinks = [_endpoint(port, f"s{number:02}_axis", signals) for number, port in enumerate(switch.inputs)]
    sources = [_endpoint(port, f"m{number:02}_axis", signals) for number, port in enumerate(switch.outputs)]
    for source in sources:
        _mark_frames(soc, source, "m00_axis_tlast" in members)
    if has_control:
        _join_bus(soc, name, origin, signals)
    ports = {f"{'i' if member.flow == wiring.In else 'o'}_{port}": signals[port] for port, member in members.items()}
    soc.specials += Instance(name, i_clk=ClockSignal(), i_rst=ResetSignal(), **ports)
    soc.platform.add_source(str(written.files[0]))
    return Ports(sinks, sources, signals["status_discarded"])
