"""Endpoints' names: their order as ports, and their safety in a spreadsheet."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, filterfalse

from ..tables.cells import shown

NAME_RULE = "in alphabetical order, with digits compared as numbers"

_DECORATION = re.compile(r"</?\w+>|\s|^[*_`'\"]+|[*_`'\".,;!]+$")


def ports_by_name(
    names: Iterable[str], fixed: Mapping[str, int] | None = None, *, guessed_encoding: bool = False
) -> dict[str, int]:
    """The lowest ports by `NAME_RULE`, so that `n2` precedes `n10` and the order of the rows does not matter.

    Names in `fixed` keep their ports, which no other name gets. Spellings that differ only in letter case, spacing or
    Unicode form share a port. With `guessed_encoding` that holds for ASCII names alone: bytes of another code page
    may only look like two cases of one letter.
    """

    def key_of(name: str) -> str:
        return _plain(name) if name.isascii() or not guessed_encoding else name

    keys = {name: key_of(name) for name in names}
    ports = {key_of(name): port for name, port in (fixed or {}).items()}
    free = filterfalse(set(ports.values()).__contains__, count())
    ports |= zip(sorted(set(keys.values()) - ports.keys(), key=_natural), free, strict=False)
    return {name: ports[key] for name, key in sorted(keys.items(), key=lambda item: (ports[item[1]], item[0]))}


def name_notes(ports: Mapping[str, int]) -> Iterator[str]:
    """Notes on spellings that were taken for one name, and on names that may be one."""
    first: dict[int, str] = {}
    if twins := [(first[port], name) for name, port in ports.items() if first.setdefault(port, name) != name]:
        example = " and ".join(map(shown, twins[0]))
        yield f"Spellings taken for another of the same name: {len(twins):,}, such as {example}."
    if joint := next((name for name in ports if "," in name and not ports.keys().isdisjoint(name.split(","))), None):
        yield f"{shown(joint)} was taken for one name; write a list in brackets, as in [a, b]."
    first_like: dict[str, str] = {}
    for name, port in ports.items():
        if ports[other := first_like.setdefault(_DECORATION.sub("", name).casefold(), name)] != port:
            yield f"{shown(other)} and {shown(name)} look alike, but were taken for two endpoints."
            return


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _natural(name: str) -> tuple[list[str | tuple[int, str]], str]:
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(part.lstrip("0")), part.lstrip("0")) if index % 2 else part for index, part in enumerate(parts)], name


def spreadsheet_safe(text: str) -> str:
    """`text` for a cell of a CSV file, behind an apostrophe if a spreadsheet would take it for a formula."""
    start = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return "'" + text if start in ("=", "+", "-", "@") or text[:1] in ("\t", "\r", "\n") else text
