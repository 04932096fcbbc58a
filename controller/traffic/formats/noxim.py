"""Noxim's traffic tables: rates between pairs of nodes, expanded into packets by Noxim's rule.

In each cycle a source sends at most one packet. Each of its active rows is picked with probability `pir`, or with
`por` if the source sent in the cycle before; where these add up to more than 1, the earlier rows win. Noxim's
clock runs through its reset, in which nothing is sent, so step 0 is the first cycle after that.
"""

import heapq
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...model.errors import InputError
from ...support.columns import Array, Columns
from ...tables.cells import shown, width_of
from ...tables.table import Table
from ...tables.units import STEPS
from ..headings import NOXIM
from ..rows import BATCH, Reading, Rows
from ..settings import MAX_EXPANSION

DEFAULT_CYCLES = 10_000  # Noxim's simulation_time
DEFAULT_RESET = 1_000  # Noxim's reset_time
MAX_ROWS = 1_000_000
MAX_SWITCHES = 10_000_000  # times that a row turns on or off

_FOREVER = 2**62


@dataclass(eq=False)
class _Flows(Columns):
    line: Array
    src: Array
    dst: Array
    pir: Array
    por: Array
    on: Array
    off: Array
    period: Array
    size: Array


def read_noxim(table: Table, reading: Reading, width: int) -> Iterator[Rows]:
    reading.format = "noxim"
    rows = []
    for line, cells in table.rows():
        try:
            rows.append(_flow(line, cells, table, reading, width))
        except InputError as error:
            raise table.error(line, error) from None
    reading.rows = len(rows)
    if not rows:
        return
    table.finish()
    flows = _Flows(*map(np.array, zip(*rows, strict=True)))
    reading.endpoints.meet(flows.line, flows.src, flows.dst)
    reading.assign_ports()  # a node that the network lacks is refused before a long expansion
    reset, seed = _reset(flows, reading), reading.settings.seed
    # A row gets its turn even if Noxim's own default would end before it.
    turns = np.where(flows.period < _FOREVER, flows.period, np.where(flows.off < _FOREVER, flows.off - reset, 0))
    cycles = reading.settings.noxim_cycles or max(DEFAULT_CYCLES, int(turns.max()))
    active = _active_cycles(flows, reset + cycles) - _active_cycles(flows, reset)
    _check_size(flows, active, cycles, reading)
    reading.tally.count_where("never_active", flows.line, active == 0)
    reading.tally.remark(
        f"The Noxim table was expanded over {cycles:,} cycles (--noxim-cycles), after a reset of {reset:,} "
        f"(--noxim-reset), with seed {seed}."
    )
    order = np.argsort(flows.src, kind="stable")
    sources = np.split(order, np.flatnonzero(np.diff(flows.src[order])) + 1)
    packets = heapq.merge(*(_packets(flows.take(rows), rows.tolist(), reset, reset + cycles, seed) for rows in sources))
    while batch := list(islice(packets, BATCH)):
        time, _, row = np.array(batch).T
        steps = reading.clock.split_many(time - reset, STEPS)
        yield Rows.of(flows.line[row], steps, flows.src[row], flows.dst[row], size=flows.size[row])


def _reset(flows: _Flows, reading: Reading) -> int:
    if reading.settings.noxim_reset is not None:
        return reading.settings.noxim_reset
    if ((flows.period < _FOREVER) | (flows.off > DEFAULT_RESET + 1)).any():
        return DEFAULT_RESET
    reading.tally.remark(f"Every row ends within Noxim's usual reset of {DEFAULT_RESET:,} cycles, so none was assumed.")
    return 0


