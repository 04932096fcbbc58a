"""The look that all plots share, and saving them. No window or global state of pyplot is involved."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridbar.controller.support.numbers import short_number

FORMATS = ("svg", "png")

INK, GREY, FAINT = "#1f2933", "#7b8794", "#e4e7eb"
OUTCOME_COLOURS = ("#1769aa", "#c98a00", "#d1293d")  # in the order of `OUTCOMES`
PATH_COLOURS = ("#1769aa", "#0f9d8a", "#7c5cc4", "#5a9a2b", "#3aa3dc", "#b5569f", "#8a6d3b", "#3d4fa1")

_STYLE = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "text.parse_math": False,  # names stay text, dollar signs and all
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.handlelength": 1.3,
    "legend.handletextpad": 0.4,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "svg.hashsalt": "gridbar",  # the same run gives the same bytes
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Make and render figures inside this, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # an SVG's viewer has other fonts
        warnings.filterwarnings("ignore", "Matplotlib currently does not support .* natively")
        yield


def chart(x_label: str, y_label: str, size: tuple[float, float] = (4.9, 2.8)) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size)
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.grid(axis="y")
    return figure, axes


def whole_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: short_number(value))


def legend_above(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1.02), ncols=8, borderaxespad=0, borderpad=0, columnspacing=0.9)


def render(figure: Figure, kind: str) -> bytes:
    """`figure` as a file of a `kind` from `FORMATS`."""
    file = BytesIO()
    figure.savefig(file, format=kind, metadata={"Date": None} if kind == "svg" else None)
    figure.set_layout_engine("none")  # a second format need not solve the layout again
    return file.getvalue()
