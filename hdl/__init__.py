"""The hardware: the fabric as an Amaranth component, and its export as Verilog."""

from .exporting.fabric import export
from .exporting.folder import Export
from .fabric.core import FabricCore

__all__ = ["Export", "FabricCore", "export"]
