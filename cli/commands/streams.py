"""`gridbar streams`."""

from typing import TYPE_CHECKING, Any

import click

from ..blocks import check_streams
from ..display import print_json, print_notes, print_table, progress
from ..flags.axis import max_frame_flag
from ..flags.common import Flags, common_flags, network_flags, network_from, refuse_clashes, route_flags, width_flag
from ..flags.endpoints import endpoint_flags, named_streams_from, rewiring_notes
from ..flags.switch import refuse_fabric_flags
from ..flags.traffic import stream_file_flags

if TYPE_CHECKING:
    from gridbar.controller import Network
    from gridbar.controller.streams import Promise, Schedule, SwitchSchedule
    from gridbar.controller.streams.reader import StreamFile
    from gridbar.sim.running.blocks.promises import Seen


def _print(schedule: "Schedule | SwitchSchedule", answers: list["Promise"], seen: "list[Seen | None] | None") -> None:
    from gridbar.controller.streams import Schedule
    from gridbar.controller.streams.endpoints import port_names

    names = {port: f"{port} ({name})" for port, name in port_names(schedule.endpoints).items() if name != str(port)}
    rows = []
    for number, answer in enumerate(answers):
        stream = answer.stream
        period = stream.period if isinstance(stream.period, int) else float(stream.period)
        asked = (stream.name or number, *(names.get(port, port) for port in stream.pair), period, stream.beats)
        promised = (answer.rate and float(answer.rate), answer.latency, *([_worst(seen[number])] if seen else []))
        rows.append((*asked, stream.deadline, *promised, f"refused: {answer.reason}" if answer.reason else "admitted"))
    headings = "stream", "src", "dst", "period", "beats", "deadline", "rate", "latency", *["worst seen"] * bool(seen)
    print_table(rows, (*headings, "answer"))
    if isinstance(schedule, Schedule):
        sized = f"in {schedule.slots:,} slots"
    else:
        sized = f"with frames of up to {schedule.max_frame:,} beats"
    click.echo(
        f"{len(schedule.promises):,} of {len(answers):,} streams admitted on {schedule.network} {sized}; "
        f"queues need a depth of {schedule.depth_needed:,}. Rates are beats a step, and latencies steps."
    )


def _worst(seen: "Seen | None") -> int | None:
    return seen.worst if seen else None


def _print_json(facts: Flags, answers: list["Promise"], seen: "list[Seen | None] | None") -> None:
    from gridbar.controller.streams.envelope import promise_fields

    rows = [
        {"src": a.stream.src, "dst": a.stream.dst, **promise_fields(a), "admitted": a.admitted, "reason": a.reason}
        | ({"seen": _worst(seen[number])} if seen else {})
        for number, a in enumerate(answers)
    ]
    print_json({"streams": len(answers), "admitted": sum(a.admitted for a in answers), **facts, "rows": rows})


def _refuse_late(answers: list["Promise"], seen: "list[Seen | None]") -> None:
    from gridbar.controller import MismatchError

    for answer, its in zip(answers, seen, strict=True):
        if its and its.worst > (answer.latency or 0):
            raise MismatchError(
                f"the stream from {answer.stream.src} to {answer.stream.dst} was promised {answer.latency:,} cycles "
                f"and took {its.worst:,}; please report this"
            )


def _rounding_notes(schedule: "Schedule") -> list[str]:
    rounded = [p for p in schedule.promises if (p.stream.rate * schedule.slots).denominator > 1]
    if not rounded:
        return []
    stream, rate = rounded[0].stream, rounded[0].rate or 1
    return [
        f"{len(rounded):,} period(s) do not fit {schedule.slots:,} slots evenly and were rounded in the stream's "
        f"favour: {stream.src} to {stream.dst} asked for {float(stream.period):g} and is served as "
        f"{float(stream.beats / rate):g}."
    ]


