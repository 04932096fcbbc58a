"""The flags that commands share, and the library objects that they stand for."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .config import load_config

if TYPE_CHECKING:
    from gridbar.controller import Controller, Network

Command = TypeVar("Command", bound=Callable[..., Any])
Flags = dict[str, Any]


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


common_flags = together(
    click.option(
        "--config",
        metavar="FILE.toml",
        is_eager=True,
        expose_value=False,
        callback=load_config,
        help="Take flags from this file; those on the command line win.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
)

network_flags = together(
    click.option(
        "--network",
        metavar="KIND:SIZE",
        help="line:N, ring:N, grid:WxH or torus:WxH (up to six sides), crossbar:N or crossbar:MxN.",
    ),
    click.option("--buffer", type=int, metavar="B", help="Packets that a node's buffer holds.  [default: 1]"),
    click.option("--capacity", type=int, metavar="C", help="Packets that a link carries in a step.  [default: 1]"),
)

seed_flag = click.option("--seed", type=int, default=0, show_default=True, help="Seed of every random choice.")
width_flag = click.option("--width", type=int, default=32, show_default=True, help="Payload bits.")

_OPTION_FLAGS = {
    "max_wait": click.option("--max-wait", type=int, help="Steps that a route may wait in all; sizes the header."),
    "routes": click.option(
        "--routes", type=click.Choice(["free", "xy"]), help="Routes bend anywhere, or finish each axis in turn."
    ),
    "source_queue": click.option(
        "--source-queue", type=int, default=0, metavar="STEPS", help="Steps that a packet may wait before it enters."
    ),
    "in_order": click.option("--in-order", is_flag=True, help="Deliver each pair's packets in the order asked for."),
    "lookahead": click.option(
        "--lookahead", type=int, default=0, metavar="K", help="reserve: know each request K steps before its time."
    ),
    "fair": click.option("--fair", is_flag=True, help="reserve: serve the worst source first, and then the total."),
    "tile_side": click.option("--tile-side", type=int, help="deterministic: a tile's side, in place of k."),
    "sparsify": click.option("--sparsify", type=float, metavar="P", help="randomized: keep with this probability."),
    "request_class": click.option(
        "--class", "request_class", type=click.Choice(["near", "far"]), help="randomized: serve this class."
    ),
    "ignore_deadlines": click.option("--ignore-deadlines", is_flag=True, help="Treat every deadline as absent."),
    "node_model": click.option("--node-model", type=int, help="greedy, nearest-to-go: the paper's node, 1 or 2."),
}

ignore_deadlines_flag = _OPTION_FLAGS["ignore_deadlines"]
source_queue_flag = _OPTION_FLAGS["source_queue"]
route_flags = together(_OPTION_FLAGS["max_wait"], _OPTION_FLAGS["routes"])
option_flags = together(seed_flag, *_OPTION_FLAGS.values())

algorithm_flags = together(
    click.option(
        "--algorithm",
        default="reserve",
        show_default=True,
        metavar="NAME",
        help="reserve, ipp, deterministic, randomized, nearest-to-go, greedy, or your own as module:Class.",
    ),
    option_flags,
)


def is_default(name: str) -> bool:
    """Whether neither the command line nor a config file gave the running command this flag."""
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.DEFAULT


def width_from(flags: Flags, scheduled: int | None) -> int:
    return scheduled if scheduled and is_default("width") else flags["width"]


def network_from(flags: Flags, *, default_buffer: int = 1, default_network: str | None = None) -> "Network":
    from gridbar.controller import InputError, Network

    text = flags["network"] or default_network
    if text is None:
        raise InputError("name the network, such as --network crossbar:8, line:32 or grid:8x8")
    buffer = default_buffer if flags["buffer"] is None else flags["buffer"]
    return Network.parse(text, buffer=buffer, capacity=1 if flags["capacity"] is None else flags["capacity"])


def options_from(flags: Flags) -> Flags:
    """The keyword arguments of `Controller`."""
    return {name: flags[name] for name in ("seed", *_OPTION_FLAGS)}


def controller_from(flags: Flags, network: "Network | None" = None) -> "Controller":
    from gridbar.controller import Controller

    return Controller(network or network_from(flags), flags["algorithm"], **options_from(flags))


def refuse_clashes(paths: dict[str, str | None]) -> None:
    """Refuse two of a command's files, given by what they are, that are one file: writing would destroy one."""
    seen: dict[str, str] = {}
    for role, path in paths.items():
        if not path or path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        if (other := seen.setdefault(os.path.realpath(path), role)) != role:
            raise click.UsageError(f"{path} is both {other} and {role}; give each a file of its own")
