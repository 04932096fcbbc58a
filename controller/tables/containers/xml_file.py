"""XML whose elements carry the fields, as attributes or as child elements."""

import re
from collections.abc import Callable
from typing import Any, NoReturn
from xml.parsers import expat

from ...model.errors import InputError
from ..source import Source
from ..table import Options, Table
from ..tally import Tally
from ..text import Lines
from .records import MAX_DEPTH, Finder, Placed, RecordTable, check_counts, too_deep

_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")


def parse_xml(
    data: str | bytes,
    start: Callable[[str, dict[str, str], int], None] = lambda tag, attributes, line: None,
    text: Callable[[str], None] | None = None,
    end: Callable[[str], None] = lambda tag: None,
) -> None:
    """Call back for each part of a document. Entities, which can swell or fetch, and deep nesting are refused."""
    parser, depth = expat.ParserCreate(), 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise too_deep()
        start(tag, attributes, parser.CurrentLineNumber)

    def leave(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag)

    def refuse_entity(*_: object) -> NoReturn:
        raise InputError("declares entities or default attributes, which gridbar does not read; write their text out")

    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = enter, text, leave
    parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.AttlistDeclHandler = refuse_entity
    parser.Parse(data, True)


def xml_table(source: Source, options: Options, tally: Tally) -> Table:
    declared = _DECLARED.match(source.peek(200))
    lines = Lines(source, options.encoding or (declared[1].decode() if declared else None), whole=True)
    text = re.sub(r"(?m)^(?:```|~~~).*", "", lines.ahead()).rstrip()
    tree = _Tree()
    try:
        check_counts(text.count("<") - text.count("</"), 2 * text.count("="))  # a name and a value
        # Blank lines above the declaration are a fault to expat, and the declaration has done its work.
        parse_xml(re.sub(r"^(\s*)<\?xml[^>\n]*\?>", r"\1", text), tree.start, tree.text, tree.end)
        finder = Finder(options.vocabulary)
        records = [record for tag, root in tree.top.items() for record in finder.records(root, tag)]
    except expat.ExpatError as error:
        cause = f"this is not XML ({expat.ErrorString(error.code)}); correct it, or is the file cut short?"
        raise lines.error(error.lineno, cause) from None
    except InputError as error:
        raise lines.error(None, error) from None
    table = RecordTable(source.name, records, options, tally)
    table.guessed_encoding = lines.note_guess(tally)
    return table


class _Tree:
    """Builds what JSON would give: an element is an object, and its children stand in lists under their tags."""

    def __init__(self) -> None:
        self.top = Placed()
        self._declared: dict[str, str] = {}
        self._open: list[tuple[Placed, list[str]]] = [(self.top, [])]

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        element = Placed(
            {_local(key): text for key, text in attributes.items() if not key.startswith(("xmlns", "xsi:"))}
        )
        element.place = line
        self._open.append((element, []))

    def text(self, text: str) -> None:
        self._open[-1][1].append(text)

    def end(self, tag: str) -> None:
        element, parts = self._open.pop()
        key, text = _local(tag), "".join(parts).strip()
        if text:
            element["value"] = text
        if key == "key" and "attr.name" in element:  # GraphML declares its fields, and then uses their ids
            self._declared[str(element.get("id"))] = str(element["attr.name"])
        value: Any = element
        if element.keys() <= {"value"}:
            value = element.get("value", "")
        elif len(element) == 2 and "value" in element and isinstance(name := element.get("key"), str):
            key, value = self._declared.get(name, name), element["value"]  # as in <data key="weight">5</data>
        parent = self._open[-1][0]
        if key not in parent:
            parent[key] = value if isinstance(value, str) else [value]
        elif isinstance(parent[key], list):
            parent[key].append(value)
        else:
            parent[key] = [parent[key], value]


def _local(name: str) -> str:
    return name.rpartition(":")[2]
