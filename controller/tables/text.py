"""Text in any ordinary encoding and with any line ends, as numbered lines."""

import codecs
import io
import re
from collections.abc import Iterator

from ..model.errors import InputError
from .source import CHUNK, Source
from .tally import Tally

MAX_LINE = 100_000  # characters
MAX_DOCUMENT = 64 << 20  # bytes in a file that must be read whole

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")  # in a log that was meant for a terminal
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def known_encoding(name: str) -> str:
    """Python's name for a text encoding."""
    try:
        if "a\n".encode(name).decode(name) == "a\n":
            return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(f"--encoding {name!r} is unknown; write one such as utf-8, utf-16, cp1251 or gbk")


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_binary(head: str) -> bool:
    head = head.rstrip("\0") or head  # a crash leaves zeros at the end of a text, which is then refused by its line
    return len(_CONTROL.findall(head)) > 8 + len(head) / 16


def first_lines(source: Source, encoding: str | None) -> list[str]:
    """A rough look at the start of a text, which leaves it unread."""
    head = source.peek(1 << 16)
    text = head.decode(_marked_encoding(head[:1024]) or known_encoding(encoding or "utf-8"), "replace")
    return _COLOUR_CODE.sub("", text.replace("\ufeff", "")).splitlines()


class Lines:
    """Iterating gives each line without its end; `number` is that of the line given last.

    A byte-order mark decides the encoding, else `encoding`, else it is UTF-8. In that last case bytes that are not
    UTF-8 are read as Windows-1252, and `guessed_at` is the first line that had one. A text that is read `whole` may
    have lines of any length, and comes in one piece from `ahead`.
    """

    def __init__(self, source: Source, encoding: str | None = None, *, whole: bool = False) -> None:
        self.name, self._whole = source.name, whole
        self.number = 0
        self.guessed_at: int | None = None
        self._ends_in_digit = False
        marked = _marked_encoding(source.peek(1024))
        self._may_guess = encoding is None and marked in (None, "utf-8")
        self._blocks = self._decoded(source, marked or known_encoding(encoding or "utf-8"))
        self._text, self._at = "", 0

    def __iter__(self) -> "Lines":
        return self

    def __next__(self) -> str:
        if self._at == len(self._text) and not self.ahead():
            raise StopIteration
        start, self._at = self._at, self._text.index("\n", self._at) + 1
        self.number += 1
        return self._text[start : self._at - 1]

    def ahead(self, least: int = 1) -> str:
        """Some of the whole lines to come: `least` characters or more, unless the file ends first."""
        self._text, self._at = self._text[self._at :], 0
        while len(self._text) < least and (block := next(self._blocks, "")):
            self._text += block
        return self._text

    def pass_over(self, lines: int) -> None:
        """Go on after the text that `ahead` just gave, which holds this many lines."""
        self.number += lines
        self._at = len(self._text)

    def error(self, line: int | None, cause: object) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def note_guess(self, tally: Tally) -> bool:
        """Once all is read: note a guessed encoding, and say whether there was one."""
        if self.guessed_at:
            advice = "if names look wrong, pass --encoding"
            tally.remark(f"Line {self.guessed_at} is not UTF-8 and was read as Windows-1252; {advice}.")
        return bool(self.guessed_at)

    def note_open_end(self, tally: Tally) -> None:
        if self._ends_in_digit:
            tally.remark(f"Line {self.number} has no line end: if the file was cut short, so is its last cell.")

    def _decoded(self, source: Source, encoding: str) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if self._may_guess else "strict")
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        line, rest, ended = 1, "", False
        while not ended:
            data = source.read(MAX_DOCUMENT + 1 if self._whole else CHUNK)
            if len(data) > MAX_DOCUMENT:
                limit = f"{MAX_DOCUMENT >> 20} MiB, the limit for JSON and XML"
                raise self.error(None, f"is over {limit}; write JSON Lines or CSV, which have none")
            ended = self._whole or not data
            try:
                text = rest + newlines.decode(decoder.decode(data, ended), ended)
            except UnicodeError as error:
                good = getattr(error, "object", b"")[: getattr(error, "start", 0)]
                cause = "the file is cut short inside a character" if not data else f"this is not {encoding} text"
                line += good.decode(encoding, "ignore").count("\n")
                raise self.error(line, f"{cause}; save it again as UTF-8, or name its --encoding") from None
            if source.offset == len(data) and _is_binary(text[:1024]):
                raise InputError(f"{self.name}: is neither text nor a binary format that gridbar knows")
            self._check_lengths(text, line)
            if ended and (text := text.rstrip("\x1a")) and not text.endswith("\n"):  # DOS ends a file with Ctrl-Z
                text, self._ends_in_digit = text + "\n", text[-1].isdigit()
            cut = text.rfind("\n") + 1
            block, rest = _COLOUR_CODE.sub("", text[:cut]), text[cut:]
            if block:
                yield block if block.isascii() else self._mended(block, line)
            line += block.count("\n")

    def _check_lengths(self, text: str, line: int) -> None:
        start = 0
        while len(text) - start > MAX_LINE and not self._whole:
            end = text.rfind("\n", start, start + MAX_LINE + 1)
            if end < 0:
                cause = f"is longer than the limit of {MAX_LINE:,} characters; is this the right file?"
                raise self.error(line + text.count("\n", 0, start), cause)
            start = end + 1

    def _mended(self, block: str, line: int) -> str:
        if stray := _STRAY_BYTE.search(block):
            self.guessed_at = self.guessed_at or line + block.count("\n", 0, stray.start())
            block = block.translate(_AS_WINDOWS_1252)
        return block.replace("\ufeff", "")  # files joined end to end have marks in the middle
