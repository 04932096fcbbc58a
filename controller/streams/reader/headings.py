"""What the columns of a stream list are called, and what those without a name are taken for."""

import re
from collections.abc import Collection
from itertools import chain

from ...tables.cells import is_missing, shown, width_of
from ...tables.containers.keyed_lines import TRAILING
from ...tables.containers.records import KEY
from ...tables.numerals import is_amount, is_number
from ...tables.table import SAMPLE_ROWS, Table
from ...tables.units import Kind
from ...tables.vocabulary import Role, Vocabulary, joined, parse_heading
from ...traffic.headings import (
    AXES,
    BANDWIDTH_WORDS,
    DESTINATION,
    ENDS,
    SIZE_NAMES,
    SOURCE,
    TRACES,
    missing_end,
    spare_axes,
)

NATIVE = ["src", "dst", "period", "deadline"]
RATES = ("rate", "bandwidth", "weight", "frequency")  # each can stand in for a period

_EDGES = ["src", "dst", "bandwidth"]
_RATE_KINDS = (Kind.RATE, Kind.SHARE, Kind.FREQUENCY)
_ASKED = "- max maximum peak avg average mean total required req"
# A lower limit, a result or a property of the network asks nothing of the schedule.
_NO_DEMAND = r"^(?!.*\b(min|minimum|[ls]min|jitter|offset|path|route|hops?|queue|buffer|error|loss|drop|units?)\b).*"
_ROLES = {
    "src": SOURCE,
    "dst": DESTINATION,
    **AXES,
    "period": Role(
        [
            joined("- stream flow frame packet tx transmission", "period periodicity")
            | {"bag", "bandwidthallocationgap"},
            joined("- send sending tx transmission production frame packet", "interval") | joined("cycle", "time"),
        ],
        [Kind.TIME],
        _NO_DEMAND + r"(period|interval|\bbag\b)",
    ),
    "deadline": Role(
        [
            joined("- rel relative e2e endtoend hard", "deadline"),
            joined("max maximum", "- e2e endtoend", "latency delay")
            | joined("latency delay", "max bound limit budget req requirement cons constraint"),
            joined("- e2e", "latency") | {"hardconstrainttime"},
        ],
        [Kind.TIME],
        _NO_DEMAND + r"(deadline|latency|delay|\b(due|e2e|dl|ddl)\b|^d$)",
    ),
    "frames": Role(
        [joined("- max num", "frames packets", "per", "interval period cycle") | {"frames", "numframes"}],
        looks_like=_NO_DEMAND + r"\b(frames|packets|pkts)\b",
    ),
    "beats": Role([joined("- max num", "beats flits")], [Kind.BEATS], _NO_DEMAND + r"\b(beats|flits|words)\b"),
    "size": Role(
        [SIZE_NAMES[0] | {"lmax", "smax", "mfs", "maximumframesize", "maxframe"}, SIZE_NAMES[1] | {"mtu", "bits"}],
        [Kind.SIZE, Kind.BEATS],
        _NO_DEMAND
        + r"(size|length|bytes|payload|burst|\b(len|bits|octets|[ls] ?max|mtu|[kmg]i?b|volume)\b|^([cl]|data)$)",
    ),
    "rate": Role([{"rate"}], _RATE_KINDS),
    "bandwidth": Role(
        [
            joined(_ASKED, "bandwidth bw throughput datarate bitrate", "- required req requirement demand"),
            joined("- k m g", "bps bs bits") - {"bs", "bits"} | {"utilization", "utilisation"},
        ],
        _RATE_KINDS,
        _NO_DEMAND + r"(band ?width|throughput|(bit|data|\b)rate\b|\b(bw|[kmg]?bps|[kmg]i?b(its?)? s)\b)",
    ),
    "weight": Role(
        [
            joined("- edge comm communication", "weight"),
            joined("- comm communication data", "volume traffic demand load"),
        ],
        (*_RATE_KINDS, Kind.SIZE),
    ),
    "frequency": Role(
        [joined("frequency freq fps hz") | joined("frame refresh update message", "rate")],
        [Kind.FREQUENCY],
        _NO_DEMAND + r"\b(freq\w*|[kmg]?hz|fps)\b",
    ),
    "name": Role(
        [
            joined("- stream flow vl message msg signal", "name"),
            joined("stream flow vl virtuallink message msg", "- id") | {"id", "label", "signal"},
            {KEY},
        ],
        label=True,
    ),
}


def _missing(roles: Collection[str]) -> str | None:
    if end := missing_end(roles):
        return end
    return None if any(role in roles for role in ("period", *RATES)) else "period"