def _refuse_other_blocks_flags(flags: Flags) -> None:
    if flags["interface"] == "axis" and flags["max_frame"] is not None:
        raise click.UsageError("--max-frame means nothing to --interface axis; add --interface switch, or leave it out")
    if flags["interface"] == "switch":
        refuse_fabric_flags(flags)
        if flags["max_frame"] is None:
            raise click.UsageError(
                "a stream may have to wait for any other frame, so the switch needs --max-frame: the beats in the "
                "longest frame that anyone sends"
            )


def _admit(network: "Network", read: "StreamFile", flags: Flags) -> "tuple[Schedule | SwitchSchedule, list[Promise]]":
    from gridbar.controller.streams import SwitchSchedule, pack_streams

    options: Flags = {"depth": flags["depth"], "width": read.width, "endpoints": read.endpoints}
    with progress("Admitting", total=1) as advance:
        if flags["interface"] == "switch":
            schedule = SwitchSchedule(network, flags["max_frame"], **options)
            return schedule, schedule.add_all(read.streams, advance)
        options |= _picked(flags, "max_wait", "routes")
        return pack_streams(network, read.streams, flags["slots"], progress=advance, **options)


@click.command("streams")
@click.argument("file")
@click.option("-o", "--output", metavar="FILE.json", help="Save the schedule, for `export --schedule` and the driver.")
@click.option(
    "--interface",
    type=click.Choice(["axis", "switch"]),
    default="axis",
    show_default=True,
    help="The table-driven block, or the frame switch, which carries other traffic too.",
)
@max_frame_flag
@click.option("--slots", type=int, metavar="P", help="axis: the table's length.  [default: chosen from the periods]")
@click.option("--check", is_flag=True, help="Simulate the block while other inputs flood, and show the worst latency.")
@click.option("--step", metavar="TIME", help="The length of a clock cycle, such as 1us, for a file with real times.")
@click.option("--time-unit", metavar="UNIT", help="The unit of times that state none: steps, ns, us, ms, ...")
@click.option("--depth", type=int, help="The depth of the hardware's queues, if that is fixed.")
@endpoint_flags
@network_flags
@route_flags
@width_flag
@stream_file_flags
@common_flags
def command(file: str, output: str | None, check: bool, as_json: bool, **flags: Any) -> None:
    """Admit periodic streams, and write a schedule for either AXI4-Stream block.

    FILE is a table of streams, such as a CSV of src,dst,period,deadline in steps, or of bandwidths. Each stream is
    promised a rate and a worst-case latency, or refused with a reason. Here --buffer defaults to 0, and --network to
    the smallest crossbar that has the file's ports.
    """
    from gridbar.controller.streams import Schedule

    refuse_clashes({"the stream file": file, "the schedule": output})
    _refuse_other_blocks_flags(flags)
    network = network_from(flags, default_buffer=0) if flags["network"] else None
    read = named_streams_from(file, flags, network)
    ports = max([1, *read.endpoints.values()]) + 1
    network = network or network_from(flags, default_buffer=0, default_network=f"crossbar:{ports}")
    schedule, answers = _admit(network, read, flags)
    notes = read.notes + rewiring_notes(output, read.endpoints)
    notes += _rounding_notes(schedule) if isinstance(schedule, Schedule) else []
    if output:
        schedule.save(output)
    seen = check_streams(schedule, answers, flags["width"]) if check else None
    if as_json:
        size = {"slots": schedule.slots} if isinstance(schedule, Schedule) else {"max_frame": schedule.max_frame}
        facts = {"network": str(network), "depth": schedule.depth_needed, "schedule": output}
        _print_json(size | facts | {"endpoints": read.endpoints, "notes": notes}, answers, seen)
    else:
        _print(schedule, answers, seen)
        print_notes(notes)
        click.echo(f"Saved {click.format_filename(output)}." if output else "Pass -o FILE.json to save the schedule.")
    if seen:
        _refuse_late(answers, seen)


def _picked(flags: Flags, *names: str) -> Flags:
    return {name: flags[name] for name in names}
