"""Traffic: read from users' files, or generated."""

from .formats.native import write_trace
from .patterns import generate
from .trace import Trace, read_trace

__all__ = ["Trace", "generate", "read_trace", "write_trace"]
