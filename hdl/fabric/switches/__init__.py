"""The switching logic of a node: one module a kind of switch, each with a class `Logic`."""

from importlib import import_module

from gridbar.controller.headers.base import Switch
from gridbar.controller.model.errors import InputError

from .base import SwitchLogic

__all__: list[str] = []


def logic_for(switch: Switch) -> type[SwitchLogic]:
    if switch.model_only:
        raise InputError(f"{switch.model_only}; use --backend model, or another --algorithm")
    return import_module(f".{switch.name}", __name__).Logic
