"""`gridbar c-table`."""

from pathlib import Path

import click

from ..display import print_json
from ..flags.common import common_flags, refuse_clashes


@click.command("c-table")
@click.argument("path", metavar="SCHEDULE.json")
@click.option("-o", "--output", required=True, metavar="FILE.h", help="The header to write.")
@click.option("--name", help="The C variable.  [default: the header's name]")
@common_flags
def command(path: str, output: str, name: str | None, as_json: bool) -> None:
    """Turn a saved schedule into a C table, which an export's C driver can load."""
    from gridbar.controller.streams import Schedule, SwitchSchedule
    from gridbar.controller.streams.envelope import open_envelope
    from gridbar.controller.support.files import whole_file
    from gridbar.hdl.exporting.c.switch import switch_header
    from gridbar.hdl.exporting.c.table import table_header

    refuse_clashes({"the schedule": path, "the header": output})
    name = name or Path(output).stem.replace("-", "_")
    with open_envelope(path) as record:
        is_for_switch = record["interface"] == "switch"
    text = switch_header(name, SwitchSchedule.load(path)) if is_for_switch else table_header(name, Schedule.load(path))
    with whole_file(output) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
    if as_json:
        print_json({"output": output, "name": name})
    else:
        click.echo(f"Wrote {click.format_filename(output)}. Include it after the driver's header, and load &{name}.")