def _is_enough_for_header(roles: Collection[str]) -> bool:
    """Two words are too few, unless they are the ends: a remark such as `all in MB/s` has two."""
    return not missing_end(roles) or sum(role != "name" for role in roles) >= 3


STREAMS = Vocabulary(_ROLES, ENDS, _missing, _is_enough_for_header)


def assign_roles(table: Table, *, has_link_rate: bool) -> None:
    """Give the columns their roles, and say what each was taken for."""
    # Our own header alone asks for an empty table, to be filled at run time.
    if not table.sample and table.header != NATIVE:
        raise table.error(table.header_line, "has no row of streams, such as 0,1,8 under src,dst,period")
    headings = table.vocabulary.order or (_named(table, has_link_rate) if table.header else _bare(table, has_link_rate))
    found = table.vocabulary.candidates(headings)
    empty = [
        column
        for column in range(len(headings))
        if len(table.sample) < SAMPLE_ROWS and all(map(is_missing, _column(table, column)))
    ]
    # Beside a period or a true rate, a weight is a priority.
    has_pace = any(role in found and found[role][0] not in empty for role in ("period", *RATES) if role != "weight")
    table.assign(headings, spare_axes(found) + ["weight"] * has_pace, empty)
    if re.search(r"(?i)\b(undirected|symmetric)\b", " ".join([table.words_above(), *chain(*table.sample[:1])])):
        table.tally.remark("The graph is undirected, but each row became one stream, from its first end to its second.")
    names = {role: table.header[column] for role, column in table.roles.items()} if table.header else {}
    if taken := [f"{shown(name)} as {role}" for role, name in names.items() if parse_heading(name).stem != role]:
        table.tally.remark(f"Columns were read so: {', '.join(taken)}.")


def _column(table: Table, column: int) -> list[str]:
    return [cells[column] for cells in table.sample if column < len(cells)]


def _named(table: Table, has_link_rate: bool) -> list[str]:
    header = list(table.header or ())
    found = table.vocabulary.candidates(header)
    if table.vocabulary.missing(found) != "period":
        return header
    # A graph's edges carry their number without a name, or as a label.
    numbers = [column for column, name in enumerate(header) if name in (TRAILING, "label", "value")]
    if len(numbers) == 1 and all(map(is_amount, filter(None, _column(table, numbers[0])))):
        header[numbers[0]] = "weight"
        return header
    cause = "no column is known as a period, a rate or a bandwidth"
    if "time" in TRACES.candidates(header):
        cause += "; this looks like a trace, which `gridbar run` takes"
    is_rate = has_link_rate or "bandwidth" in map(table.vocabulary.lookalike, header)
    likely = ["bandwidth" if role == "period" and is_rate else role for role in table.likely_order(found)]
    raise table.ask_for_columns(cause, likely)


def _bare(table: Table, has_link_rate: bool) -> list[str]:
    width, first = max(map(width_of, table.sample)), table.sample[0]
    is_counts = width_of(first) == 2 < width and all(map(is_number, first[:2]))
    if len(table.sample) > 1 and (is_counts or "%MatrixMarket" in table.words_above()):
        table.pass_over_row("title_lines")  # the counts of tasks and edges
    usual = _EDGES if has_link_rate else NATIVE
    likely = (usual + ["_"] * width)[: max(3, min(width, 40))]
    if names := table.unknown_names():
        place, header = table.titles[-1]
        if found := table.vocabulary.candidates(header):
            table.header_line, table.header = place, header
            raise table.ask_for_columns(f"not enough of the names {names} are known", table.likely_order(found))
        raise table.ask_for_columns(f"the names {names} are unknown", likely)
    third = next(iter(_column(table, 2)), "")
    if not 3 <= width <= len(usual) or not table.numbers.amount(third):
        cause = f"{width} column(s) and no header that gridbar knows"
        raise table.ask_for_columns(cause + "; for a matrix, pass --columns matrix" * has_link_rate, likely)
    unit = (table.numbers.amount(third) or (0, None))[1]
    if has_link_rate or (width == 3 and unit and unit.kind in _RATE_KINDS):
        table.tally.remark(f"There is no header, so the columns were read as {','.join(_EDGES)}.")
        return _EDGES
    if re.search(BANDWIDTH_WORDS, table.words_above()):
        cause = "the text above the table speaks of bandwidths; if it lists them, pass --link-rate, what a port carries"
        raise table.ask_for_columns(cause, likely)
    advice = "if the third is a bandwidth, pass --link-rate" if width == 3 else "--columns names others"
    table.tally.remark(f"There is no header, so the columns were read as {','.join(NATIVE[:width])}; {advice}.")
    return NATIVE[:width]
