"""Throughput over time, the distribution of latency, and each source's share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gridbar.controller.support.numbers import short_number

from ...running.outcomes import OUTCOMES, Outcome
from ...running.summary import Summary
from ..names import port_label
from ..tallies import OFFERED, Timeline
from .plotting import FAINT, INK, OUTCOME_COLOURS, chart, legend_above, whole_ticks

_MOST_LATENCY_BARS = 100
_MOST_SOURCE_BARS = 128
_MOST_SOURCE_LABELS = 32
_MOST_VECTOR_DOTS = 1_024


def throughput_chart(timeline: Timeline) -> Figure:
    # Floats cannot tell late steps apart, nor can a reader, so those are counted from the first.
    origin = timeline.first if timeline.first > 100 * timeline.steps else 0
    edges = timeline.edges()
    averaged = f" (each bar is the mean of {short_number(timeline.width)})" if timeline.width > 1 else ""
    figure, axes = chart((f"steps after {origin:,}" if origin else "step") + averaged, "packets a step, stacked")
    rates, places = timeline.counts / np.diff(edges), [float(edge - origin) for edge in edges]
    stacked = np.zeros(len(places) - 1)
    for outcome, opacity in ((Outcome.DELIVERED, 1), (Outcome.DROPPED, 0.7), (Outcome.REJECTED, 0.4)):
        if rates[outcome].any():
            look: dict[str, Any] = {"color": OUTCOME_COLOURS[outcome], "alpha": opacity, "label": OUTCOMES[outcome]}
            axes.stairs(stacked + rates[outcome], places, baseline=stacked, fill=True, **look)
            stacked = stacked + rates[outcome]
    axes.stairs(rates[OFFERED], places, baseline=None, color=INK, linewidth=0.9, label="offered")
    axes.set(xlim=(places[0], places[-1]), ylim=(0, 1.05 * max(stacked.max(), rates.max())))
    whole_ticks(axes.xaxis, 5)
    axes.yaxis.set_major_formatter(lambda value, _: short_number(value))
    legend_above(axes)
    return figure


def latency_chart(summary: Summary) -> Figure:
    steps, counts = np.array(sorted(summary.latencies.items())).T
    width = int(steps[-1] - steps[0]) // _MOST_LATENCY_BARS + 1
    heights = np.bincount((steps - steps[0]) // width, weights=counts)
    centres = steps[0] + width * np.arange(len(heights)) + (width - 1) / 2
    figure, axes = chart("latency in steps" + (f", {width:,} to a bar" if width > 1 else ""), "packets delivered")
    axes.bar(centres, heights, 0.85 * width, color=OUTCOME_COLOURS[Outcome.DELIVERED])
    latency = summary.as_dict()["latency"]
    for name, style in (("p50", "-"), ("p99", "--"), ("max", ":")):
        axes.axvline(latency[name], color=INK, linestyle=style, linewidth=1, label=f"{name} = {latency[name]:,}")
    margin = max(width, (8 - len(heights)) / 2)
    axes.set_xlim(max(-0.6 * width, centres[0] - margin), centres[-1] + margin)
    whole_ticks(axes.xaxis)
    whole_ticks(axes.yaxis)
    legend_above(axes)
    return figure


def sources_chart(summary: Summary, names: Mapping[int, str]) -> Figure:
    offered, delivered = summary.offered_by_source, summary.delivered_by_source
    sources = np.flatnonzero(offered)
    shares, colour = delivered[sources] / offered[sources], OUTCOME_COLOURS[Outcome.DELIVERED]
    labelled = len(sources) <= (_MOST_SOURCE_LABELS if names else _MOST_SOURCE_LABELS // 2)
    figure, axes = chart("source", "share delivered", (4.9, 4.2 if labelled and names else 2.8))
    places = np.arange(len(sources)) if labelled else sources
    if labelled or sources[-1] - sources[0] < _MOST_SOURCE_BARS:
        axes.bar(places, 1, color=FAINT, label="lost")  # which also tells a starved source from a silent one
        axes.bar(places, shares, color=colour, label="delivered")
    else:
        axes.plot(places, shares, ".", markersize=3, color=colour, rasterized=len(sources) > _MOST_VECTOR_DOTS)
    overall = delivered.sum() / offered.sum()
    axes.axhline(overall, color=INK, linestyle="--", linewidth=1.2, label=f"all sources: {overall:.1%}")
    if labelled:
        axes.set_xticks(places, [port_label(port, names) for port in sources.tolist()], rotation=90 * bool(names))
        axes.set_xlim(-0.7, max(len(sources), 4) - 0.3)
    else:
        whole_ticks(axes.xaxis, 8)
    axes.set_ylim(-0.02, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend_above(axes)
    return figure
