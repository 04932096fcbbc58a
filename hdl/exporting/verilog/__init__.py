"""Amaranth to Verilog-2005 that other tools accept as it is."""

from .barrier import kept_apart  # noqa: F401
from .names import check_name  # noqa: F401
from .writer import flat_ports, shared_module, to_verilog  # noqa: F401

__all__: list[str] = []
