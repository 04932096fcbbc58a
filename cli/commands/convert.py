"""`gridbar convert`."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from ..display import plain, print_json, progress
from ..flags.common import common_flags, network_flags, network_from, seed_flag
from ..flags.traffic import print_trace_summary, report_stream, trace_from, trace_output_flag, traffic_flags

if TYPE_CHECKING:
    from gridbar.controller.model.requests import Requests


@click.command()
@click.argument("path", metavar="TRACE")
@trace_output_flag
@network_flags
@traffic_flags
@seed_flag
@common_flags
def command(path: str, output: str, as_json: bool, **flags: Any) -> None:
    """Turn a traffic file into a native trace.

    TRACE is a table (text, JSON, XML or a workbook), a Noxim table, a netrace trace or a capture, compressed or not;
    - is standard input. With --network, every request is checked against it.
    """
    from gridbar.controller import InputError
    from gridbar.controller.traffic import write_trace

    if os.path.isfile(path) and os.path.exists(output) and os.path.samefile(path, output):
        raise InputError(f"{output}: is the file being read, and would be lost; write to another")
    report = report_stream(output, as_json)
    trace = trace_from(path, flags, network_from(flags) if flags["network"] else None)
    with progress("Converting", 1) as advance:

        def batches() -> Iterator["Requests"]:
            for batch in trace.batches():
                advance(trace.fraction_read or 0)
                yield batch

        count = write_trace(output, batches())
    summary = trace.summary()
    if as_json:
        print_json({**summary, "notes": trace.notes, "output": output})
        return
    ports = f" on ports 0 to {summary['ports'] - 1}" if count else ""
    with report:
        print_trace_summary(trace)
        click.echo(f"Wrote {count:,} requests{ports} to {'standard output' if output == '-' else plain(output)}")
