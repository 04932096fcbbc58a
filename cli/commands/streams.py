"""`gridbar streams`."""

from typing import TYPE_CHECKING, Any

import click

from ..display import print_json, print_notes, print_table, progress
from ..flags.common import Flags, common_flags, network_flags, network_from, refuse_clashes, route_flags, width_flag
from ..flags.endpoints import endpoint_flags, named_streams_from, rewiring_notes
from ..flags.traffic import stream_file_flags

if TYPE_CHECKING:
    from gridbar.controller.streams import Promise, Schedule


def _print(schedule: "Schedule", answers: list["Promise"], endpoints: dict[str, int]) -> None:
    from gridbar.controller.streams.endpoints import port_names

    names = {port: f"{port} ({name})" for port, name in port_names(endpoints).items() if name != str(port)}
    rows = []
    for number, answer in enumerate(answers):
        stream = answer.stream
        period = stream.period if isinstance(stream.period, int) else float(stream.period)
        asked = (stream.name or number, *(names.get(port, port) for port in stream.pair), period, stream.beats)
        promised = (answer.rate and float(answer.rate), answer.latency)
        rows.append((*asked, stream.deadline, *promised, f"refused: {answer.reason}" if answer.reason else "admitted"))
    print_table(rows, ("stream", "src", "dst", "period", "beats", "deadline", "rate", "latency", "answer"))
    click.echo(
        f"{len(schedule.promises):,} of {len(answers):,} streams admitted on {schedule.network} in "
        f"{schedule.slots:,} slots; queues need a depth of {schedule.depth_needed:,}. "
        "Rates are beats a step, and latencies steps."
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


@click.command("streams")
@click.argument("file")
@click.option("-o", "--output", metavar="FILE.json", help="Save the schedule, for `export --schedule` and the driver.")
@click.option("--slots", type=int, metavar="P", help="The table's length.  [default: chosen from the periods]")
@click.option("--step", metavar="TIME", help="The length of a clock cycle, such as 1us, for a file with real times.")
@click.option("--time-unit", metavar="UNIT", help="The unit of times that state none: steps, ns, us, ms, ...")
@click.option("--depth", type=int, help="The depth of the hardware's queues, if that is fixed.")
@endpoint_flags
@network_flags
@route_flags
@width_flag
@stream_file_flags
@common_flags
def command(file: str, output: str | None, slots: int | None, as_json: bool, **flags: Any) -> None:
    """Admit periodic streams, and write slot tables.

    FILE is a CSV of src,dst,period,deadline in steps, or a TSN stream table. Each stream is promised a rate and a
    worst-case latency, or refused with a reason. Here --buffer defaults to 0, and --network to the smallest
    crossbar that has the file's ports.
    """
    from gridbar.controller.streams import pack_streams
    from gridbar.controller.streams.envelope import promise_fields

    refuse_clashes({"the stream file": file, "the schedule": output})
    network = network_from(flags, default_buffer=0) if flags["network"] else None
    read = named_streams_from(file, flags, network)
    ports = max([1, *read.endpoints.values()]) + 1
    network = network or network_from(flags, default_buffer=0, default_network=f"crossbar:{ports}")
    options = _picked(flags, "depth", "max_wait", "routes")
    options |= {"width": read.width, "endpoints": read.endpoints}
    with progress("Admitting", total=1) as advance:
        schedule, answers = pack_streams(network, read.streams, slots, progress=advance, **options)
    notes = read.notes + _rounding_notes(schedule) + rewiring_notes(output, read.endpoints)
    if output:
        schedule.save(output)
    if not as_json:
        _print(schedule, answers, read.endpoints)
        print_notes(notes)
        click.echo(f"Saved {click.format_filename(output)}." if output else "Pass -o FILE.json to save the schedule.")
        return
    rows = [
        {"src": a.stream.src, "dst": a.stream.dst, **promise_fields(a), "admitted": a.admitted, "reason": a.reason}
        for a in answers
    ]
    totals = {"streams": len(answers), "admitted": len(schedule.promises), "slots": schedule.slots}
    facts = {"network": str(network), "depth": schedule.depth_needed, "schedule": output, "endpoints": read.endpoints}
    print_json({**totals, **facts, "rows": rows, "notes": notes})


def _picked(flags: Flags, *names: str) -> Flags:
    return {name: flags[name] for name in names}
