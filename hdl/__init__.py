"""The hardware: the fabric as an Amaranth component, and its export as Verilog."""

from .exporting.fabric import Export, export
from .fabric.core import FabricCore

__all__ = ["Export", "FabricCore", "export"]
