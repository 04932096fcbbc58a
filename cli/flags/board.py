"""The command line that reaches a board built from given flags."""

import shlex
from typing import TYPE_CHECKING

from .common import Flags, options_from

if TYPE_CHECKING:
    from gridbar.controller import Network


def run_command(network: "Network", flags: Flags, port: str, baud: int | None = None) -> str:
    from gridbar.controller.link.protocol import DEFAULT_BAUD
    from gridbar.controller.model.options import Options, flag

    options = options_from(flags)
    words = ["gridbar", "run", "TRACE", "--backend", "board", "--port", port, "--network", str(network)]
    for name, value, default in (
        ("--buffer", network.buffer, 1),
        ("--capacity", network.capacity, 1),
        ("--width", flags["width"], 32),
        ("--algorithm", flags["algorithm"], "reserve"),
        ("--baud", baud or DEFAULT_BAUD, DEFAULT_BAUD),
        *((flag(name), value, getattr(Options, name)) for name, value in options.items()),
    ):
        if value != default:
            words += [name] if value is True else [name, str(value)]
    return shlex.join(words)
