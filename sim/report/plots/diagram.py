"""The untilted space-time diagram as a plot to save. diagram.js draws the same in the page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gridbar.controller.model.network import WAIT
from gridbar.controller.support.columns import Array

from ...running.outcomes import Fate, Outcome
from ..sample import runs_of
from .plotting import GREY, INK, OUTCOME_COLOURS, PATH_COLOURS, chart, legend_above, whole_ticks
from .spacetime import Run, SpaceTime, View

SKETCH_COLOUR = "#f2b63238"  # see-through, so that a sketch edge darkens with its load
LATEST_PLAIN_COLUMN = 100_000  # later ones are counted from the left edge
_CHAMFER = 0.16


def _corners(spacetime: SpaceTime, runs: list[Run], lanes: list[int], origin: int) -> Array:
    """A path's start, bends and end, each run moved aside into its lane."""
    last = runs[-1]
    points = np.array([(run.column - origin, run.row) for run in (*runs, last)], dtype=float)
    points[-1, int(not last.waits)] += last.length
    for at, (run, lane) in enumerate(zip(runs, lanes, strict=True)):
        points[at : at + 2, int(run.waits)] += spacetime.offset(run, lane)
    return points


def _chamfered(corners: Array) -> Array:
    """With its corners cut, so that two paths that bend at one vertex do not look like a crossing."""
    cuts = _CHAMFER * np.sign(np.diff(corners, axis=0))
    bends = np.stack([corners[1:-1] - cuts[:-1], corners[1:-1] + cuts[1:]], axis=1).reshape(-1, 2)
    return np.vstack([corners[0], bends, corners[-1]])


def _sketch_path(packet: Fate, tiling: tuple[int, int, int, int], origin: int) -> Array:
    height, length, row_shift, column_shift = tiling
    column, row = packet.time - packet.src, packet.src
    corner = column - (column - column_shift) % length - origin, row - (row - row_shift) % height
    centre = corner[0] + (length - 1) / 2, corner[1] + (height - 1) / 2
    strides = [(count * length, 0) if move == WAIT else (0, count * height) for move, count in runs_of(packet.sketch)]
    return np.cumsum([centre, *strides], axis=0)


def _draw_tiles(axes: Axes, spacetime: SpaceTime, view: View, origin: int) -> None:
    assert spacetime.tiling
    height, length, row_shift, column_shift = spacetime.tiling
    rows, columns = range(view.bottom, view.bottom + view.rows + 1), range(view.left, view.left + view.columns + 1)
    for halves, style, label in [(0, "-", "tile"), (1, ":", "quadrant")][: 1 + spacetime.has_quadrants]:
        xs = [column - origin - 0.5 for column in columns if (column - column_shift) % length == halves * length // 2]
        ys = [row - 0.5 for row in rows if (row - row_shift) % height == halves * height // 2]
        look: dict[str, Any] = {"colors": GREY, "linestyles": style, "linewidths": 0.8, "zorder": 1}
        axes.vlines(xs, *axes.get_ylim(), label=label, **look)
        axes.hlines(ys, *axes.get_xlim(), **look)


def _mark(axes: Axes, points: list[tuple[float, float]], marker: str, size: float, colour: str, label: str) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    if shown := sorted({(x, y) for x, y in points if left <= x <= right and bottom <= y <= top}):
        fill = "none" if marker == "D" else colour
        layer = 1.5 if label == "rejected" else 4
        axes.plot(
            *zip(*shown, strict=True),
            marker,
            ms=size,
            mec=colour,
            mfc=fill,
            mew=size / 10 + 0.5,
            label=label,
            zorder=layer,
        )


def space_time_diagram(spacetime: SpaceTime, horizon: int | None) -> Figure:
    view = spacetime.first_view()
    origin = view.left if view.left > LATEST_PLAIN_COLUMN else 0
    x_label = "step − node" + (f" − {origin:,}" if origin else "") + "   (a wait goes right)"
    figure, axes = chart(x_label, "node   (a link goes up)", (11, 1.1 + max(1.6, 10.2 * view.rows / view.columns)))
    left, right = view.left - origin - 0.5, view.left - origin + view.columns - 0.5
    axes.set(xlim=(left, right), ylim=(view.bottom - 0.5, view.bottom + view.rows - 0.5))
    axes.grid(False)
    if spacetime.tiling:
        _draw_tiles(axes, spacetime, view, origin)
    paths, colours, sketches = [], [], []
    knees: list[tuple[float, float]] = []
    ends: dict[int, list[tuple[float, float]]] = {Outcome.DELIVERED: [], Outcome.REJECTED: [], Outcome.DROPPED: []}
    for packet, runs, lanes, bends in zip(
        spacetime.packets, spacetime.runs, spacetime.lanes, spacetime.knees, strict=True
    ):
        column = packet.time - packet.src - origin
        if column > right or column + sum(run.length for run in runs if run.waits) < left:
            continue
        if not runs:
            ends[packet.outcome].append((column, packet.src))
            continue
        corners = _corners(spacetime, runs, lanes, origin)
        paths.append(_chamfered(corners))
        colours.append(PATH_COLOURS[len(paths) % len(PATH_COLOURS)])
        ends[packet.outcome].append(tuple(corners[-1]))
        knees += [(runs[at].column - origin, runs[at].row) for at in bends]
        if packet.sketch and spacetime.tiling:
            sketches.append(_sketch_path(packet, spacetime.tiling, origin))
    if sketches:
        axes.add_collection(LineCollection(sketches, colors=SKETCH_COLOUR, linewidths=7, label="sketch path", zorder=0))
    if paths:
        axes.add_collection(LineCollection(paths, colors=colours, linewidths=1.3, label="detailed path"))
        starts = np.array([path[0] for path in paths])
        axes.scatter(starts[:, 0], starts[:, 1], s=9, c=colours, linewidths=0, zorder=3)
    _mark(axes, knees, "D", 8, INK, "knock-knee")
    _mark(axes, ends[Outcome.DELIVERED], "^", 2.5, INK, "delivered")
    _mark(axes, ends[Outcome.DROPPED], "x", 5.5, OUTCOME_COLOURS[Outcome.DROPPED], "dropped")
    _mark(axes, ends[Outcome.REJECTED], "+", 3, OUTCOME_COLOURS[Outcome.REJECTED], "rejected")
    if horizon is not None and horizon - view.bottom - view.rows - origin < right:
        rows = np.array(axes.get_ylim())
        axes.fill_betweenx(rows, horizon - origin - 0.5 - rows, right, color=GREY, alpha=0.2, label="sample only")
    whole_ticks(axes.xaxis, 10)
    whole_ticks(axes.yaxis)
    legend_above(axes)
    return figure
