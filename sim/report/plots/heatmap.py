"""The load of every link and buffer, on the network."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gridbar.controller.model.network import AXES, Network
from gridbar.controller.support.columns import Array

from ..names import PortNames
from ..tallies import Loads
from .layout import DIRECTIONS, Label, Layout, lay_out
from .plotting import GREY, INK, whole_ticks

_MOST_DRAWN_NODES = 300  # a larger network is shown as an image for each kind of link
_MOST_DRAWN_UNITS = 34
_SQUARE = 0.19 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_ALIGNMENTS = {
    "left": (-0.35, 0, "right", "center", 0),
    "below": (0, -0.35, "center", "top", 0),
    "above": (0, 0.3, "center", "bottom", 0),
    "upright": (0, 0.3, "center", "bottom", 90),
}


def _arrow(direction: tuple[float, float]) -> Array:
    """The outline of a link that leaves the origin."""
    length = float(np.hypot(*direction))
    along = np.array(direction) / length
    start, tip, half = (0.24, 0.77, 0.11) if length == 1 else (0.29, length, 0.07)
    outline = [(start, -half), (tip - half, -half), (tip, 0), (tip - half, half), (start, half)]
    return np.array(outline) @ [along, (-along[1], along[0])]


def _write(axes: Axes, labels: list[Label]) -> None:
    for x, y, text, side in labels:
        right, up, across, down, rotation = _ALIGNMENTS[side]
        axes.text(x + right, y + up, text, ha=across, va=down, rotation=rotation, fontsize=8.5, color=INK)


def _drawing(network: Network, layout: Layout, values: Array, colours: ScalarMappable) -> Figure:
    width, height = layout.positions.max(axis=0) + 1
    unit = min(0.62, 8.5 / (width + 1), 6.5 / (height + 1))
    names = 0.07 * max((len(label.text) for label in layout.labels if label.side == "upright"), default=0)
    figure = Figure(figsize=(max(3.6, unit * (width + 1) + 0.6 + names), unit * (height + 0.6) + 1.1 + names))
    axes = figure.add_subplot(xlim=(-1.1, width + 0.1), ylim=(-0.8, height - 0.2), aspect="equal")
    axes.set_axis_off()
    if network.wraps:
        axes.set_title(
            "The last link along each axis leads\nback to the first node.", fontsize=8.5, color=GREY, loc="center"
        )
    for move, shape in enumerate([*map(_arrow, DIRECTIONS[: network.dimensions]), _SQUARE]):
        exists = ~np.isnan(values[:, move]) | (shape is _SQUARE)
        faces = colours.to_rgba(values[exists, move])
        outlines = layout.positions[exists, None] + shape
        axes.add_collection(PolyCollection(list(outlines), facecolors=faces, edgecolors=GREY, linewidths=0.4))
    if network.is_crossbar:
        for port in range(network.inputs):
            axes.plot([-0.7, -0.26], [port, port], color=GREY, linewidth=0.8)
    _write(axes, layout.labels)
    return figure


def _images(network: Network, layout: Layout, values: Array, colours: ScalarMappable) -> Figure:
    is_line = network.dimensions == 1
    x, y = (np.arange(network.nodes), np.zeros(network.nodes, dtype=int)) if is_line else layout.positions.T
    width, height = x.max() + 1, y.max() + 1
    moves = [move for move in range(network.dimensions + 1) if not np.isnan(values[:, move]).all()]
    columns = 1 if width > 3 * height else min(len(moves), 3 if len(moves) != 4 else 2)
    rows = -(-len(moves) // columns)
    figure = Figure(figsize=(10, 0.9 + rows * (0.7 + np.clip(8.5 / columns * height / width, 0.5, 4))))
    for panel, move in enumerate(moves, 1):
        axes = figure.add_subplot(rows, columns, panel)
        axes.set_title(f"{AXES[move]} links" if move < network.dimensions else "buffers")
        image = np.full((height, width), np.nan)
        image[y, x] = values[:, move]
        axes.imshow(image, colours.cmap, Normalize(*colours.get_clim()), origin="lower", interpolation="none")
        axes.set_aspect("equal" if 1 / 3 <= width / height <= 3 else "auto")
        whole_ticks(axes.xaxis)
        whole_ticks(axes.yaxis)
        if is_line:
            axes.set(xlabel="node", yticks=[])
        elif network.dimensions == 2:
            axes.set_xlabel("x (output)" if network.is_crossbar else "x")
            axes.set_ylabel("y (input)" if network.is_crossbar else "y")
        else:
            axes.set_axis_off()
            axes.set_ylim(top=height + 1)
            _write(axes, layout.labels if network.dimensions == 3 else [])
    return figure


def heat_map(loads: Loads, steps: int, names: PortNames) -> Figure:
    """The scale is always that of capacity, so that an idle network looks idle and two runs can be compared."""
    network, layout, shares = loads.network, lay_out(loads.network, names), loads.shares(steps)
    colours = ScalarMappable(Normalize(0, 1), colormaps["YlOrRd"].with_extremes(bad="white"))
    drawn = network.nodes <= _MOST_DRAWN_NODES and layout.positions.max() < _MOST_DRAWN_UNITS
    figure = (_drawing if drawn or np.isnan(shares).all() else _images)(network, layout, shares, colours)
    width, height = figure.get_size_inches()
    bar = figure.colorbar(
        colours,
        ax=figure.axes,
        location="bottom",
        shrink=min(4 / width, 0.85),
        aspect=32,
        fraction=0.4 / height,
        pad=0.1 / height,
        label="share of capacity used",
    )
    bar.ax.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
