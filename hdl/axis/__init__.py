"""The two blocks with AXI4-Stream ports: the switch, and the crossbar that runs a slot table."""

from ..exporting.axis import export_axis
from .switch.block import StreamSwitch
from .table.crossbar import StreamCrossbar

__all__ = ["StreamCrossbar", "StreamSwitch", "export_axis"]
