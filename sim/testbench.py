"""What your own cocotb tests need: a driver and a monitor for the exported fabric, and a way to run them."""

from .backends.cocotb.bench import FabricDriver, FabricMonitor
from .backends.cocotb.launch import run_cocotb

__all__ = ["FabricDriver", "FabricMonitor", "run_cocotb"]
