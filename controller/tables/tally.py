"""The count of everything that reading a file left out, changed or had to assume."""

from collections import Counter

from ..support.columns import Array

Kinds = dict[str, dict[str, str]]  # by group, what a note calls each kind

_KINDS: Kinds = {
    "passed_over": {
        "blank_lines": "blank lines passed over",
        "comment_lines": "comment lines passed over",
        "end_comments": "comments at the end of a row passed over",
        "title_lines": "lines above the table passed over",
        "unit_lines": "lines of units passed over",
        "repeated_headers": "repeated headers passed over",
        "totals": "rows of totals passed over",
        "captions": "lines with only a caption passed over",
        "other_records": "records of another kind passed over",
    },
    "left_out": {},
    "changed": {},
    "noticed": {
        "commented_rows": "comments that look like rows, and were not read",
        "multiline_rows": "rows with a line break inside quotes",
        "coarse_numbers": "numbers such as 1.23457E+11, which a spreadsheet may have rounded",
    },
}


class Tally:
    """Counts by kind, each with the first place where it arose. `unit` is what a place is, such as a line."""

    def __init__(self, more_kinds: Kinds | None = None) -> None:
        self._kinds = {group: kinds | (more_kinds or {}).get(group, {}) for group, kinds in _KINDS.items()}
        self.unit = "line"
        self._remarks: list[str] = []
        self._counts: Counter[str] = Counter()
        self._first: dict[str, int | None] = {}

    def count(self, kind: str, place: int | None, amount: int = 1) -> None:
        if amount:
            self._counts[kind] += amount
            self._first.setdefault(kind, place)
            if not self._counts[kind]:  # a negative amount takes a count back
                del self._counts[kind]

    def count_where(self, kind: str, places: Array, mask: Array) -> None:
        if mask.any():
            self.count(kind, int(places[mask.argmax()]), int(mask.sum()))

    def remark(self, sentence: str) -> None:
        if sentence not in self._remarks:
            self._remarks.append(sentence)

    def counts(self) -> dict[str, dict[str, int]]:
        """The counts that are not zero, in their groups."""
        return {group: {k: self._counts[k] for k in kinds if k in self._counts} for group, kinds in self._kinds.items()}

    def notes(self) -> list[str]:
        notes = list(self._remarks)
        phrases = {kind: phrase for kinds in self._kinds.values() for kind, phrase in kinds.items()}
        for kind in sorted(self._counts, key=list(phrases).index):
            count, first = self._counts[kind], self._first[kind]
            place = "" if first is None else f" ({'first at ' if count > 1 else ''}{self.unit} {first})"
            notes.append(f"{phrases[kind][0].upper()}{phrases[kind][1:]}: {count:,}{place}.")
        return notes
