"""Records that name their own fields, as JSON, XML and `key=value` lines have them, lined up as a table."""

import json
import marshal
import math
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from ...model.errors import InputError
from ..cells import listed
from ..table import SAMPLE_ROWS, Options, Row, Table
from ..tally import Tally
from ..vocabulary import Vocabulary, parse_heading

MAX_DEPTH = 32
MAX_OBJECTS = 400_000  # objects, lists or elements in a document that must be read whole
MAX_VALUES = 4_000_000
MAX_FIELDS = 1_000  # different names in a list of records
MAX_LISTS = 10_000
KEY = "key"  # the field that holds a record's name, where records are keyed by name

_IN_MEMORY = 8 << 20  # bytes
_TOPOLOGY = {"link", "links", "edge", "edges", "connection", "connections", "cable", "cables"}

Fields = dict[str, Any]


class Record(NamedTuple):
    """`group` is the name of the list that it stands in. A `place` of None asks for its number in that list."""

    group: str
    place: int | None
    fields: Fields


class Placed(dict[str, Any]):
    """An object that knows its line."""

    place: int | None = None


def too_deep() -> InputError:
    return InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels; is this the right file?")


def check_counts(objects: int, values: int) -> None:
    if objects > MAX_OBJECTS or values > MAX_VALUES:
        limits = f"{MAX_OBJECTS:,} records or {MAX_VALUES:,} values"
        raise InputError(f"has over {limits}, the limit for JSON and XML; write JSON Lines or CSV, which have none")


