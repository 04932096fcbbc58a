"""A sweep's plot: throughput and latency against load."""

from collections.abc import Sequence
from itertools import cycle, groupby

import numpy as np
from matplotlib.figure import Figure

from ...sweep import Mean
from ..names import clipped, visible
from .plotting import GREY, plot_style, render

_COLOURS = ("#1769aa", "#d1293d", "#0f9d8a", "#c98a00", "#7c5cc4", "#52606d", "#b5569f")
_MARKERS = "os^Dv"


def plot_sweep(means: Sequence[Mean], title: str, kind: str) -> bytes:
    """The plot as a file of `kind`. A band spans the seeds' least and most throughput."""
    with plot_style():
        figure = Figure(figsize=(10, 4.2))
        figure.suptitle(visible(title), fontsize=11)
        rates, delays = figure.subplots(1, 2, sharex=True)
        offered = {mean.load: mean.offered for mean in means}
        lines, labels = rates.plot(list(offered), list(offered.values()), ":", color=GREY), ["offered"]
        curves = groupby(means, key=lambda mean: mean.algorithm)
        for (algorithm, curve), colour, marker in zip(curves, cycle(_COLOURS), cycle(_MARKERS), strict=False):
            loads, _, throughput, least, most, latency, p99 = np.array([mean[1:] for mean in curve], dtype=float).T
            look = {"color": colour, "marker": marker, "markersize": 4}
            rates.fill_between(loads, least, most, color=colour, alpha=0.18, linewidth=0)
            lines += rates.plot(loads, throughput, **look)
            labels.append(clipped(visible(algorithm), 40))
            delays.plot(loads, latency, **look)
            delays.plot(loads, p99, linestyle="--", linewidth=1, markerfacecolor="white", **look)
        rates.set(title="Throughput", ylabel="packets delivered, an endpoint a step")
        rates.set_ylim(0, 1.15 * max(mean.most_throughput for mean in means) or 1)
        delays.set(title="Latency of delivered packets: mean (solid), p99 (dashed)", ylabel="steps")
        delays.set_ylim(bottom=0)
        for axes in (rates, delays):
            axes.set_xlabel("load: packets offered, a source a step")
            axes.set_xlim(left=0)
            axes.grid()
        figure.legend(lines, labels, loc="outside lower center", ncols=min(len(lines), 5))
        return render(figure, kind)
