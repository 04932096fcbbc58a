# amaranth: UnusedElaboratable=no
"""What `run`, `compare` and `streams --check` do with an AXI4-Stream block."""

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from .display import print_json, print_notes, print_table, progress, typed_command
from .flags.common import Flags, is_default, refuse_clashes
from .flags.switch import refuse_fabric_flags, shape_from
from .flags.traffic import frames_from, print_trace_summary

if TYPE_CHECKING:
    from gridbar.controller.streams import Promise, Schedule, SwitchSchedule
    from gridbar.hdl.axis.wrapper import Block
    from gridbar.sim.running.blocks.promises import Seen

_FABRIC_ONLY = ("check", "simulator", "port", "baud", "outcomes", "vcd", "plots")
_MOST_PAIRS_SHOWN = 64


def _title(summary: dict[str, Any]) -> str:
    shape = "{inputs}x{outputs}, {width} bits".format(**summary)
    if summary["interface"] == "axis":
        return f"The table-driven block, {shape}, {summary['slots']:,} slots, depth {summary['depth']:,}"
    return f"The switch, {shape}, {summary['queues']} queues" + f" of depth {summary['depth']:,}" * bool(
        summary["depth"]
    )


def _print_replay(summary: dict[str, Any]) -> None:
    latency = summary["latency"]
    rows: list[tuple[object, ...]] = [("frames", summary["requests"], f"{summary['beats']:,} beats delivered")]
    rows += [("dropped", summary["dropped"], "too long, or with no route" * bool(summary["dropped"]))]
    rows += [("late", summary["late"], "delivered after their deadline")] * bool(summary["late"])
    rows += [("throughput", summary["throughput"], f"beats a cycle at all ports, over {summary['cycles']:,} cycles")]
    if summary["delivered"]:
        rows.append(("latency", latency["p50"], f"cycles at p50; p99 {latency['p99']:,}, max {latency['max']:,}"))
    print_table(rows, title=_title(summary))
    worst_first = sorted(summary["pairs"], key=lambda row: -(row["latency"]["max"] or 0))
    shown = sorted(worst_first[:_MOST_PAIRS_SHOWN], key=lambda row: (row["src"], row["dst"]))
    cells = [
        (
            *(row[name] for name in ("src", "dst", "frames", "dropped", "throughput")),
            *row["latency"].values(),
            row["queue_depth"],
        )
        for row in shown
    ]
    headings = ("src", "dst", "frames", "dropped", "beats/cycle", "mean latency", "max", "max inside", "queue depth")
    print_table(cells, headings, "Each pair")
    if len(shown) < len(worst_first):
        print_notes(
            [f"These are the {len(shown)} slowest of {len(worst_first):,} pairs; --json and --report have all."]
        )


def run_block(block: "Block", trace: str, flags: Flags, as_json: bool) -> None:
    from gridbar.controller import InputError, Network
    from gridbar.controller.support.files import whole_file
    from gridbar.hdl.axis import StreamSwitch
    from gridbar.sim.running.blocks.replay import replay

    unused = [name for name in _FABRIC_ONLY if flags[name]]
    if not is_default("backend") and flags["backend"] != "rtl":
        unused.append("backend")
    if unused:
        raise InputError(f"a block's trace is replayed on its Verilog, under Verilator; leave --{unused[0]} out")
    refuse_clashes({"the trace": trace, "--report": flags["report"], "--schedule": flags["schedule"]})
    ports = Network.crossbar(len(block.inputs), len(block.outputs))
    network = ports if isinstance(block, StreamSwitch) else block.schedule.network
    traffic = frames_from(trace, flags, network)
    with whole_file(flags["report"]) if flags["report"] else nullcontext() as page, progress("Simulating", 1) as show:
        summary = replay(block, traffic.frames(), lambda: show(traffic.fraction_read or 0))
        if page:
            from gridbar.sim.report.blocks.page import block_page

            page.write_text(block_page(summary, _title(summary), traffic, flags["seed"], typed_command()), "utf-8")
    if as_json:
        print_json(summary | {"backend": "rtl", "notes": traffic.notes, "trace": traffic.summary()})
    else:
        print_trace_summary(traffic)
        _print_replay(summary)


def compare_switches(trace: str, flags: Flags, as_json: bool) -> None:
    from gridbar.sim.running.blocks.sizing import builds, compare_builds

    refuse_fabric_flags(flags)
    shape = shape_from(flags["network"])
    switches, traffic = (
        builds(shape, flags["width"], flags["max_frame"], flags["depth"]),
        frames_from(trace, flags, shape),
    )
    with progress("Simulating", 1) as show:
        rows = list(compare_builds(switches, list(traffic.frames()), show))
    if as_json:
        print_json({"network": str(shape), "builds": rows, "notes": traffic.notes, "trace": traffic.summary()})
        return
    print_trace_summary(traffic)
    before, after = ("queues", "depth", "queue_beats", "throughput"), ("queue_depth", "dropped", "late")
    cells = [(*map(row.get, before), *row["latency"].values(), *map(row.get, after)) for row in rows]
    headings = "--queues", "--depth", "beats of RAM", "beats/cycle", "p50", "p99", "max", "fullest", "dropped", "late"
    print_table(cells, headings, f"{rows[0]['requests']:,} frames on {shape}; latencies in cycles")


def check_streams(schedule: "Schedule | SwitchSchedule", answers: list["Promise"], width: int) -> list["Seen | None"]:
    """What each answer's stream met with on the block that `export --schedule` builds; None if it was refused."""
    from gridbar.controller.streams import Schedule
    from gridbar.hdl.axis import StreamCrossbar, StreamSwitch
    from gridbar.sim.running.blocks.promises import check_promises

    admitted = [answer for answer in answers if answer.admitted]
    if not admitted:
        return [None] * len(answers)
    network, width = schedule.network, schedule.width or width
    block: Block
    if isinstance(schedule, Schedule):
        block = StreamCrossbar(schedule, width=width, control=False)
    else:
        block = StreamSwitch(network.inputs, network.outputs, width=width, schedule=schedule)
    with progress("Simulating", 1) as show:
        seen = iter(check_promises(block, admitted, progress=show))
    return [next(seen) if answer.admitted else None for answer in answers]
