# amaranth: UnusedElaboratable=no
"""`--interface`, and the flags that shape the AXI4-Stream crossbar."""

from typing import TYPE_CHECKING

import click

from .common import Flags, network_from, options_from, together

if TYPE_CHECKING:
    from gridbar.controller.streams import Schedule
    from gridbar.hdl.axis import StreamCrossbar

_AXIS_FLAGS = {
    "schedule": click.option(
        "--schedule", metavar="FILE.json", help="axis: the built-in table.  [default: all-to-all]"
    ),
    "depth": click.option(
        "--depth", type=int, help="axis: beats in each pair's queue.  [default: 16, or as scheduled]"
    ),
    "tkeep": click.option("--tkeep", is_flag=True, help="axis: carry tkeep."),
    "tuser": click.option("--tuser", type=int, metavar="BITS", help="axis: carry a tuser of this many bits."),
    "tdest_width": click.option(
        "--tdest-width", type=int, metavar="BITS", help="axis: make tdest wider than the ports need."
    ),
    "no_axi_lite": click.option(
        "--no-axi-lite", is_flag=True, help="axis: leave out the AXI4-Lite port and its counters."
    ),
    "max_slots": click.option(
        "--max-slots", type=int, help="axis: the longest table to load.  [default: 64, or as scheduled]"
    ),
    "ram": click.option(
        "--ram",
        type=click.Choice(["distributed", "block"]),
        help="axis: where the queues live.  [default: block if --depth is above 32]",
    ),
}

axis_flags = together(
    click.option(
        "--interface",
        type=click.Choice(["fabric", "axis"]),
        default="fabric",
        show_default=True,
        help="The bare fabric, or an AXI4-Stream crossbar that needs no host; there --buffer defaults to 0.",
    ),
    *_AXIS_FLAGS.values(),
)


def wants_axis(flags: Flags) -> bool:
    """Whether the interface is `axis`. A flag that belongs to the other interface is refused, not ignored."""
    from gridbar.controller import InputError
    from gridbar.controller.model.options import flag

    if flags["interface"] == "axis":
        if flags.get("node_only"):
            raise InputError("a single node has no AXI4-Stream ports; leave out --node-only or --interface axis")
        return True
    for name in _AXIS_FLAGS:
        if flags[name] is not None and flags[name] is not False:
            raise InputError(f"{flag(name)} is for the AXI4-Stream crossbar; add --interface axis, or leave it out")
    return False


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


def crossbar_from(flags: Flags) -> "StreamCrossbar":
    from gridbar.hdl.axis import StreamCrossbar

    _check_algorithm(flags)
    return StreamCrossbar(
        _schedule_from(flags),
        width=flags["width"],
        depth=flags["depth"],
        keep=flags["tkeep"],
        user_width=flags["tuser"] or 0,
        dest_width=flags["tdest_width"],
        control=not flags["no_axi_lite"],
        max_slots=flags["max_slots"],
        ram=flags["ram"],
    )
