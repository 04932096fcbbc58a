"""`gridbar generate`."""

from typing import Any

import click

from ..display import plain, print_json
from ..flags.common import common_flags, network_flags, network_from, seed_flag
from ..flags.traffic import pattern_flags, pattern_options_from, report_stream, trace_output_flag


@click.command()
@click.argument("pattern")
@trace_output_flag
@network_flags
@click.option("--load", type=float, default=0.5, show_default=True, help="Packets that a source offers in a step.")
@pattern_flags
@click.option("--stagger", is_flag=True, help="Start each source when a packet from node 0 could first reach it.")
@seed_flag
@common_flags
def command(pattern: str, output: str, load: float, stagger: bool, seed: int, as_json: bool, **flags: Any) -> None:
    """Write seeded synthetic traffic as a native trace.

    \b
    PATTERN is one of:
      uniform         to any endpoint that the source can reach
      hot-spot        a share to the last endpoint, the rest uniform
      bursty          bursts, each to one destination
      incast          all sources burst to one destination at once
      transpose       row and column swapped
      bit-complement  from i to N-1-i
      permutation     each source to a partner of its own
      long-short      on a line, the input on which greedy does badly
      merge           on a grid, streams that local rules send through one corner
    """
    from gridbar.controller.traffic import generate, write_trace

    network, report = network_from(flags), report_stream(output, as_json)
    batches = generate(pattern, network, load=load, seed=seed, stagger=stagger, **pattern_options_from(flags))
    count = write_trace(output, batches)
    if as_json:
        print_json({"requests": count, "network": str(network), "load": load, "seed": seed, "output": output})
    else:
        with report:
            click.echo(f"Wrote {count:,} requests to {'standard output' if output == '-' else plain(output)}")
