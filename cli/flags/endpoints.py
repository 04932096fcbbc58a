"""The flags that decide which ports a stream file's names get."""

import os
from typing import TYPE_CHECKING

import click

from .common import Flags, together
from .traffic import stream_file_options_from

if TYPE_CHECKING:
    from gridbar.controller import Network
    from gridbar.controller.streams.endpoints import Endpoints
    from gridbar.controller.streams.reader import StreamFile

endpoint_flags = together(
    click.option("--port", metavar="NAME=PORT", multiple=True, help="Pin a name to a port. Repeat it for each name."),
    click.option("--ports-from", metavar="SCHEDULE.json", help="Keep the ports that an earlier schedule's names have."),
    click.option(
        "--place", is_flag=True, help="On a ring or a torus: choose the other endpoints' nodes, to shorten routes."
    ),
)


def pinned_from(flags: Flags) -> "Endpoints":
    from gridbar.controller import InputError
    from gridbar.controller.streams.endpoints import with_pins
    from gridbar.controller.streams.envelope import saved_endpoints

    pins = []
    for text in flags["port"]:
        name, _, port = (part.strip() for part in text.rpartition("="))
        if not name or not (port.isascii() and port.isdigit() and len(port) < 10):
            raise InputError(f"--port {text!r} is not a name and a port's number; write one such as camera=0")
        pins.append((name, int(port)))
    return with_pins(saved_endpoints(flags["ports_from"]) if flags["ports_from"] else {}, pins)


def named_streams_from(path: str, flags: Flags, network: "Network | None") -> "StreamFile":
    """The file's streams. Its `endpoints` also have the pinned names that it does not use, which keep their ports."""
    from gridbar.controller.streams import read_streams
    from gridbar.controller.streams.endpoints import checked_endpoints, pin_notes

    pinned = pinned_from(flags)
    checked_endpoints(pinned, network)
    options = {name: flags[name] for name in ("step", "time_unit", "width")} | stream_file_options_from(flags)
    read = read_streams(path, network, endpoints=pinned, **options)
    read = read._replace(endpoints=read.endpoints | pinned, notes=read.notes + pin_notes(pinned, read.endpoints))
    return _placed(read, network, pinned) if flags["place"] else read


def _placed(read: "StreamFile", network: "Network | None", pinned: "Endpoints") -> "StreamFile":
    from gridbar.controller.streams.floorplan import Floorplan, mean_route, place_endpoints

    if network is None:
        raise click.UsageError("--place needs a ring or a torus; name one, such as --network torus:4x4")
    plan = place_endpoints(network, Floorplan(read.streams, read.endpoints), pinned.values())
    before, after = (mean_route(network, streams) for streams in (read.streams, plan.streams))
    note = f"--place then chose the endpoints' nodes: a beat crosses {after:.2f} links on average, not {before:.2f}."
    return read._replace(streams=plan.streams, endpoints=plan.endpoints, notes=[*read.notes, note])


def rewiring_notes(output: str | None, endpoints: "Endpoints") -> list[str]:
    """A warning if the schedule that `output` is about to replace had some name on another port."""
    from gridbar.controller import InputError
    from gridbar.controller.streams.endpoints import moved_names
    from gridbar.controller.streams.envelope import saved_endpoints

    try:
        earlier = saved_endpoints(output) if output and os.path.isfile(output) else {}
    except InputError:
        return []
    if not (moved := moved_names(earlier, endpoints)):
        return []
    pins = ", ".join(f"{name}={earlier[name]}" for name in moved)
    return [
        f"{len(moved)} name(s) have other ports than in the schedule that {output} held ({pins}). A design that is "
        "wired already would be miswired: pin them with --port, and next time pass --ports-from."
    ]