def _flow(line: int, cells: list[str], table: Table, reading: Reading, width: int) -> tuple[float, ...]:
    if reading.rows == MAX_ROWS:
        raise InputError(f"a Noxim table may have {MAX_ROWS:,} rows; split it")
    reading.rows += 1
    if not table.header and not reading.settings.columns and width_of(cells) > width:
        raise InputError(f"has {width_of(cells)} cells, but a Noxim table has only {' '.join(NOXIM)}; correct the row")
    roles = table.roles
    # As in Noxim, a negative value asks for the default.
    given = {role: cells[column] for role, column in roles.items() if column < len(cells) and cells[column]}
    src, dst = (table.numbers.whole(role, given.get(role, ""), line) for role in ("src", "dst"))
    given = {role: cell for role, cell in given.items() if (table.numbers.read(cell, line) or 0) >= 0}
    rates = {}
    for role in given.keys() & {"pir", "por"}:
        rate = table.numbers.read(given[role], line)
        if rate is None or rate > 1:
            raise InputError(f"{role} {shown(given[role])} is not a probability from 0 to 1; correct it")
        rates[role] = float(rate)
    if "pir" not in rates:
        reading.tally.count("default_rate", line)
    pir = rates.get("pir", float(reading.settings.noxim_rate))
    on, off, period = (
        table.numbers.whole(role, given[role], line) if role in given else default
        for role, default in (("t_on", 0), ("t_off", _FOREVER), ("t_period", _FOREVER))
    )
    if off <= on:
        raise InputError(f"t_off {off} is not after t_on {on}; correct the row")
    size = table.numbers.whole("size", given.get("size", ""), line) if "size" in roles else 0
    return line, src, dst, pir, rates.get("por", pir), on, off, period or _FOREVER, size


def _active_cycles(flows: _Flows, end: int) -> Array:
    """For each row, in how many of the cycles before `end` it is on."""
    stop = np.minimum(flows.off, flows.period)
    in_whole_periods = end // flows.period * (stop - flows.on - 1).clip(0)
    return in_whole_periods + (np.minimum(stop, end % flows.period) - flows.on - 1).clip(0)


def _check_size(flows: _Flows, active: Array, cycles: int, reading: Reading) -> None:
    periods = cycles // flows.period
    source = np.unique(flows.src, return_inverse=True)[1]
    packets = np.bincount(source, np.maximum(flows.pir, flows.por) * active).clip(max=cycles).sum()
    # Rows of a source that share a window switch together, and a switch takes longer in a source of many rows.
    windows = np.unique(np.stack((source, flows.on, flows.off, flows.period)), axis=1, return_index=True)[1]
    switches = (2 * (periods + 1.0) * (1 + np.bincount(source) // 1000)[source])[windows].sum()
    for count, limit, what in ((packets, MAX_EXPANSION, "packets"), (switches, MAX_SWITCHES, "turns on and off")):
        if count > limit:
            cause = f"{cycles:,} cycles make up to {count:,.0f} {what}, and the limit is {limit:,}"
            raise reading.error(None, f"{cause}; pass fewer --noxim-cycles")


def _packets(flows: _Flows, rows: list[int], start: int, end: int, seed: int) -> Iterator[tuple[int, int, int]]:
    """The cycle, source and row of each packet of one source. Idle cycles are jumped over, not drawn one by one."""
    src = int(flows.src[0])
    draw = random.Random(f"{seed}/{src}").random
    now, sent = start, -2
    while now < end:
        phase = now % flows.period
        active = (flows.on < phase) & (phase < flows.off)
        edge = np.minimum(
            np.where(phase <= flows.on, flows.on + 1, np.where(active, flows.off, _FOREVER)), flows.period
        )
        until = min(end, now + int((edge - phase).min()))
        after_idle, after_packet = np.cumsum(flows.pir * active), np.cumsum(flows.por * active)
        rate, repeat_rate = min(1.0, float(after_idle[-1])), float(after_packet[-1])
        while now < until:
            if now == sent + 1:
                if (chance := draw()) < repeat_rate:
                    yield (sent := now), src, rows[after_packet.searchsorted(chance, "right")]
            else:
                now += _idle_cycles(rate, draw())
                if now < until:
                    yield (sent := now), src, rows[after_idle.searchsorted(draw() * rate, "right")]
            now += 1
        now = until


def _idle_cycles(rate: float, chance: float) -> int:
    if rate in (0, 1):
        return 0 if rate else _FOREVER
    return int(min(math.log1p(-chance) / math.log1p(-rate), _FOREVER))
