"""`gridbar run`."""

from contextlib import ExitStack
from itertools import chain
from typing import Any

import click

from ..blocks import run_block
from ..display import print_json, print_notes, print_table, progress, typed_command
from ..flags.axis import axis_flags, block_from
from ..flags.common import algorithm_flags, common_flags, controller_from, network_flags, refuse_clashes, width_flag
from ..flags.traffic import print_trace_summary, trace_from, traffic_flags


def _losses(summary: dict[str, Any], outcome: str) -> list[tuple[str, int, str]]:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in summary[f"{outcome}_by_reason"].items())
    return [(outcome, summary[outcome], reasons)]


def _print_summary(summary: dict[str, Any]) -> None:
    requests, latency, worst = summary["requests"], summary["latency"], summary["worst_source"]
    rows: list[tuple[object, ...]] = [("requests", requests, "")]
    rows += [("delivered", summary["delivered"], f"{summary['delivered'] / requests:.1%}" if requests else "")]
    rows += _losses(summary, "rejected") + _losses(summary, "dropped")
    if summary["delivered"]:
        rows.append(("latency", latency["p50"], f"steps at p50; p99 {latency['p99']:,}, max {latency['max']:,}"))
    if worst:
        rows.append(("worst source", worst["src"], f"{worst['share']:.1%} of its requests delivered"))
    title = "{algorithm} on {network}, B = {buffer}, c = {capacity}, back end {backend}".format(**summary)
    print_table(rows, title=title)
    if len(summary["funnel"]) > 2:
        print_table(summary["funnel"].items(), title="Funnel")
    print_table([("header bits", summary["header_bits"]), *summary["parameters"].items()], title="Parameters")
    if summary["checked"]:
        where = {"registers": "in every register at every step", "exits": "at every delivery and drop"}
        click.echo(f"The hardware matched the model {where[summary['checked']]}, payloads included.")
    print_notes(summary["notes"])


@click.command("run")
@click.argument("trace")
@network_flags
@algorithm_flags
@click.option(
    "--backend",
    type=click.Choice(["model", "rtl", "cocotb", "board"]),
    default="model",
    show_default=True,
    help="Where the packets travel. Hardware is compared with the model.",
)
@width_flag
@click.option(
    "--check",
    type=click.Choice(["registers", "exits"]),
    help="Compare every register, or only deliveries and drops.  [default: registers; exits on a board]",
)
@click.option("--simulator", type=click.Choice(["verilator", "icarus"]), help="For cocotb.  [default: verilator]")
@click.option("--port", metavar="DEVICE", help="The board's serial port, or a pyserial URL.")
@click.option("--baud", type=int, help="The board's baud rate, if it was built with another than the default.")
@click.option("--outcomes", metavar="F.csv", help="Write each request's fate and moves.")
@click.option("--vcd", metavar="F.vcd", help="Write waves (rtl and cocotb).")
@click.option("--report", metavar="F.html", help="Write a page of plots, with a replay and each packet's path.")
@click.option("--plots", metavar="DIR", help="Save the report's plots in this folder, as SVG and as PNG.")
@axis_flags
@traffic_flags
@common_flags
def command(trace: str, as_json: bool, **flags: Any) -> None:
    """Route a trace through the controller and a fabric.

    TRACE is a traffic file of any supported kind, or - for standard input. With --interface switch or axis, its rows
    are sent as frames through that block's Verilog.
    """
    from gridbar.sim import open_fabric
    from gridbar.sim.running.outcomes import outcomes_writer
    from gridbar.sim.running.runner import Run

    if (block := block_from(flags)) is not None:
        return run_block(block, trace, flags, as_json)
    controller, backend = controller_from(flags), flags["backend"]
    refuse_clashes({"the trace": trace} | {f"--{name}": flags[name] for name in ("outcomes", "vcd", "report", "plots")})
    traffic = trace_from(trace, flags, controller.network)
    checked = None if backend == "model" else flags["check"] or ("exits" if backend == "board" else "registers")
    settings = {name: flags[name] for name in ("width", "vcd", "simulator", "port", "baud")}
    with ExitStack() as stack:
        show = stack.enter_context(progress("Routing", 1))
        sinks = [stack.enter_context(outcomes_writer(flags["outcomes"]))] if flags["outcomes"] else []
        if reports := flags["report"] or flags["plots"]:
            from gridbar.sim.report import open_report

            report = stack.enter_context(open_report(controller, flags["report"], flags["plots"]))
            sinks.append(report.add)
        batches = traffic.batches()
        first = next(batches, None)  # so that a bad file is refused before a long build
        fabric = stack.enter_context(open_fabric(controller.switch, backend, watch=checked == "registers", **settings))
        run = Run(controller, fabric if checked else None, paths=bool(sinks))
        for outcomes in run.route(chain([] if first is None else [first], batches)):
            for sink in sinks:
                sink(outcomes)
            show(traffic.fraction_read or 0)
        if reports:
            report.write(run.summary, traffic, backend, typed_command())
    summary: dict[str, Any] = run.summary.as_dict() | {"backend": backend, "checked": checked}
    if as_json:
        print_json(summary | {"notes": summary["notes"] + traffic.notes, "trace": traffic.summary()})
    else:
        print_trace_summary(traffic)
        _print_summary(summary)
