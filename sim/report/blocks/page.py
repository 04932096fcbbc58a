"""The page: the totals, a grid of the pairs for each measure, and the table behind them."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

from gridbar.controller.traffic import Trace

from ..names import port_names
from ..origin import origin_footer
from ..page import fill_template


class Grid(NamedTuple):
    """A value for each pair that sent frames. A cell is shaded by its share of `full`."""

    title: str
    caption: str
    values: dict[tuple[int, int], float]
    full: float


def _grids(summary: dict[str, Any]) -> list[Grid]:
    def of(measure: Callable[[dict[str, Any]], float | None]) -> dict[tuple[int, int], float]:
        return {(row["src"], row["dst"]): value for row in summary["pairs"] if (value := measure(row)) is not None}

    return [
        Grid(
            "Throughput",
            "Beats a cycle over the whole run. The darkest shade is a port's full rate.",
            of(lambda row: round(row["throughput"], 3)),
            1,
        ),
        Grid(
            "Worst latency",
            "Cycles from a frame's time in the trace to its last beat leaving. The darkest shade is the worst of all.",
            of(lambda row: row["latency"]["max"]),
            summary["latency"]["max"] or 1,
        ),
        Grid(
            "Queue depth",
            "The most beats inside the block at once. A few wait in registers, so this can pass the queue's depth, "
            "which is the darkest shade; the input was then held up.",
            of(lambda row: row["queue_depth"]),
            summary["depth"] or summary["queue_depth"] or 1,
        ),
    ]


def block_page(summary: dict[str, Any], title: str, trace: Trace, seed: int, command: str | None) -> str:
    """From what `replay` returns."""
    return fill_template(
        files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8"),
        summary=summary,
        title=title,
        trace=trace,
        names=port_names(trace.summary()),
        grids=_grids(summary),
        footer=origin_footer(seed, command),
    )
