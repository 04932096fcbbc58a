"""`gridbar sweep`."""

import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..display import print_json, print_table, progress
from ..flags.common import (
    Command,
    common_flags,
    network_flags,
    network_from,
    option_flags,
    options_from,
    refuse_clashes,
)
from ..flags.traffic import pattern_flags, pattern_options_from

if TYPE_CHECKING:
    from gridbar.sim.sweep import Point, Sweep

_MOST_LOADS_IN_A_RANGE = 1_000
_NUMBER = re.compile(r"[0-9]{1,9}(\.[0-9]{0,20})?|\.[0-9]{1,20}|[0-9](\.[0-9]{1,20})?e-[0-9]{1,2}")


def _list_flag(name: str, item: str, default: str, help: str) -> Callable[[Command], Command]:
    """`--name` or `--names`, repeated or with commas."""
    spellings = f"--{name}", f"--{name}s", f"{name}s"
    return click.option(
        *spellings, multiple=True, default=[default], show_default=True, metavar=f"{item},...", help=help
    )


def _items(values: Iterable[str]) -> list[str]:
    return [item.strip() for value in values for item in value.split(",") if item.strip()]


def _loads(item: str) -> list[float]:
    """A number, or FIRST:LAST:STEP, stepped exactly so that no load comes out as 0.30000000000000004."""
    words = [word.strip() for word in item.split(":")]
    if len(words) not in (1, 3) or not all(_NUMBER.fullmatch(word) and Fraction(word) for word in words):
        raise click.UsageError(
            f"--load {item!r}: write numbers above 0 with a decimal point, as 0.2,0.5, or FIRST:LAST:STEP, as 0.1:1:0.1"
        )
    first, last, step = map(Fraction, words * (3 // len(words)))
    count = (last - first) // step + 1
    if not 1 <= count <= _MOST_LOADS_IN_A_RANGE:
        raise click.UsageError(f"--load {item!r}: a range must rise, and hold at most {_MOST_LOADS_IN_A_RANGE:,} loads")
    return [float(first + at * step) for at in range(count)]


def _run(sweep: "Sweep", flags: dict[str, Any], output: str | None, show: Callable[[int], None]) -> "list[Point]":
    from gridbar.controller import ToolError
    from gridbar.hdl.tools.cache import cache_root

    is_a_file = output and (Path(output).is_file() or not Path(output).exists())  # and no pipe
    keep_in = Path(str(output)).parent if is_a_file else cache_root()
    try:
        return sweep.run(jobs=flags["jobs"], scheduler=flags["scheduler"], progress=show, keep_in=keep_in)
    except (ToolError, KeyboardInterrupt) as error:
        if notes := getattr(error, "__notes__", None):
            raise ToolError("; ".join([str(error) or "interrupted", *notes])) from None
        raise


@click.command("sweep")
@click.argument("pattern")
@network_flags
@_list_flag("algorithm", "NAME", "reserve,nearest-to-go,greedy", "The algorithms to compare; your own as module:Class.")
@_list_flag("load", "L", "0.1:1:0.1", "Packets that a source offers in a step: numbers, or FIRST:LAST:STEP.")
@click.option("--seeds", type=click.IntRange(1, 100_000), default=3, show_default=True, help="Seeds, from --seed up.")
@pattern_flags
@option_flags
@click.option("-o", "--output", metavar="F.csv", help="Write a row for each algorithm, load and seed.")
@click.option("--plot", metavar="F.svg", help="Plot the means over the seeds, as SVG or PNG.")
@click.option("--jobs", type=int, default=1, show_default=True, help="Processes to run at once.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://HOST:8786.")
@common_flags
def command(pattern: str, output: str | None, plot: str | None, as_json: bool, **flags: Any) -> None:
    """Measure throughput and latency against offered load.

    PATTERN is one of those of `gridbar generate`. An algorithm's flag goes to each algorithm that takes it.
    """
    loads = [load for item in _items(flags["loads"]) for load in _loads(item)]
    kind = Path(plot or "").suffix.lower().lstrip(".")
    if plot and kind not in ("svg", "png"):
        raise click.UsageError(f"--plot {plot}: end the name in .svg or .png")
    refuse_clashes({"--output": output, "--plot": plot})

    from gridbar.controller.support.files import whole_file
    from gridbar.sim.sweep import DEFAULT_STEPS, Sweep, means_over_seeds, write_points

    network, options, traffic = network_from(flags), options_from(flags), pattern_options_from(flags)
    first_seed, steps = options.pop("seed"), traffic.pop("steps", DEFAULT_STEPS)
    algorithms, seeds = _items(flags["algorithms"]), range(first_seed, first_seed + flags["seeds"])
    sweep = Sweep(pattern, network, algorithms, loads, seeds, steps=steps, pattern_options=traffic, options=options)
    title = (
        f"{pattern} on {network}, B = {network.buffer}, c = {network.capacity}; "
        f"{steps:,} steps, {f'means of {len(seeds):,} seeds' if len(seeds) > 1 else 'one seed'}"
    )
    with ExitStack() as stack:
        table, picture = (stack.enter_context(whole_file(path)) if path else None for path in (output, plot))
        with progress("Sweeping", len(sweep)) as show:
            points = _run(sweep, flags, output, show)
        means = means_over_seeds(points)
        if table:
            write_points(table, points)
        if picture:
            from gridbar.sim.report.plots.curves import plot_sweep

            picture.write_bytes(plot_sweep(means, title, kind))
    if as_json:
        setting = {"pattern": pattern, "network": str(network), "buffer": network.buffer, "capacity": network.capacity}
        print_json(setting | {"steps": steps, "points": [point._asdict() for point in points]})
    else:
        rows = [(*mean[:4], mean.latency_mean, mean.latency_p99) for mean in means]
        print_table(rows, ("algorithm", "load", "offered", "throughput", "latency", "p99"), title)
