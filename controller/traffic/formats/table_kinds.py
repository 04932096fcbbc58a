"""Telling a table of packets from a Noxim table or a task graph, and what its columns hold."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ...tables.cells import width_of
from ...tables.containers.keyed_lines import LEADING
from ...tables.containers.layout import SPACES
from ...tables.numerals import Exact, Numbers, is_number
from ...tables.opening import open_table
from ...tables.source import Source
from ...tables.table import Options, Table
from ...tables.tally import Tally
from ..headings import BANDWIDTH_WORDS, NOXIM, TRACES, spare_axes
from ..rows import Reading, Rows
from .noxim import read_noxim
from .packet_table import PacketTable

_BARE = ["time", "src", "dst"]
_ENOUGH_TO_JUDGE = 5  # rows
_STREAM_HEADINGS = r"(?i)period|interval|cycle.?time|\bbag|band.?width|weight|rate"
_TO_STREAMS = "give it to gridbar streams"


def read_table(source: Source, reading: Reading) -> Iterator[Rows]:
    settings = reading.settings
    options = Options(TRACES.with_columns(settings.columns), settings.encoding, settings.decimal, settings.sheet)
    table = open_table(source, options, reading.tally)
    if not table.header and not table.sample:
        raise table.error(None, "has no header such as time,src,dst and no row of numbers; is this the right file?")
    headings = table.vocabulary.order or _headings(table)
    has_size = "size" in table.vocabulary.candidates(headings)
    if settings.beat_bits and not has_size:
        reading.tally.remark("No column gives a size, so each row is a frame of one beat; --columns can name one.")
    _assign(table, headings, with_size=settings.packet_bytes is not None or bool(settings.beat_bits and has_size))
    if "pir" in table.roles:
        yield from read_noxim(table, reading, max(len(NOXIM), *map(width_of, table.sample[:1]), 0))
    else:
        yield from PacketTable(table, reading, len(headings))
    table.finish()
    # An empty native trace is its header alone, and gridbar writes such files.
    if not reading.rows and table.header not in (_BARE, [*_BARE, "deadline"]):
        raise table.error(table.header_line, "there is no row under the header; is this the right file?")
    reading.endpoints.guessed_encoding = table.guessed_encoding


def _assign(table: Table, headings: list[str], *, with_size: bool) -> None:
    found = table.vocabulary.candidates(headings)
    if table.vocabulary.missing(found) == "time" and re.search(_STREAM_HEADINGS, " ".join(headings)):
        raise table.error(table.header_line, f"this is a table of streams, not of packets; {_TO_STREAMS}")
    ignored = spare_axes(found)
    if "pir" in found and table.vocabulary.order and table.header:  # a Noxim table may leave its last columns out
        table.vocabulary = replace(table.vocabulary, order=headings[: len(table.header)])
    table.assign(headings, ignored if with_size else [*ignored, "size"])
    if with_size and "size" not in table.roles:
        cause = "--packet-bytes needs each packet's size, and no column is named size, bytes or length"
        raise table.ask_for_columns(cause, table.likely_order(found, "size"))
    if "size" in found and not with_size:
        table.tally.remark("Each row is one packet, whatever its size; --packet-bytes splits rows by size.")


def _headings(table: Table) -> list[str]:
    header = table.header
    if header and LEADING in header and f"{LEADING} 2" not in header and "time" not in TRACES.candidates(header):
        table.tally.remark("The number at the start of each line was read as its time.")
        return ["time" if heading == LEADING else heading for heading in header]
    if _is_noxim(table):
        table.tally.remark(f"The columns were read as Noxim's {','.join(NOXIM)}.")
        return list(NOXIM)
    if header:
        return header
    width, rows = width_of(table.sample[0]), _numbers_in(table)
    likely = (_BARE + ["size"] + ["_"] * width)[: max(3, min(width, 40))]
    if names := table.unknown_names():
        raise table.ask_for_columns(f"the names {names} are unknown", likely)
    rate_at = next((column for row in rows for column, value in enumerate(row) if 0 < value < 1), 0)
    if rate_at > 2:
        cause = "this may be the table of a fork of Noxim, with a size or count before the rate"
        raise table.ask_for_columns(cause, [*NOXIM[:2], "size", *["_"] * (rate_at - 3), *NOXIM[2:]][:width])
    if width != 3:
        raise table.ask_for_columns(f"{width} column(s) and no header that gridbar knows", likely)
    if any(line.lstrip().startswith("%") for line in table.comments) and all(row[2:] in ([0], [1]) for row in rows):
        raise table.ask_for_columns("this may be packets, or a Noxim table of src,dst,pir", _BARE)
    if _is_task_graph(table, rows):
        raise table.ask_for_columns(f"this looks like a list of bandwidths; if so, {_TO_STREAMS}", _BARE)
    table.tally.remark("There is no header, so the columns were read as time,src,dst; --columns names others.")
    return _BARE


def _numbers_in(table: Table) -> list[list[Exact]]:
    """The first rows that hold only numbers, or none if those are few: a faulty row is left for the reader to name."""
    numbers, sample = Numbers(Tally()), [cells[: width_of(cells)] for cells in table.sample]
    rows = [[numbers.read(cell) or 0 for cell in cells] for cells in sample if all(map(is_number, cells))]
    return rows if 2 * len(rows) >= len(sample) else []


def _is_task_graph(table: Table, rows: list[list[Exact]]) -> bool:
    """Whether the words above say so, or the third column passes the count above or dwarfs the others."""
    if re.search(BANDWIDTH_WORDS, table.words_above()):
        return True
    edges = [row for row in rows if len(row) == 3]
    if not edges or (len(edges) < _ENOUGH_TO_JUDGE and any(row[0] == row[1] for row in edges)):
        return False
    last_task, heaviest = max(max(row[:2]) for row in edges), max(row[2] for row in edges)
    counts = [cells[0] for _, cells in table.titles if cells[0].isdecimal() and len(cells[0]) < 10]
    if counts and last_task <= int(counts[-1]) < heaviest and len(edges) != int(counts[-1]):
        return True
    return len(edges) >= 3 and heaviest > 8 * (1 + last_task)


def _is_noxim(table: Table) -> bool:
    """Whether, without a header, the rows are bare pairs or have a probability where Noxim has its rate."""
    rows = [row for row in _numbers_in(table) if 2 <= len(row) <= len(NOXIM) + 1]  # some forks add a size
    if not rows or table.is_keyed:
        return False
    bare_pairs = all(width_of(cells) == 2 for cells in table.sample) and table.separator in (SPACES, "\t")
    if table.header:
        return bare_pairs and len(table.header) == 2 and any(line.lstrip()[0] == "%" for line in table.comments)
    rates = [value for row in rows for value in row[2:3]]
    whole_ends = all(isinstance(value, int) for row in rows for value in row[:2])
    has_rates = whole_ends and 2 * sum(rate > 1 for rate in rates) < len(rates) and any(0 < rate < 1 for rate in rates)
    if has_rates and not table.comments and rates == sorted(rates) and len(set(rates)) >= _ENOUGH_TO_JUDGE:
        raise table.ask_for_columns(
            "the third column rises like a time, but may be Noxim's pir", ["src", "dst", "time"]
        )
    return bare_pairs or has_rates
