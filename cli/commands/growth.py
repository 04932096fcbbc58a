"""`gridbar growth`."""

from contextlib import ExitStack
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..display import print_json, print_table, progress
from ..flags.common import common_flags, seed_flag

if TYPE_CHECKING:
    from gridbar.sim.growth import Experiment, Result

_FEWEST_NODES = 16  # every experiment has a network this small


def _print(experiment: "Experiment", results: "list[Result]") -> None:
    rows = []
    for (nodes, bound), of_size in groupby(results, key=lambda result: (result.nodes, result.bound)):
        rows.append((nodes, bound, *(result.ratio and f"{result.ratio:.2f}" for result in of_size)))
    algorithms = dict.fromkeys(result.algorithm for result in results)
    print_table(rows, ("nodes", "bound", *algorithms), f"{experiment.title}: bound ÷ delivered")


@click.command("growth")
@click.option("-o", "--plot", metavar="F.svg", help="Plot the ratios, as SVG or PNG.")
@click.option("--most-nodes", type=click.IntRange(_FEWEST_NODES), metavar="N", help="Leave out larger networks.")
@click.option("--algorithm", multiple=True, metavar="module:Class", help="Your own, beside the built-in ones.")
@seed_flag
@common_flags
def command(plot: str | None, most_nodes: int | None, seed: int, as_json: bool, **flags: Any) -> None:
    """Measure how far each algorithm falls behind as networks grow.

    It runs the traffic that defeats the local rules, long-short on lines and merge on grids, and divides the upper
    bound by what each algorithm delivers. In full it takes a few minutes.
    """
    kind = Path(plot or "").suffix.lower().lstrip(".")
    if plot and kind not in ("svg", "png"):
        raise click.UsageError(f"--plot {plot}: end the name in .svg or .png")

    from gridbar.controller.algorithms import BUILT_IN
    from gridbar.controller.support.files import whole_file
    from gridbar.sim.growth import EXPERIMENTS

    own = [name for name in flags["algorithm"] if name not in BUILT_IN]
    measured: list[tuple[Experiment, list[Result]]] = [(experiment, []) for experiment in EXPERIMENTS]
    sizes = [(*pair, side) for pair in measured for side in pair[0].sides_up_to(most_nodes)]
    with ExitStack() as stack:
        picture = stack.enter_context(whole_file(plot)) if plot else None
        with progress("Measuring", len(sizes)) as show:
            for done, (experiment, results, side) in enumerate(sizes, 1):
                results += experiment.measure(side, list(dict.fromkeys([*experiment.rates, *own])), seed)
                show(done)
        if picture:
            from gridbar.sim.report.plots.growth import plot_growth

            picture.write_bytes(plot_growth(measured, kind))
    if as_json:
        points = [
            {"experiment": experiment.name, **result._asdict(), "ratio": result.ratio}
            for experiment, results in measured
            for result in results
        ]
        print_json({"seed": seed, "points": points})
    else:
        for pair in measured:
            _print(*pair)
