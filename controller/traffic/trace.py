"""A trace: any traffic file, as checked requests in time order."""

import weakref
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import fields
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.network import Network
from ..model.options import flag
from ..model.requests import NO_DEADLINE, Requests
from ..support.columns import Columns
from ..support.files import PathLike
from ..tables.source import Source, name_of, open_source
from .endpoints import EndpointError
from .formats.netrace import read_netrace
from .formats.table_kinds import read_table
from .ordering import Promised, horizons, in_time_order, serialized
from .placing import Messages, Placer, check_pieces
from .rows import Reading, Rows
from .settings import Settings
from .spool import Spool

_NETRACE = b"UTJH"
_CAPTURES = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\xa1\xb2\xcd\x34", b"\n\r\r\n")


class _Pass:
    """One reading of a file. Batches that were read ahead wait in a temporary file: a pipe cannot be read again."""

    def __init__(self, batches: Iterator[Any], kind: type[Columns]) -> None:
        self._batches = batches
        self._ahead = Spool(kind)
        self._fault: InputError | None = None
        weakref.finalize(self, self._ahead.close)

    def read_ahead(self) -> None:
        try:
            for batch in self._batches:
                self._ahead.append(batch)
        except InputError as error:
            self._fault = error
        if self._fault:
            raise self._fault

    def __iter__(self) -> Iterator[Any]:
        # Not `yield from`: a caller who stops early would close the reading, and leave the summary short.
        while (batch := next(self._batches, None)) is not None:
            yield batch
        if self._fault:
            raise self._fault
        yield from self._ahead


class Trace:
    """A traffic file; make one with `read_trace`.

    `batches` checks the whole file before it yields anything, so a fault in the last line costs no simulation.
    Meanwhile the rows wait in a temporary file, not in memory. `summary` and `notes` describe the whole file whenever
    they are asked for, and `fraction_read` runs from 0 to 1 as the batches go by.
    """

    _BATCH: type[Columns] = Requests

    def __init__(self, path: PathLike, network: Network | None, settings: Settings) -> None:
        self.name = name_of(path)
        self.network = network
        self.fraction_read: float | None = None
        self._path, self._settings = path, settings
        self._reading = Reading(self.name, network, settings)
        self._total = self._requests = self._to_itself = 0
        self._steps: list[int] = []
        self._pass: _Pass | None = None

    def batches(self) -> Iterator[Requests]:
        """The requests in time order, some thousands at once. No batch is empty, and no step is split between two."""
        return self._from_the_start()

    def _from_the_start(self) -> Iterator[Any]:
        if self._pass is None or self.fraction_read is not None:
            if self._pass and self._path == "-":
                raise InputError("standard input can be read only once; save it to a file")
            self._pass = _Pass(self._read(), self._BATCH)
        self.fraction_read, given = 0.0, 0
        for batch in self._pass:
            given += len(batch)
            self.fraction_read = given / self._total
            yield batch
        self.fraction_read = 1.0

    def _read_to_end(self) -> None:
        self._pass = self._pass or _Pass(self._read(), self._BATCH)
        self._pass.read_ahead()

    def _read(self) -> Iterator[Any]:
        self._reading = reading = Reading(self.name, self.network, self._settings)
        self._total, self._requests, self._to_itself, self._steps = 0, 0, 0, []
        with closing(Spool(Messages)) as spool:
            earliest = []
            for messages in self._messages():
                spool.append(messages)
                earliest.append(int(messages.time.min()))
                self._total += self._count_in(messages)
            try:
                for batch in self._ordered(zip(spool, horizons(earliest), strict=True)):
                    self._requests += len(batch)
                    self._to_itself += int((batch.src == batch.dst).sum())
                    self._steps = [(self._steps or [int(batch.time[0])])[0], int(batch.time[-1])]
                    yield self._with_slack(batch)
            except InputError as error:
                raise reading.error(None, error) from None
        if (
            reading.format == "wireshark"
            and 4 * reading.tally.counts()["changed"].get("out_of_order", 0) > reading.rows
        ):
            reading.tally.remark("If Time counts from the previous packet, export again with the time since the first.")
        if not self._total:
            reading.tally.remark("The trace has no requests.")

    def _count_in(self, messages: Messages) -> int:
        return int(messages.pieces.sum())

    def _ordered(self, parts: Iterator[tuple[Messages, int]]) -> Iterator[Any]:
        """`parts` each come with a step that no later row precedes."""
        batches = in_time_order(_numbered(parts))
        if not self._settings.serialize:
            return batches
        return serialized(batches, self.network.capacity if self.network else 1, self._reading.tally)

    def _messages(self) -> Iterator[Messages]:
        reading, added = self._reading, 0
        with closing(Spool(Rows)) as spool:
            try:
                with open_source(self._path) as source:
                    for rows in _rows_in(source, reading):
                        reading.endpoints.meet(rows.place, rows.src, rows.dst)
                        if self._settings.packet_bytes or self._settings.beat_bits:
                            added = check_pieces(rows, reading, added)
                        spool.append(rows)
                reading.assign_ports()
            except EndpointError as error:
                raise reading.error(error.place, error) from None
            try:
                reading.clock.finish()
            except InputError as error:
                raise reading.error(None, error) from None
            placer = Placer(reading)
            for rows in spool:
                yield from placer(rows)

    def _with_slack(self, batch: Requests) -> Requests:
        if self.network and self._settings.slack is not None:
            lacking = batch.deadline == NO_DEADLINE
            soonest = batch.time + self.network.distance(batch.src, batch.dst)
            batch.deadline = np.where(lacking, soonest + self._settings.slack, batch.deadline)
            self._reading.tally.count("deadline_added", None, int(lacking.sum()))
        return batch

    @property
    def notes(self) -> list[str]:
        """Sentences on all that was assumed, changed or left out."""
        self._read_to_end()
        return self._reading.tally.notes()

    def summary(self) -> dict[str, Any]:
        """What was read, ready for JSON."""
        self._read_to_end()
        reading, endpoints = self._reading, self._reading.endpoints
        first_step, last_step = self._steps or (None, None)
        return {
            "format": reading.format,
            "rows": reading.rows,
            "requests": self._requests,
            "endpoints": endpoints.count,
            "ports": int(endpoints.ports.max(initial=-1)) + 1,
            "first_step": first_step,
            "last_step": last_step,
            "to_itself": self._to_itself,
            **reading.tally.counts(),
            "mapping": dict(endpoints.mapping),
            **({} if endpoints.destinations is endpoints else {"output_mapping": dict(endpoints.destinations.mapping)}),
        }


