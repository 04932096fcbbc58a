"""Periodic streams: admitting them into a slot table, and driving the crossbar that runs it."""

from .admission.packing import pack_streams
from .control.driver import Driver
from .priorities.driver import SwitchDriver
from .priorities.schedule import SwitchSchedule
from .reader import read_streams
from .schedule import Schedule
from .stream import Promise, Stream

__all__ = ["Driver", "Promise", "Schedule", "Stream", "SwitchDriver", "SwitchSchedule", "pack_streams", "read_streams"]
