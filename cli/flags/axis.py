# amaranth: UnusedElaboratable=no
"""`--interface`, and the flags that shape the two AXI4-Stream blocks."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .common import Flags, network_from, options_from, together, width_from
from .switch import switch_from

if TYPE_CHECKING:
    from gridbar.controller.streams import Schedule
    from gridbar.hdl.axis import StreamCrossbar
    from gridbar.hdl.axis.wrapper import Block

INTERFACES = ("fabric", "axis", "switch")
_BLOCKS = ("axis", "switch")
_INTERFACES_OF: dict[str, tuple[str, ...]] = {}  # by the name of each flag below


def _block_flag(name: str, interfaces: tuple[str, ...], meaning: str, **settings: Any) -> Callable[[Any], Any]:
    _INTERFACES_OF[name.replace("-", "_")] = interfaces
    return click.option(f"--{name}", help=f"{', '.join(interfaces)}: {meaning}", **settings)


def _switch_flag(name: str, meaning: str, **settings: Any) -> Callable[[Any], Any]:
    return _block_flag(name, ("switch",), meaning, **settings)


max_frame_flag = _switch_flag(
    "max-frame", "store each frame whole before sending it, and drop longer ones.", type=int, metavar="BEATS"
)

block_flags = together(
    _block_flag("schedule", _BLOCKS, "the streams to build in.  [default for axis: all-to-all]", metavar="FILE.json"),
    _switch_flag(
        "queues",
        "a queue for each pair, or the smallest switch.  [default: crosspoint]",
        type=click.Choice(["crosspoint", "input"]),
    ),
    _block_flag("depth", _BLOCKS, "beats in each queue.  [default: 16, or as needed]", type=int),
    _block_flag(
        "ram",
        _BLOCKS,
        "where the queues live.  [default: block if --depth is above 32]",
        type=click.Choice(["distributed", "block"]),
    ),
    _block_flag("tkeep", _BLOCKS, "carry tkeep.", is_flag=True),
    _block_flag("tuser", _BLOCKS, "carry a tuser of this many bits.", type=int, metavar="BITS"),
    _switch_flag("tid", "carry a tid of this many bits, below the input's number.", type=int, metavar="BITS"),
    _switch_flag("no-tlast", "leave out tlast; every beat is a frame.", is_flag=True),
    _block_flag("tdest-width", _BLOCKS, "make tdest wider than the ports need.", type=int, metavar="BITS"),
    _switch_flag(
        "tdest-map",
        "send these values of tdest to these outputs, as in 0-15:0 or 255:0,1,2. Repeat it for each range.",
        metavar="VALUES:OUTPUTS",
        multiple=True,
    ),
    _switch_flag(
        "connect",
        "build only these pairs, as in 0-2:1,3 or all:0. Repeatable.",
        metavar="INPUTS:OUTPUTS",
        multiple=True,
    ),
    _switch_flag("disconnect", "leave these pairs out. Repeatable.", metavar="INPUTS:OUTPUTS", multiple=True),
    _switch_flag(
        "arbiter",
        "inputs take turns, or the lowest number goes first.  [default: round-robin]",
        type=click.Choice(["round-robin", "priority"]),
    ),
    _switch_flag("weights", "each input's share of a busy output's beats, as in 1,2,5.", metavar="LIST"),
    max_frame_flag,
    _switch_flag("bad-tuser", "drop a frame in which tuser has any of these bits set.", type=int, metavar="MASK"),
    _block_flag("axi-lite", _BLOCKS, "add the AXI4-Lite port and its counters.  [default for axis]", is_flag=True),
    _block_flag("no-axi-lite", _BLOCKS, "leave them out.  [default for switch]", is_flag=True),
    _switch_flag(
        "stream-pairs",
        "with --axi-lite, the pairs that can be given streams at run time.  [default: all with --schedule, else none]",
        metavar="INPUTS:OUTPUTS",
        multiple=True,
    ),
    _block_flag("max-slots", ("axis",), "the longest table to load.  [default: 64, or as scheduled]", type=int),
)

axis_flags = together(
    click.option(
        "--interface",
        type=click.Choice(INTERFACES),
        default="fabric",
        show_default=True,
        help="The bare fabric; an AXI4-Stream crossbar run by a slot table, where --buffer defaults to 0; "
        "or an AXI4-Stream switch of whole frames, on --network crossbar:MxN.",
    ),
    block_flags,
)


def is_given(value: object) -> bool:
    return value is not None and value is not False and value != ()


def block_from(flags: Flags) -> "Block | None":
    """The block that `--interface` names, or None for the fabric. Another interface's flag is refused, not ignored."""
    from gridbar.controller import InputError
    from gridbar.controller.model.options import flag

    interface = flags["interface"]
    for name, interfaces in _INTERFACES_OF.items():
        if is_given(flags[name]) and interface not in interfaces:
            remedy = "add" if interface == "fabric" else "use"
            raise InputError(
                f"{flag(name)} means nothing to --interface {interface}; "
                f"{remedy} --interface {' or '.join(interfaces)}, or leave it out"
            )
    if interface == "fabric":
        return None
    if flags.get("node_only"):
        raise InputError(f"a single node has no AXI4-Stream ports; leave out --node-only or --interface {interface}")
    if flags["axi_lite"] and flags["no_axi_lite"]:
        raise InputError("--axi-lite and --no-axi-lite contradict each other; leave one out")
    return _crossbar_from(flags) if interface == "axis" else switch_from(flags)