def _rows_in(source: Source, reading: Reading) -> Iterator[Rows]:
    magic = source.peek(4)
    if magic != _NETRACE and magic not in _CAPTURES and magic[::-1] not in _CAPTURES:
        return read_table(source, reading)
    if reading.settings.columns is not None:
        reading.tally.remark("--columns was not used: the file is not a table.")
    if magic == _NETRACE:
        return read_netrace(source, reading)
    from .formats.capture import read_capture  # importing dpkt takes longer than reading most tables

    return read_capture(source, reading)


def _numbered(parts: Iterable[tuple[Messages, int]]) -> Iterator[Promised]:
    count = 0
    for messages, horizon in parts:
        requests = messages.requests(count)
        count += len(requests)
        yield requests, horizon


def read_trace(path: PathLike, network: Network | None = None, **options: Any) -> Trace:
    """A table, Noxim table, netrace trace or capture, compressed or not; `-` is standard input.

    With a `network`, every request is one that it can be asked to route. `options` are the flags of
    `gridbar convert`: `columns`, `step`, `time_unit`, `fold`, `renumber`, `packet_bytes`, `serialize`, `slack`,
    `skip_unroutable`, `encoding`, `decimal`, `sheet`, `noxim_cycles`, `noxim_reset`, `noxim_rate` and `seed`.
    """
    return Trace(path, network, checked_settings(network, options))


def checked_settings(network: Network | None, options: dict[str, Any]) -> Settings:
    known = [field.name for field in fields(Settings) if field.name != "beat_bits"]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"read_trace has no option {unknown[0]!r}; choose from {', '.join(known)}")
    if not isinstance(network, Network | None):
        raise InputError(f"{network!r} is not a Network; make one with Network.parse")
    settings = Settings(**{name: value for name, value in options.items() if value is not None})
    needs = {"fold": settings.fold, "slack": settings.slack is not None, "skip_unroutable": settings.skip_unroutable}
    if network is None and any(needs.values()):
        raise InputError(f"{flag(max(needs, key=needs.__getitem__))} needs the network, such as --network crossbar:8")
    return settings
