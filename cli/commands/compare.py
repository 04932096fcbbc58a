"""`gridbar compare`."""

from typing import Any

import click

from ..blocks import compare_switches
from ..display import print_json, print_notes, print_table, progress
from ..flags.axis import max_frame_flag
from ..flags.common import common_flags, network_flags, network_from, option_flags, options_from, width_flag
from ..flags.traffic import print_trace_summary, trace_from, traffic_flags

_HEADINGS = "algorithm", "delivered", "share", "dropped", "p50", "p99", "worst source", "decisions/s"


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.1%}"


def _cells(row: dict[str, Any]) -> tuple[object, ...]:
    latency, worst = row["latency"], row["worst_source"]
    counts = row["algorithm"], row["delivered"], _percent(row["share"]), row["dropped"]
    return *counts, latency["p50"], latency["p99"], _percent(worst and worst["share"]), row["decisions_per_second"]


def _unfair_cells(row: dict[str, Any], bound: int) -> tuple[object, ...]:
    """The same algorithm without --fair."""
    delivered, worst = row["fairness"]["delivered_without"], row["fairness"]["worst_source_without"]
    counts = f"{row['algorithm']} without --fair", delivered, _percent(delivered / bound if bound else None), 0
    return *counts, None, None, _percent(worst and worst["share"]), None


@click.command("compare")
@click.argument("trace")
@network_flags
@click.option("--algorithm", multiple=True, metavar="module:Class", help="Your own, beside the built-in ones.")
@option_flags
@click.option(
    "--interface",
    type=click.Choice(["fabric", "switch"]),
    default="fabric",
    show_default=True,
    help="Compare the fabric's algorithms, or builds of the AXI4-Stream switch.",
)
@click.option("--depth", type=int, multiple=True, help="switch: a queue depth to try. Repeatable.  [default: three]")
@max_frame_flag
@width_flag
@traffic_flags
@common_flags
def command(trace: str, as_json: bool, **flags: Any) -> None:
    """Run every algorithm that applies, beside the bound.

    TRACE is a traffic file of any supported kind, or - for standard input. An algorithm's flag goes to each
    algorithm that takes it. With --interface switch, set builds and depths of the switch side by side instead.
    """
    from gridbar.sim.running.compare import compare, gather

    if flags["interface"] == "switch":
        return compare_switches(trace, flags, as_json)
    if flags["depth"] or flags["max_frame"] is not None:
        raise click.UsageError("--depth and --max-frame size the switch; add --interface switch, or leave them out")
    network = network_from(flags)
    traffic = trace_from(trace, flags, network)
    with progress("Comparing", 1) as show:
        requests = gather(traffic.batches(), flags["ignore_deadlines"])
        result = compare(network, requests, options_from(flags), flags["algorithm"], show)
    if as_json:
        print_json(result | {"notes": result["notes"] + traffic.notes, "trace": traffic.summary()})
        return
    print_trace_summary(traffic)
    rows = [_cells(row) for row in sorted(result["algorithms"], key=lambda row: -row["delivered"])]
    rows += [_unfair_cells(row, result["bound"]) for row in result["algorithms"] if row["fairness"]]
    bounds = "bound", result["bound"], None, None, None, None, _percent(result.get("worst_source_bound"))
    title = "{requests:,} requests on {network}, B = {buffer}, c = {capacity}".format(**result)
    print_table([bounds, *rows], _HEADINGS, title)
    print_notes([f"Left out {name}: {why}" for name, why in result["skipped"].items()] + result["notes"])
