"""The ratio to the bound against the size of the network, beside the proven rates of growth."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gridbar.controller.support.numbers import short_number

from ...growth import Experiment, Result
from ..names import clipped, visible
from .plotting import plot_style, render

# The local rules often deliver the same, so one's markers are hollow and larger.
_LOOKS: dict[str, dict] = {
    "greedy": {"color": "#d1293d", "marker": "s", "markersize": 8, "markerfacecolor": "none"},
    "nearest-to-go": {"color": "#c98a00", "marker": "o"},
    "deterministic": {"color": "#7c5cc4", "marker": "D"},
    "randomized": {"color": "#0f9d8a", "marker": "^"},
    "ipp": {"color": "#0f9d8a", "marker": "v"},
    "reserve": {"color": "#1769aa", "marker": "x"},
}
_OTHER_LOOKS = [{"color": "#1f2933", "marker": marker} for marker in "*P<>"]
_KEY = "Solid: measured. Dotted: the proven worst-case rate,\ndrawn through the first point.\n"


def _panel(axes: Axes, experiment: Experiment, results: Sequence[Result]) -> None:
    others = cycle(_OTHER_LOOKS)
    for algorithm in dict.fromkeys(result.algorithm for result in results):
        points = [(each.nodes, each.ratio) for each in results if each.algorithm == algorithm and each.ratio]
        look, rate = _LOOKS.get(algorithm) or next(others), experiment.rates.get(algorithm)
        label = clipped(visible(algorithm), 36) + (f": {rate.words}" if rate else "")
        nodes, ratios = np.array(points).reshape(-1, 2).T
        axes.plot(nodes, ratios, label=label if points else f"{label} (delivers nothing)", **{"markersize": 5} | look)
        if rate and points:
            between = np.geomspace(nodes[0], nodes[-1], 40)
            proved = [ratios[0] * rate.at(count) / rate.at(nodes[0]) for count in between]
            axes.plot(between, proved, ":", color=look["color"], linewidth=1.2)
    axes.set_xscale("log", base=2)
    axes.set(yscale="log", ylim=(0.85, 1.6 * max(result.ratio or 1 for result in results)))
    axes.set(xlabel="n, the number of nodes", ylabel="bound ÷ delivered (1 is best)")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: short_number(value))
        axis.set_minor_formatter(NullFormatter())
    axes.grid()
    axes.set_title(experiment.title, fontweight="bold")
    axes.legend(loc="upper center", bbox_to_anchor=(0.46, -0.2), ncols=2, columnspacing=1)


def plot_growth(measured: Sequence[tuple[Experiment, Sequence[Result]]], kind: str) -> bytes:
    """A panel for each experiment, one above the other, as a file of `kind`."""
    with plot_style():
        figure = Figure(figsize=(5.8, 0.4 + 4 * len(measured)))
        figure.set_layout_engine("constrained", hspace=0.07)
        figure.suptitle(_KEY, size=10)
        for axes, panel in zip(figure.subplots(len(measured), squeeze=False)[:, 0], measured, strict=True):
            _panel(axes, *panel)
        return render(figure, kind)
