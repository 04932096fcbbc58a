"""Lines such as `t=10 src=0 dst=2` and `10 cpu->mem`, as logs and Graphviz files have them."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ...model.errors import InputError
from ..cells import shown
from ..source import Source
from ..table import SAMPLE_ROWS, Options, Table
from ..tally import Tally
from ..text import Lines
from ..vocabulary import Vocabulary
from .layout import SPACES, cells_of, end_comment, find_layout, is_blank, is_comment
from .records import Record, RecordTable

# The names of fields that a line leaves unnamed. A second of a kind is "leading number 2".
LEADING, TRAILING, LOOSE = "leading number", "trailing number", "loose word"

_LONGEST_END = 300  # characters
_ARROW = re.compile(r"\s?(<?(?:-{1,3}>|={1,2}>|[→⇒⟶])|<-|[←↔])\s*")
_QUOTED = r""""[^"]*"|'[^']*'"""
_ADDRESS = r"\d+(?:\.\d+){3}:\d+|(?:[0-9A-Fa-f]{0,4}:){2,7}[0-9A-Fa-f]{1,4}"
_END = (
    rf"""{_QUOTED}|\([\d\s,]+\)|{_ADDRESS}|(?:[^\s,;:=|"'\[\](){{}}]|(?<=\w)\[\d+\])++|\[[^\[\]=:]*\]|\{{[^{{}}]*\}}"""
)
_START, _GOAL = re.compile(rf"({_END})\s*$"), re.compile(_END)
_UNIT = r"(?:[pnuµμm]?s|cycles?|[kKMG]?Hz|[kKMG]?i?(?:[bB]|bits?|[bB]ytes?)(?:/s|ps)?)(?![\w/]|\s*[=:]\s*\w+\s*$|=)"
_NUMBER = rf"-?\d[\w./+%-]*+(?::\d[\d.]*+)*+(?: {_UNIT})?"
_VALUE = (
    rf"{_QUOTED}|\([^()]*\)|\[[^\[\]]*\]|\d+(?:,\d+)++(?: ?{_UNIT})?|{_NUMBER}(?!:\w)|(?:[^\s,;|\[\]{{}}]|\[\d+\])++"
)
_TOKEN = re.compile(
    r"(?P<key>[^\W\d][\w.-]*+(?: ?\([^()\s]+\)|\[[^\[\]\s]+\])?)[\"']?\s*+[=:]"
    rf"(?:\s*+(?![^\W\d][\w.-]*+(?:\s*=|:\s))(?P<value>{_VALUE}))?"
    rf"|(?P<number>{_NUMBER})|(?P<word>[\w.-]+)"
)
_AT_TIME = re.compile(r"(?:^|\s)@\s*(?=[0-9])")  # as simulators' logs write it
_SPACED_PAIRS = re.compile(r"(?: +[a-z_]++ +[0-9.]++){2,}\s*")  # as in `a->b start 5 size 64`
_LABEL = re.compile(r"\s*([^\W\d][\w .-]*):\s*")


def _fields(line: str) -> dict[str, str]:
    """The fields of a line; none if it has neither an arrow nor a key."""
    before, *rest = _ARROW.split(line.removesuffix(end_comment(line, SPACES)))
    before = _AT_TIME.sub(" at=", before)
    fields: dict[str, str] = {}
    if not rest:
        return fields if _scan(before, fields) else {}
    start, goal = _START.search(before, max(0, len(before) - _LONGEST_END)), _GOAL.match(rest[1])
    if not start or not goal or len(rest) > 2 or rest[0][0] in "<←↔":
        raise InputError(f"{shown(line.strip())} is not one arrow to the right; write each as a -> b")
    before, after = before[: start.start()], rest[1][goal.end() :]
    if label := _LABEL.fullmatch(before):
        fields["label"], before = label[1], ""
    if loose := re.search(r"(?<![\w.=:/-])([^\W\d][\w.-]*+)\s+$", before):
        fields[LOOSE] = loose[1]
    _scan(before, fields)
    fields |= {"from": start[1].strip("\"'"), "to": goal[0].strip("\"'")}
    if _SPACED_PAIRS.fullmatch(after):
        after = re.sub(r" +(?=[0-9])", "=", after)
    _scan(after, fields, after_arrow=True)
    return fields


def _scan(text: str, fields: dict[str, str], after_arrow: bool = False) -> bool:
    """Add the fields in `text`, and say whether one has a key. A word after a value may be a part of that value."""
    named, value_end = after_arrow, 0 if after_arrow else None
    for token in _TOKEN.finditer(text):
        if token["value"]:
            if token["key"] in fields:
                raise InputError(f"has {shown(token['key'])} twice; write a line for each record")
            named, fields[token["key"]], value_end = True, token["value"].strip("\"'"), token.end()
        elif token["number"]:
            kind, value_end = TRAILING if named else LEADING, token.end()
            fields[f"{kind} 2" if kind in fields else kind] = token["number"]
        elif token["word"] and value_end is not None and named and text[value_end : token.start()].isspace():
            fields[LOOSE] = token["word"]
    return named


def holds_keyed_lines(lines: list[str], vocabulary: Vocabulary) -> bool:
    """Whether the lines name both ends themselves, and no header does that for them."""
    lines = [line for line in lines if not is_blank(line)][:SAMPLE_ROWS]
    keyed, plain = [], 0
    for line in lines:
        with suppress(InputError):  # if the file is of this kind, reading it names the fault
            fields = _fields(line) if len(line) < 10 * _LONGEST_END else {}
            if len(fields) >= 3 or vocabulary.count_ends(vocabulary.candidates(fields)) == 2:
                keyed.append(line)
            elif not fields and re.search("[0-9]", line):
                plain += 1
    if 3 * len(keyed) <= plain or not keyed:
        return False
    layout = find_layout(lines, vocabulary.is_header)
    if not layout.header or _ARROW.search(lines[layout.header_at or 0]):
        return True
    fitting = [line for line in lines[layout.start :] if len(cells_of(line, layout.separator)) == len(layout.header)]
    return layout.separator == SPACES and not fitting


def keyed_table(source: Source, options: Options, tally: Tally) -> Table:
    lines, comments = Lines(source, options.encoding), list[str]()

    def records() -> Iterator[Record]:
        for line in lines:
            try:
                fields = {} if is_comment(line) else _fields(line)
            except InputError as error:
                raise lines.error(lines.number, error) from None
            is_header = "to" in fields and options.vocabulary.is_header([fields.get("from", ""), fields["to"]])
            if fields and not (is_header and not re.search("[0-9]", line)):
                yield Record("", lines.number, fields)
            elif is_blank(line):
                tally.count("blank_lines", lines.number)
            else:
                tally.count("comment_lines" if is_comment(line) else "other_records", lines.number)
                comments.extend([line] if len(comments) < SAMPLE_ROWS else [])

    table = RecordTable(source.name, records(), options, tally)
    table.comments, table.guessed_encoding = comments, lines.note_guess(tally)
    lines.note_open_end(tally)
    return table
