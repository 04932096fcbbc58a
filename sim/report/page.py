"""The HTML page: one file, with its plots, data and script inside."""

import base64
import hashlib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import numpy as np
from jinja2 import Environment, StrictUndefined

from gridbar.controller.model.network import AXES, Network, move_letters
from gridbar.controller.support.numbers import short_number

from ..running.outcomes import OUTCOMES
from . import terms
from .names import PortNames, visible
from .plots.diagram import LATEST_PLAIN_COLUMN, SKETCH_COLOUR
from .plots.layout import DIRECTIONS, lay_out
from .plots.plotting import FAINT, GREY, INK, OUTCOME_COLOURS, PATH_COLOURS
from .plots.spacetime import LANES_SPREAD, SpaceTime
from .sample import Selection, page_row
from .tallies import Loads

_SCRIPTS = ("packets.js", "canvas.js", "replay.js", "diagram.js", "explorer.js")
_BUSIEST = 5
_COLOURS = {"ink": INK, "grey": GREY, "faint": FAINT, "sketch": SKETCH_COLOUR, "picked": "#f6c95b"}
_COLOURS |= zip(OUTCOMES, OUTCOME_COLOURS, strict=True)


def busiest_places(loads: Loads, steps: int) -> list[tuple[str, int, float]]:
    """The busiest links, then the busiest buffers, each with its count and its share of capacity."""
    network, shares, rows = loads.network, loads.shares(steps), []
    for first, counts in ((0, loads.counts[:, :-1]), (network.dimensions, loads.counts[:, -1:])):
        order = np.argsort(-counts, axis=None, kind="stable")[: min(_BUSIEST, np.count_nonzero(counts))]
        for node, column in zip(*np.unravel_index(order, counts.shape), strict=True):
            move = first + column
            kind = f"{AXES[move]} link from" if move < network.dimensions else "buffer of"
            rows.append((f"{kind} {network.place(int(node))}", int(counts[node, column]), float(shares[node, move])))
    return rows


def _diagram_data(spacetime: SpaceTime) -> dict[str, Any]:
    view = spacetime.first_view()
    return {
        "view": view._asdict() | {"left": str(view.left)},
        "tiling": spacetime.tiling,
        "hasQuadrants": spacetime.has_quadrants,
        "lanes": spacetime.lanes,
        "laneCounts": spacetime.lane_counts,
        "lanesSpread": LANES_SPREAD,
        "knees": spacetime.knees,
        "latestPlainColumn": LATEST_PLAIN_COLUMN,
    }


def explorer_data(
    network: Network, selection: Selection, spacetime: SpaceTime | None, names: PortNames
) -> dict[str, Any]:
    """What the script reads."""
    layout = lay_out(network, names)
    return {
        "network": {
            "sides": network.sides,
            "strides": network.strides,
            "wraps": network.wraps,
            "isCrossbar": network.is_crossbar,
            "letters": move_letters(network),
        },
        "layout": {
            "x": layout.positions[:, 0].tolist(),
            "y": layout.positions[:, 1].tolist(),
            "labels": layout.labels,
            "directions": DIRECTIONS,
        },
        "names": {"src": names.inputs, "dst": names.outputs},
        "outcomes": OUTCOMES,
        "colours": _COLOURS | {"paths": PATH_COLOURS},
        "packets": [page_row(packet) for packet in selection.packets],
        "horizon": None if selection.horizon is None else str(selection.horizon),
        "rejectedHorizon": None if selection.rejected_horizon is None else str(selection.rejected_horizon),
        "diagram": _diagram_data(spacetime) if spacetime else None,
    }


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")


def _number(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else short_number(value) if isinstance(value, float) else str(value)


def _percent(share: float) -> str:
    """Never rounded to all or nothing."""
    return "<0.1%" if 0 < share < 0.001 else ">99.9%" if 0.999 < share < 1 else f"{share:.1%}"


def fill_template(template: str, **facts: Any) -> str:
    """A page in the reports' common style. Whatever `facts` hold is escaped."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"number": _number, "percent": _percent, "visible": visible}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.from_string(template).render(colours=_COLOURS, style=_asset("page.css"), **facts)


def render_page(svgs: Mapping[str, bytes], data: dict[str, Any], **facts: Any) -> str:
    """The page's policy lets only this very script run, and lets nothing be fetched."""
    script = "\n".join(map(_asset, _SCRIPTS))
    return fill_template(
        _asset("page.html.jinja"),
        plots={name: "data:image/svg+xml," + quote(svg, safe=" /:=,;()+") for name, svg in svgs.items()},
        data=data,
        terms=terms,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **facts,
    )
