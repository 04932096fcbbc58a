"""Stream files: lists of periodic frames, lists of bandwidths, and matrices of bandwidths."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ...model.errors import InputError
from ...model.network import MAX_NODES, Network
from ...support.files import PathLike
from ...tables.opening import open_table
from ...tables.source import open_source
from ...tables.table import Options
from ...tables.tally import Tally
from ..stream import Stream, check_ends
from .flows import KINDS, Flows
from .headings import STREAMS, assign_roles
from .matrix import MATRIX, matrix_entries
from .ports import assign_ports
from .scale import Scale

_MOST_PORTS = math.isqrt(MAX_NODES)


class StreamFile(NamedTuple):
    """`endpoints` gives the port of each name or number in the file; `width` is None unless it was needed."""

    streams: list[Stream]
    endpoints: dict[str, int]
    width: int | None
    notes: list[str]


def read_streams(
    path: PathLike,
    network: Network | None = None,
    *,
    step: str | None = None,
    time_unit: str | None = None,
    width: int = 32,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: str | None = None,
    sheet: str | None = None,
    link_rate: str | float | None = None,
    endpoints: Mapping[str, int] | None = None,
) -> StreamFile:
    """Read a table of streams. The keywords are the flags of `gridbar streams`.

    `step`, such as "1us", turns times into steps, `width` turns bytes into beats, and `link_rate`, such as 400 or
    "400MB/s", turns bandwidths into periods. `endpoints` holds names whose ports are fixed already; the file's other
    names get the lowest ports that are free.
    """
    tally = Tally(KINDS)
    scale = Scale(step, time_unit, width, link_rate, tally)
    is_matrix = str(columns).strip().lower() == MATRIX
    options = Options(STREAMS.with_columns(None if is_matrix else columns), encoding, decimal, sheet)
    with open_source(path) as source:
        table = open_table(source, options, tally)
        entries = matrix_entries(table, is_certain=is_matrix) if is_matrix or columns is None else None
        if entries is None:
            assign_roles(table, has_link_rate=link_rate is not None)
        reader = Flows(table, scale)
        flows = reader.read(entries)
        table.finish()
    ports, streams = assign_ports(flows, table, network, endpoints or {}, reader.numbers_are_ports), []
    for flow in flows:
        try:
            streams.append(Stream(ports[flow.src], ports[flow.dst], flow.period, flow.deadline, flow.beats, flow.name))
            if network:
                check_ends(streams[-1], network)
            elif (port := max(streams[-1].pair)) >= _MOST_PORTS:
                raise InputError(f"no crossbar has a port {port}; number the ports from 0, or name a --network")
        except InputError as error:
            raise table.error(flow.place, error) from None
    if link_rate is not None and not scale.used_link_rate:
        tally.remark("--link-rate was not used: the file has no bandwidths.")
    return StreamFile(streams, ports, width if scale.used_width else None, tally.notes())
