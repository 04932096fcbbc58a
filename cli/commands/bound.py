"""`gridbar bound`."""

from contextlib import ExitStack
from typing import Any

import click

from ..display import print_json, print_notes, print_table, progress
from ..flags.common import (
    common_flags,
    ignore_deadlines_flag,
    network_flags,
    network_from,
    refuse_clashes,
    seed_flag,
    source_queue_flag,
)
from ..flags.traffic import print_trace_summary, trace_from, traffic_flags


def _print_result(result: dict[str, Any]) -> None:
    rows = [("requests", result["requests"], ""), ("bound", result["bound"], "no schedule delivers more")]
    if "delivered" in result:
        rows.append(("schedule", result["delivered"], "the optimum" if result["optimal"] else "the best found in time"))
    if result.get("share") is not None:
        rows.append(("share", f"{result['share']:.1%}", "no schedule gives every source more of its requests"))
    print_table(rows, title="Offline on {network}, B = {buffer}, c = {capacity}".format(**result))
    print_notes(result["notes"])


@click.command("bound")
@click.argument("trace")
@network_flags
@click.option(
    "--max-wait", type=int, help="Steps that a packet may wait in all.  [default: 32; with a deadline, up to 128]"
)
@source_queue_flag
@ignore_deadlines_flag
@click.option("--fair", is_flag=True, help="Also bound the share of its own requests that the worst source can get.")
@click.option("--exact", is_flag=True, help="Find the optimum itself, as an integer program. For small cases.")
@click.option("--time-limit", type=float, default=60, show_default=True, metavar="S", help="Seconds for its solver.")
@click.option("--outcomes", metavar="F.csv", help="Write the schedule that --exact found.")
@seed_flag
@traffic_flags
@common_flags
def command(trace: str, exact: bool, outcomes: str | None, as_json: bool, **flags: Any) -> None:
    """Bound what any schedule delivers, even one that knows the future.

    TRACE is a traffic file of any supported kind, or - for standard input.
    """
    if outcomes and not exact:
        raise click.UsageError("a bound is no schedule; add --exact to write --outcomes")
    refuse_clashes({"the trace": trace, "--outcomes": outcomes})

    from gridbar.controller.offline.dual import upper_bound
    from gridbar.controller.offline.fair import fair_bound
    from gridbar.controller.offline.problem import Problem
    from gridbar.sim.running.compare import describe, gather, outcomes_of
    from gridbar.sim.running.outcomes import outcomes_writer

    network = network_from(flags)
    traffic = trace_from(trace, flags, network)
    with ExitStack() as stack:
        show = stack.enter_context(progress("Bounding", 1))
        write = stack.enter_context(outcomes_writer(outcomes)) if outcomes else None
        requests = gather(traffic.batches(), flags["ignore_deadlines"])
        problem = Problem(network, requests, flags["max_wait"], source_queue=flags["source_queue"])
        result = describe(network, requests)
        result |= {"max_wait": problem.assumed_wait, "notes": problem.notes()}
        if exact:
            from gridbar.controller.offline.exact import solve

            solution = solve(problem, flags["time_limit"], show)
            delivered = int(solution.delivered.sum())
            result |= {"bound": solution.bound, "delivered": delivered, "optimal": delivered == solution.bound}
            if not result["optimal"]:
                result["notes"].append("The optimum lies between the schedule and the bound; raise --time-limit.")
            if write:
                write(outcomes_of(requests, solution))
        else:
            result["bound"] = upper_bound(problem, show)
        if flags["fair"]:
            result["share"] = fair_bound(problem, show)
    if as_json:
        print_json(result | {"notes": result["notes"] + traffic.notes, "trace": traffic.summary()})
    else:
        print_trace_summary(traffic)
        _print_result(result)
