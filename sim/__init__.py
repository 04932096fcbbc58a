"""Running a fabric: in the model, as Verilated RTL, under cocotb or on a board."""

from .backends import open_fabric
from .running.runner import Run

__all__ = ["Run", "open_fabric"]
