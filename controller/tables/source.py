"""The bytes of a file or of standard input, decompressed if they need it."""

import bz2
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ..model.errors import InputError
from ..support.files import PathLike

MAX_RATIO = 250  # decompressed bytes a compressed byte; real traces reach about 10
FREE_BYTES = 16 << 20  # up to here, any ratio is accepted
CHUNK = 1 << 18

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[], Any]]] = {
    "gzip": (rb"\x1f\x8b", lambda: zlib.decompressobj(wbits=31)),
    "bzip2": (rb"BZh[1-9]", bz2.BZ2Decompressor),
    "xz": (rb"\xfd7zXZ", lzma.LZMADecompressor),
}
_CONTAINERS = {
    rb"version https://git-lfs": "is only a Git LFS pointer to the file; run git lfs pull to fetch the file itself",
    rb"PAR1[\x00-\x1f]|\x93NUMPY|%PDF-": "is a Parquet, NumPy or PDF file; save its table as CSV",
    rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": "is compressed with zstd or lz4; decompress it, or use gzip, bzip2 or xz",
    rb"(?s).{257}ustar(\x0000|  \x00)": "is a tar archive; unpack it and name one file",
    b"|".join(magic for magic, _ in _COMPRESSIONS.values()): "is compressed twice; decompress it first",
}


class Source:
    """A stream that can be looked into before it is read. `offset` counts the decompressed bytes read."""

    def __init__(self, name: str, file: BinaryIO) -> None:
        self.name = name
        self.offset = 0
        self._file = file
        self._buffer = bytearray()
        first = file.read(CHUNK)
        self.compression = next((kind for kind, (magic, _) in _COMPRESSIONS.items() if re.match(magic, first)), None)
        self._chunks = self._inflated(self.compression, first) if self.compression else self._stored(first)
        # Reading ahead refuses a bomb, or a small damaged file, before any time goes into parsing it.
        self._fill(FREE_BYTES + 1 if self.compression else CHUNK)
        for magic, cause in _CONTAINERS.items():
            if re.match(magic, self.peek(512)):
                raise InputError(f"{name}: {cause}")

    def peek(self, count: int) -> bytes:
        self._fill(count)
        return bytes(self._buffer[:count])

    def read(self, count: int) -> bytes:
        """`count` bytes, or fewer only at the end."""
        data = self.peek(count)
        del self._buffer[:count]
        self.offset += len(data)
        return data

    def _fill(self, count: int) -> None:
        while len(self._buffer) < count and (chunk := next(self._chunks, b"")):
            self._buffer += chunk

    def _stored(self, chunk: bytes) -> Iterator[bytes]:
        while chunk:
            yield chunk
            chunk = self._file.read(CHUNK)

    def _inflated(self, kind: str, pending: bytes) -> Iterator[bytes]:
        # bz2.open and lzma.open take a damaged second stream for padding, and end early in silence.
        taken, made, lines, is_text = len(pending), 0, 1, True
        decompressor = _COMPRESSIONS[kind][1]()

        def broken(cause: str) -> InputError:
            place = f"line {lines}" if is_text else f"byte {made}"
            return InputError(f"{self.name}: the {kind} data {cause}, and is readable up to {place}; copy it again")

        while True:
            try:
                chunk = decompressor.decompress(pending, CHUNK)
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise broken(f"is damaged before byte {taken} ({error})") from None
            pending = decompressor.unused_data if decompressor.eof else getattr(decompressor, "unconsumed_tail", b"")
            made, lines, is_text = made + len(chunk), lines + chunk.count(b"\n"), is_text and b"\0" not in chunk
            if made > max(FREE_BYTES, MAX_RATIO * taken):
                raise InputError(
                    f"{self.name}: decompresses to over {MAX_RATIO} times its size, the limit past "
                    f"{FREE_BYTES >> 20} MiB; if it is a true trace, decompress it first"
                )
            if chunk:
                yield chunk
            if decompressor.eof:
                while not (pending := pending.lstrip(b"\0")):
                    if not (pending := self._file.read(CHUNK)):
                        return
                    taken += len(pending)
                decompressor = _COMPRESSIONS[kind][1]()
            elif not chunk and not pending:
                if not (pending := self._file.read(CHUNK)):
                    raise broken(f"is cut short at byte {taken}")
                taken += len(pending)


def name_of(path: PathLike) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else os.fspath(path)


@contextmanager
def open_source(path: PathLike) -> Iterator[Source]:
    """`path` may be `-` for standard input."""
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input; name a file in place of -")
        yield Source(name_of(path), sys.stdin.buffer)
        return
    try:
        file = open(path, "rb")  # noqa: SIM115 (only the opening is the user's fault)
    except OSError as error:
        raise InputError(f"{name_of(path)}: cannot be read ({error.strerror}); check the path") from None
    with file:
        yield Source(name_of(path), file)
