"""The host side: networks, requests, and the controller that admits them."""

from .algorithms.custom import Algorithm
from .controller import Controller
from .model.decisions import Decision, Decisions
from .model.errors import GridbarError, InputError, MismatchError, ToolError
from .model.fabric import Event, Fabric
from .model.network import Network
from .model.requests import NO_DEADLINE, Request

__all__ = [
    "NO_DEADLINE",
    "Algorithm",
    "Controller",
    "Decision",
    "Decisions",
    "Event",
    "Fabric",
    "GridbarError",
    "InputError",
    "MismatchError",
    "Network",
    "Request",
    "ToolError",
]
