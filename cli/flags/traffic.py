"""The flags of commands that read or generate traffic."""

import sys
import textwrap
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import TYPE_CHECKING

import click

from ..display import plain, print_notes
from .common import Flags, together

if TYPE_CHECKING:
    from gridbar.controller import Network
    from gridbar.controller.traffic import Trace
    from gridbar.controller.traffic.framing import FrameTrace

_SHOWN_NAMES = 128

_SLACK = click.option("--slack", type=int, metavar="S", help="Add deadlines: the earliest arrival plus S steps.")

_TABLE_FLAGS = {
    "columns": click.option(
        "--columns", metavar="LIST", help="What each column holds, as in src,dst,_,size, or pairs such as src=Talker."
    ),
    "sheet": click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the list in JSON or XML."),
    "encoding": click.option("--encoding", metavar="NAME", help="A table's code page, such as cp1251 or gbk."),
    "decimal": click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="A table's decimal mark; the other groups thousands."
    ),
}

_STREAM_FILE_FLAGS = {
    "link_rate": click.option(
        "--link-rate", metavar="RATE", help="What one port carries: a number in the file's unit, or as in 400MB/s."
    ),
    **_TABLE_FLAGS,
}

_TRAFFIC_FLAGS = {
    "step": click.option("--step", metavar="LENGTH", help="One step: a time such as 1us, or a number of cycles."),
    "time_unit": click.option("--time-unit", metavar="UNIT", help="The file's unit: s, ms, us, ns, ps or steps."),
    "fold": click.option("--fold", is_flag=True, help="Wrap the endpoints onto the network's ports."),
    "renumber": click.option("--renumber", is_flag=True, help="Take every endpoint as a name; number them from 0."),
    "packet_bytes": click.option("--packet-bytes", type=int, metavar="N", help="Split a row into packets of N bytes."),
    "serialize": click.option("--serialize", is_flag=True, help="Queue the packets that a source offers at once."),
    "slack": _SLACK,
    "skip_unroutable": click.option("--skip-unroutable", is_flag=True, help="Leave out rows that run backwards."),
    "noxim_cycles": click.option(
        "--noxim-cycles", type=int, metavar="N", help="Cycles of a Noxim table.  [default: 10000, or a longer period]"
    ),
    "noxim_rate": click.option(
        "--noxim-rate", type=float, metavar="P", help="The pir of Noxim rows that have none.  [default: 0.01]"
    ),
    "noxim_reset": click.option(
        "--noxim-reset", type=int, metavar="N", help="Cycles of Noxim's reset, before step 0.  [default: 1000]"
    ),
    **_TABLE_FLAGS,
}

_PATTERN_FLAGS = {
    "steps": click.option("--steps", type=int, metavar="N", help="Steps of traffic.  [default: 200]"),
    "slack": _SLACK,
    "hot_share": click.option(
        "--hot-share", type=float, metavar="P", help="hot-spot: the share aimed at the hot spot.  [default: 0.25]"
    ),
    "burst": click.option("--burst", type=int, metavar="N", help="bursty, incast: steps in a burst.  [default: 8]"),
}

trace_output_flag = click.option(
    "-o",
    "--output",
    required=True,
    metavar="F.csv",
    help="The trace to write; .gz, .bz2 and .xz compress, - is stdout.",
)
stream_file_flags = together(*_STREAM_FILE_FLAGS.values())
traffic_flags = together(*_TRAFFIC_FLAGS.values())
pattern_flags = together(*_PATTERN_FLAGS.values())


def trace_from(path: str, flags: Flags, network: "Network | None") -> "Trace":
    from gridbar.controller.traffic import read_trace

    return read_trace(path, network, seed=flags.get("seed", 0), **{name: flags[name] for name in _TRAFFIC_FLAGS})


def frames_from(path: str, flags: Flags, network: "Network") -> "FrameTrace":
    from gridbar.controller.traffic.framing import read_frames

    options = {name: flags[name] for name in ("seed", *_TRAFFIC_FLAGS)}
    return read_frames(path, network, flags["width"], **options)


def stream_file_options_from(flags: Flags) -> Flags:
    """The keyword arguments of `read_streams` that `stream_file_flags` gives."""
    return {name: flags[name] for name in _STREAM_FILE_FLAGS}


def pattern_options_from(flags: Flags) -> Flags:
    """The keyword arguments of `generate`, but for `load` and `seed`."""
    return {name: flags[name] for name in _PATTERN_FLAGS if flags[name] is not None}


def report_stream(output: str, as_json: bool) -> AbstractContextManager[object]:
    """Where a command's report goes: to standard error if the trace that it writes takes standard output."""
    if output == "-" and as_json:
        raise click.UsageError("-o - and --json both need standard output; write the trace to a file")
    return redirect_stdout(sys.stderr) if output == "-" else nullcontext()


def print_trace_summary(trace: "Trace") -> None:
    """What was read, which port each name got, and all that was assumed, changed or left out."""
    summary = trace.summary()
    steps = f", steps {summary['first_step']:,} to {summary['last_step']:,}" if summary["requests"] else ""
    click.echo(
        f"{plain(trace.name)} ({summary['format']}): {summary['rows']:,} rows, {summary['requests']:,} requests, "
        f"{summary['endpoints']:,} endpoints{steps}"
    )
    print_notes(trace.notes)
    sides = {"inputs": "mapping", "outputs": "output_mapping"} if "output_mapping" in summary else {"ports": "mapping"}
    for side, key in sides.items():
        if not (mapping := list(summary[key].items())):
            continue
        pairs = [f"{port}={plain(name)}" for name, port in mapping[:_SHOWN_NAMES]]
        if len(mapping) > _SHOWN_NAMES:
            pairs.append(f"and {len(mapping) - _SHOWN_NAMES:,} more, which --json lists")
        click.echo(textwrap.fill(f"{side}: {', '.join(pairs)}", 120, subsequent_indent=" " * 7, break_on_hyphens=False))
