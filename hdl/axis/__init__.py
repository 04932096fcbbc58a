"""The AXI4-Stream crossbar: the fabric behind queues, run by a slot table."""

from ..exporting.axis import export_axis
from .table.crossbar import StreamCrossbar

__all__ = ["StreamCrossbar", "export_axis"]