def _check_algorithm(flags: Flags) -> None:
    from gridbar.controller import InputError
    from gridbar.controller.algorithms import planner_class
    from gridbar.controller.algorithms.planner import RoutePlanner
    from gridbar.controller.model.options import Options, flag

    if not issubclass(planner_class(flags["algorithm"]), RoutePlanner):
        raise InputError(
            f"the AXI4-Stream crossbar runs slot tables on the routed switch, which {flags['algorithm']} does not "
            "use; leave --algorithm out, or use --interface fabric"
        )
    if unused := sorted(Options(**options_from(flags)).given() - RoutePlanner.takes):
        raise InputError(f"{flag(unused[0])} means nothing to the AXI4-Stream crossbar; leave it out")


def _schedule_from(flags: Flags) -> "Schedule":
    from gridbar.controller import InputError, Network
    from gridbar.controller.model.options import flag
    from gridbar.controller.streams import Schedule
    from gridbar.controller.streams.schedule_file import switch_flags
    from gridbar.hdl.axis.table.crossbar import check_crossbar

    if flags["schedule"] is None:
        network = network_from(flags, default_buffer=0)
        check_crossbar(network)
        return Schedule.all_to_all(network, max_wait=flags["max_wait"], routes=flags["routes"])
    schedule = Schedule.load(flags["schedule"])
    given = flags | {"network": flags["network"] and str(Network.parse(flags["network"]))}
    for name, saved in switch_flags(schedule.switch).items():
        if given[name] not in (None, saved) and (name != "max_wait" or schedule.network.buffer):
            raise InputError(
                f"{flags['schedule']} was made for {flag(name)} {saved}, not {given[name]}; "
                f"leave {flag(name)} out, or run `gridbar streams` again with it"
            )
    return schedule


def _crossbar_from(flags: Flags) -> "StreamCrossbar":
    from gridbar.hdl.axis import StreamCrossbar

    _check_algorithm(flags)
    schedule = _schedule_from(flags)
    return StreamCrossbar(
        schedule,
        width=max(flags["width"], width_from(flags, schedule.width)),  # a table keeps its promises on wider ports too
        depth=flags["depth"],
        keep=flags["tkeep"],
        user_width=flags["tuser"] or 0,
        dest_width=flags["tdest_width"],
        control=not flags["no_axi_lite"],
        max_slots=flags["max_slots"],
        ram=flags["ram"],
    )
