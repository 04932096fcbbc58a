"""What each column holds, from its heading or from `--columns`. What a column holds is called its role."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple, Self

from ..model.errors import InputError
from .cells import shown
from .numerals import is_number
from .units import Kind, Unit, unit_of

PASS_OVER = "_"

_BRACKETED = re.compile(r"(.*?\w)[\s_]*[(\[]([^()\[\]]+)[)\]][\s*:]*")
_LONG_TIMES = ("minutes", "mins", "hours", "hrs", "days")  # plainly units, though gridbar counts in none of them


class Heading(NamedTuple):
    """`Inject_Time (µs)` has the words inject, time and μs, the name injecttimeμs, and the stem injecttime."""

    words: tuple[str, ...]
    name: str
    stem: str
    unit: Unit | None

    @property
    def names_units(self) -> bool:
        """Whether its cells are the units of other cells. Chrome's displayTimeUnit is only a viewer's setting."""
        return self.words[-1:] in (("unit",), ("units",)) and "display" not in self.words


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text)
    words = stem = _words(text)
    unit: Unit | None
    if bracketed := _BRACKETED.fullmatch(text):
        stem, unit = _words(bracketed[1]), unit_of(bracketed[2].removeprefix("in ")) or Unit(Kind.OTHER, bracketed[2])
    elif words[1:] and words[-1].lower() in _LONG_TIMES:
        stem, unit = words[:-1], Unit(Kind.OTHER, words[-1])
    else:
        endings = (3, 2, 1)  # as in bits per second, MB/s and ns
        count = next((count for count in endings if unit_of(" ".join(words[-count:]))), 0)
        unit = unit_of(" ".join(words[-count:])) if count else None
        stem = words[:-count] or words
    stem = stem[:-1] if unit and stem[1:] and stem[-1].lower() == "in" else stem
    return Heading(tuple(map(str.casefold, words)), "".join(words).casefold(), "".join(stem).casefold(), unit)


def joined(*parts: str) -> set[str]:
    """Every way to take one word of each part; a dash is no word."""
    return {"".join(words).replace("-", "") for words in product(*map(str.split, parts))}


@dataclass(frozen=True)
class Role:
    """`names` run from the surest to the least sure, and a unit of one of the kinds in `units` may follow each.

    A column that is not used, though its words match `looks_like`, makes the table a refusal. A `label` only names
    its row, so the first of several such columns will do.
    """

    names: list[set[str]]
    units: Collection[Kind] = ()
    looks_like: str | None = None
    label: bool = False

    @property
    def measures(self) -> set[Kind]:
        """The kinds in `units` that gridbar counts in. An endpoint has none, though a remark may follow its name."""
        return set(self.units) - {Kind.OTHER}


@dataclass(frozen=True)
class Vocabulary:
    """A caller's roles. A row links two things: `ends` holds the roles that can give each of them.

    `missing` names a role that is still needed beside the given ones. `order` and `renamed` come from `--columns`.
    """

    roles: Mapping[str, Role]
    ends: tuple[Collection[str], Collection[str]]
    missing: Callable[[Collection[str]], str | None]
    is_enough_for_header: Callable[[Collection[str]], bool]
    order: list[str] | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)

    def with_columns(self, text: str | None) -> Self:
        """`text` is the roles in the columns' order, such as `a,_,b`, or pairs such as `a=heading`."""
        if text is None:
            return self
        entries = [entry.strip() for entry in re.split(r"[,;]" if re.search("[,;=]", text) else r"\s+", text.strip())]
        pairs = [[part.strip() for part in entry.partition("=")[::2]] for entry in entries]
        given = [role if role.strip("_-") else PASS_OVER for role, _ in pairs]
        taken = {columns[0]: role for role, columns in self.candidates(given).items()}
        for column, role in enumerate(given):
            if role != PASS_OVER and column not in taken:
                raise InputError(
                    f"--columns: {shown(role)} is unknown or there twice; "
                    f"use {', '.join(self.roles)}, and _ for a column to pass over"
                )
        if "=" not in text:
            if missing := self.missing(taken.values()):
                raise InputError(f"--columns {shown(text)} has no {missing}; put it in its column's place")
            return replace(self, order=given)
        if not all(heading for _, heading in pairs):
            raise InputError("--columns: write either every role in order, or only pairs of role=heading")
        return replace(
            self, renamed={parse_heading(pair[1]).name: role for pair, role in zip(pairs, given, strict=True)}
        )

    def heading_for(self, text: str) -> str:
        """A heading as `--columns` renames it."""
        heading = parse_heading(text)
        return self.renamed.get(heading.name) or self.renamed.get(heading.stem, text)

    def candidates(self, header: Collection[str]) -> dict[str, list[int]]:
        """For each role, the columns with the surest of its names."""
        ranked: dict[str, dict[tuple[int, int], list[int]]] = {}
        for column, text in enumerate(header):
            heading = self.heading_for(text)
            leaf = heading.rpartition(".")[2]  # a field inside another, as in args.src
            for doubt, spelling in ((int(heading is text), heading), (2, leaf)):
                if found := self._role_of(parse_heading(spelling)):
                    ranked.setdefault(found[0], {}).setdefault((doubt, found[1]), []).append(column)
                    break
        return {role: ranks[min(ranks)] for role, ranks in ranked.items()}

    def _role_of(self, heading: Heading) -> tuple[str, int] | None:
        for name, role in self.roles.items():
            fits = heading.unit is not None and heading.unit.kind in role.units
            for tier, names in enumerate(role.names):
                if heading.name in names or (fits and heading.stem in names):
                    return name, tier
        return None

    def is_header(self, cells: list[str]) -> bool:
        return not any(map(is_number, cells)) and self.is_enough_for_header(self.candidates(cells).keys())

    def count_ends(self, roles: Collection[str]) -> int:
        return sum(any(role in roles for role in end) for end in self.ends)

    def lookalike(self, text: str) -> str | None:
        """The role that a column seems to have, though its name is not known for sure."""
        words = " ".join(parse_heading(self.heading_for(text)).words)
        return next((name for name, role in self.roles.items() if re.search(role.looks_like or "$.", words)), None)

    def hints_at(self, text: str, role: str) -> bool:
        """Whether a heading looks like the role, or has a word that names it."""
        return self.lookalike(text) == role or role in self.candidates(parse_heading(text).words)
