"""Telling a table of packets from a Noxim table, and what its columns hold."""

from collections.abc import Iterator

from ..model.errors import InputError
from .headings import NOXIM, is_header, parse_columns, roles_in
from .layout import SPACES, cells_of, width_of
from .noxim import read_noxim
from .numerals import Numbers, is_number, shown
from .packet_table import PacketTable
from .rows import Reading, Rows
from .source import Source
from .table import Table
from .tally import Tally

_RISING_LIKE_TIMES = 5
_EXAMPLES = (
    "such as --columns time,src,dst,size or --columns sx,sy,dx,dy,_,size,time (_ passes a column over), "
    f"or for a Noxim table --columns {','.join(NOXIM)}"
)


def read_text(source: Source, reading: Reading) -> Iterator[Rows]:
    settings = reading.settings
    given = None if settings.columns is None else parse_columns(settings.columns)
    table = Table(source, is_header, reading.tally, encoding=settings.encoding, decimal=settings.decimal)
    if not table.header and not table.sample:
        raise reading.error(None, "has no header such as time,src,dst and no row of numbers; is this the right file?")
    try:
        headings = given or _headings(table)
        roles = roles_in(headings, with_size=settings.packet_bytes is not None)
        _check(table, headings, roles, reading)
    except InputError as error:
        raise table.error(table.header_line, error) from None
    yield from read_noxim(table, reading, roles) if "pir" in roles else PacketTable(table, reading, headings, roles)
    table.finish()
    reading.endpoints.guessed_encoding = table.lines.guessed_at is not None


def _headings(table: Table) -> list[str]:
    if _is_noxim(table):
        return list(NOXIM)
    if table.header:
        return table.header
    width = width_of(table.sample[0])
    if width != 3:
        raise InputError(f"{width} column(s) and no header that gridbar knows; say what each holds, {_EXAMPLES}")
    if table.titles and width_of(cells_of(table.titles[-1], table.separator)) == width:
        raise InputError(f"the names in {shown(table.titles[-1])} are unknown; say what each column holds, {_EXAMPLES}")
    if any(line.lstrip().startswith("%") for line in table.comments) and all(
        cells[2:3] in (["0"], ["1"]) for cells in table.sample
    ):
        raise InputError("this may be packets or a Noxim table; pass --columns time,src,dst or --columns src,dst,pir")
    table.tally.remark("There is no header, so the columns were read as time, src, dst.")
    return ["time", "src", "dst"]


def _is_noxim(table: Table) -> bool:
    """Whether, without a header, the rows are bare pairs or have a probability where Noxim has its rate."""
    sample = [cells[: width_of(cells)] for cells in table.sample]
    rows = [cells for cells in sample if 2 <= len(cells) <= len(NOXIM) and all(map(is_number, cells))]
    if not rows or 2 * len(rows) < len(sample):  # a few faulty rows are left for the reader to name
        return False
    bare_pairs = all(len(cells) == 2 for cells in sample) and table.separator in (SPACES, "\t")
    if table.header:
        return bare_pairs and len(table.header) == 2 and any(line.lstrip()[0] == "%" for line in table.comments)
    numbers = Numbers(Tally())
    values = [[numbers.read(cell) or 0 for cell in cells[:3]] for cells in rows]
    rates = [value for row in values for value in row[2:3]]
    whole_ends = all(isinstance(value, int) for row in values for value in row[:2])
    has_rates = whole_ends and 2 * sum(rate > 1 for rate in rates) < len(rates) and any(0 < rate < 1 for rate in rates)
    if has_rates and not table.comments and rates == sorted(rates) and len(set(rates)) >= _RISING_LIKE_TIMES:
        raise InputError(f"the third column rises like a time, but may be a rate; say what each holds, {_EXAMPLES}")
    return bare_pairs or has_rates


def _check(table: Table, headings: list[str], roles: dict[str, int], reading: Reading) -> None:
    if reading.settings.packet_bytes is not None and ("size" not in roles or "pir" in roles):
        raise InputError("--packet-bytes needs each packet's size, and no column is named size, bytes or length")
    header = table.header or []
    if header and "pir" not in roles and len(headings) > len(header):
        raise InputError(f"--columns names {len(headings)} columns, but the header has {len(header)}; correct it")
    if others := [shown(name) for column, name in enumerate(header) if name and column not in roles.values()]:
        reading.tally.remark(f"Columns not used: {', '.join(others[:12])}{', ...' * (len(others) > 12)}.")
    if not header and (spare := width_of(table.sample[0]) - len(headings)) > 0:
        reading.tally.remark(f"Columns beyond those in --columns, not used: {spare}.")
