"""The count of everything that reading a file left out, changed or had to assume."""

from collections import Counter

from ..support.columns import Array

_KINDS = {
    "passed_over": {
        "blank_lines": "blank lines passed over",
        "comment_lines": "comment lines passed over",
        "end_comments": "comments at the end of a row passed over",
        "title_lines": "lines above the table passed over",
        "unit_lines": "lines of units passed over",
        "repeated_headers": "repeated headers passed over",
    },
    "left_out": {
        "no_address": "packets left out for want of a source or destination address",
        "unroutable": "rows left out because they run backwards",
    },
    "changed": {
        "out_of_order": "rows out of time order, now sorted",
        "rounded": "rows whose time was rounded down to a step",
        "no_timestamp": "packets without a time, given that of their neighbour",
        "default_rate": "rows without a rate, given --noxim-rate",
        "folded": "rows with an endpoint folded onto another port",
        "split": "rows split into several packets",
        "added_by_splitting": "packets added by splitting",
        "delayed": "packets delayed behind others of their source",
        "deadline_added": "packets given a deadline by --slack",
    },
    "noticed": {
        "short_rows": "rows with fewer cells than the header",
        "multiline_rows": "rows with a line break inside quotes",
        "deadline_word": "deadlines such as inf or n/a, read as none",
        "coarse_numbers": "numbers such as 1.23457E+11, which a spreadsheet may have rounded",
        "deadline_before_time": "rows whose deadline is before their time (a deadline is absolute)",
        "dependencies_ignored": "dependencies ignored, since packets are replayed by cycle",
    },
}
_PHRASES = {kind: phrase for kinds in _KINDS.values() for kind, phrase in kinds.items()}


class Tally:
    """Counts by kind, each with the first place where it arose. `unit` is what a place is: a line or a packet."""

    def __init__(self) -> None:
        self.unit = "line"
        self._remarks: list[str] = []
        self._counts: Counter[str] = Counter()
        self._first: dict[str, int | None] = {}

    def count(self, kind: str, place: int | None, amount: int = 1) -> None:
        if amount:
            self._counts[kind] += amount
            self._first.setdefault(kind, place)

    def count_where(self, kind: str, places: Array, mask: Array) -> None:
        if mask.any():
            self.count(kind, int(places[mask.argmax()]), int(mask.sum()))

    def remark(self, sentence: str) -> None:
        if sentence not in self._remarks:
            self._remarks.append(sentence)

    def counts(self) -> dict[str, dict[str, int]]:
        """The counts that are not zero, in their groups."""
        return {group: {k: self._counts[k] for k in kinds if k in self._counts} for group, kinds in _KINDS.items()}

    def notes(self) -> list[str]:
        notes = list(self._remarks)
        for kind in sorted(self._counts, key=list(_PHRASES).index):
            count, first = self._counts[kind], self._first[kind]
            place = "" if first is None else f" ({'first at ' if count > 1 else ''}{self.unit} {first})"
            notes.append(f"{_PHRASES[kind][0].upper()}{_PHRASES[kind][1:]}: {count:,}{place}.")
        return notes