class Finder:
    """Finds the records in a tree of lists, objects and texts."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._roles = lru_cache(maxsize=1024)(vocabulary.candidates)

    def has_end(self, fields: Fields) -> bool:
        return self._vocabulary.count_ends(self._roles(tuple(fields))) > 0

    def _is_complete(self, fields: Fields) -> bool:
        return not self._vocabulary.missing(self._roles(tuple(fields)))

    def records(self, value: Any, group: str = "", depth: int = 0) -> Iterator[Record]:
        """An object is a record, unless it holds whole ones, or several and is none itself."""
        if depth > MAX_DEPTH:
            raise too_deep()
        if isinstance(value, list):
            for item in value:
                yield from self.records(item, group, depth + 1)
        if not isinstance(value, dict):
            return
        place = getattr(value, "place", None)
        own = {key: child for key, child in value.items() if isinstance(child, str)}
        if len(own) == len(value):
            yield from [Record(group, place, own)] if own else []
            return
        inner = [record for key in value if key not in own for record in self._inside(value[key], key, group, depth)]
        if len(inner) <= MAX_FIELDS and not any(self._is_complete(record.fields) for record in inner):
            whole = _flattened(value)
            if len(inner) < 2 or self._is_complete(whole) or self.has_end(own):
                yield from (Record(group, place, fields) for fields in self._spread(whole))
                return
        units = {key: text for key, text in own.items() if parse_heading(key).names_units}
        if rest := {key: text for key, text in own.items() if key not in units}:
            yield Record(f"around {group}" if group else "top level", place, rest)
        for record in inner:  # a unit that is stated once holds for all the records below it
            yield record._replace(fields=units | record.fields) if units else record

    def _inside(self, child: Any, key: str, group: str, depth: int) -> list[Record]:
        found = list(self.records(child, key, depth + 1))
        is_keyed = isinstance(child, dict) and all(record.group == key and KEY not in record.fields for record in found)
        return [Record(group, r.place, {**r.fields, KEY: key}) for r in found] if is_keyed else found

    def _spread(self, fields: Fields) -> list[Fields]:
        """Lists side by side, such as targets and their limits, become a record for each position."""
        names, vocabulary = tuple(fields), self._vocabulary
        roles = {names[columns[0]]: role for role, columns in self._roles(names).items()}
        lists = {name: fields[name] for name in roles if isinstance(fields[name], list)}
        values = [name for name in lists if not vocabulary.count_ends([roles[name]])]
        rows = [fields]
        if any(not vocabulary.roles[roles[name]].label for name in values):
            if len(set(map(len, lists.values()))) > 1:
                raise InputError(f"the lists {listed(lists)} of one record differ in length; correct it")
            rows = [fields | dict(zip(lists, items, strict=True)) for items in zip(*lists.values(), strict=True)]
        return [{name: _text(value) for name, value in row.items()} for row in rows]


def _flattened(value: Fields) -> Fields:
    """Fields inside others get names such as `target.id`; under a list of objects, each becomes a list."""
    fields: Fields = {}
    for key, child in value.items():
        items = child if isinstance(child, list) else [child]
        items = [" ".join((i["value"], i["unit"])) if _is_amount(i) else i for i in items]
        if items and all(isinstance(item, dict) for item in items):
            parts = list(map(_flattened, items))
            names = dict.fromkeys(name for part in parts for name in part)
            _check_fields(names)
            found = {f"{key}.{name}": [part.get(name, "") for part in parts] for name in names}
        else:
            found = {key: items or [""]}
        fields |= {name: values[0] if len(values) == 1 else values for name, values in found.items()}
    return fields


def _is_amount(item: Any) -> bool:
    return isinstance(item, dict) and len(item) == 2 and all(isinstance(item.get(k), str) for k in ("value", "unit"))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    plain = isinstance(value, list) and all(isinstance(item, str) and item.isalnum() for item in value)
    return f"[{', '.join(value)}]" if plain else json.dumps(value, ensure_ascii=False)


def _check_fields(names: dict[str, Any]) -> None:
    if len(names) > MAX_FIELDS:
        raise InputError(f"its records have over {MAX_FIELDS:,} different fields, the limit; is this the right file?")


@dataclass
class _Group:
    first: int
    count: int = 0
    names: dict[str, None] = field(default_factory=dict)


class RecordTable(Table):
    """The last record may bring a new field, so the records wait in a temporary file until all have been seen."""

    is_keyed = True

    def __init__(self, name: str, records: Iterable[Record], options: Options, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (closed with the table)
        weakref.finalize(self, self._file.close)
        groups = self._park(records)
        self._chosen = self._choose(groups, options.sheet)
        self.header = list(dict.fromkeys(name for key in self._chosen for name in groups[key].names))
        self.header_line = groups[self._chosen[0]].first
        self._note_others({key: group for key, group in groups.items() if key not in self._chosen})
        self.sample = [cells for _, cells in islice(self.all_rows(), SAMPLE_ROWS)]

    def _park(self, records: Iterable[Record]) -> dict[tuple[str, bool], _Group]:
        """The groups by name, and by whether their records have an end: those without are of another kind."""
        has_end = Finder(self.vocabulary).has_end
        groups: dict[tuple[str, bool], _Group] = {}
        numbers: dict[str, int] = {}
        for name, place, fields in records:
            numbers[name] = numbers.get(name, 0) + 1
            key, place = (name, has_end(fields)), place or numbers[name]
            group = groups.setdefault(key, _Group(place))
            group.count += 1
            group.names |= dict.fromkeys(fields)
            if len(group.names) > MAX_FIELDS or len(groups) > MAX_LISTS:
                limits = f"{MAX_FIELDS:,} different fields or {MAX_LISTS:,} lists"
                raise self.error(place, f"has more than the limit of {limits}; is this the right file?")
            data = marshal.dumps((key, place, fields))
            self._file.write(len(data).to_bytes(4) + data)
        if not groups:
            raise self.error(None, "holds no record with named fields; is this the right file?")
        return groups

    def _choose(self, groups: dict[tuple[str, bool], _Group], sheet: str | None) -> list[tuple[str, bool]]:
        keys = [key for key in groups if sheet is None or key[0].casefold() in sheet.casefold().split(",")]
        if not keys:
            raise self.error(None, f"has no list {sheet!r} for --sheet; it has {listed({key[0]: 0 for key in groups})}")
        roles = {key: self.vocabulary.candidates(groups[key].names) for key in keys}
        whole = [key for key in keys if not self.vocabulary.missing(roles[key])]
        whole = [key for key in whole if sheet or key[0].casefold() not in _TOPOLOGY] or whole
        if not whole:
            return [max(keys, key=lambda key: (self.vocabulary.count_ends(roles[key]), groups[key].count))]
        names = [key[0] for key in whole]
        if sheet is None and any(groups[key].names.keys() != groups[whole[0]].names.keys() for key in whole):
            advice = f"name one with --sheet, or several as in --sheet {names[0]},{names[1]}"
            raise self.error(None, f"each of the lists {listed(names)} could be the table; {advice}")
        if len(whole) > 1:
            self.tally.remark(f"The lists {listed(names)} were read as one table; --sheet picks one.")
        return whole

    def _note_others(self, others: dict[tuple[str, bool], _Group]) -> None:
        for group in others.values():
            self.tally.count("other_records", None, group.count)
        for (name, _), group in islice(others.items(), 8):
            where = f" ({name})" if name else ""
            self.tally.remark(f"Records with only the fields {listed(group.names)}{where} were passed over.")

    def all_rows(self, last_line: float = math.inf) -> Iterator[Row]:
        self._file.seek(0)
        while size := int.from_bytes(self._file.read(4)):
            key, place, fields = marshal.loads(self._file.read(size))
            if key in self._chosen:
                yield place, [fields.get(name, "").strip() for name in self.header or ()]
