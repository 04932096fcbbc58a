"""Output files that appear whole or not at all."""

import bz2
import gzip
import lzma
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..model.errors import InputError

PathLike = str | os.PathLike[str]

# gzip gets no name and no time, so that the same content makes the same file.
_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb", preset=1),  # noqa: SIM115 (closed by `output_file`)
}


@contextmanager
def _errors_naming(path: PathLike, scratch: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.filename in (None, str(scratch)):
            error.filename = str(path)
        raise


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to; it replaces `path` only if the block ends without an error."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder; name a file to write")
    if target.exists() and not target.is_file():
        # A pipe or a device must be written to, never replaced.
        with tempfile.TemporaryDirectory() as folder, _errors_naming(path, Path(folder, target.name)):
            yield Path(folder, target.name)
            with Path(folder, target.name).open("rb") as source, target.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        return
    target = target.resolve()
    scratch = target.with_name(f".{target.stem[:64]}.{secrets.token_hex(4)}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{path}: cannot write there ({error.strerror}); pick a folder that you can write to"
        ) from None
    try:
        with _errors_naming(path, scratch):
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def whole_file_or_stdout(path: PathLike) -> Iterator[Path]:
    """`whole_file` for a text, where `-` is standard output."""
    if path != "-":
        with whole_file(path) as scratch:
            yield scratch
        return
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "output")
        with Path(folder, "output").open(encoding="utf-8") as text:
            shutil.copyfileobj(text, sys.stdout)
        sys.stdout.flush()


@contextmanager
def output_file(path: PathLike) -> Iterator[IO[bytes]]:
    """`whole_file_or_stdout`, opened, and compressed if its name asks for that."""
    compressor = _COMPRESSORS.get(Path(path).suffix.lower(), lambda file: file)
    with whole_file_or_stdout(path) as scratch, scratch.open("wb") as file, compressor(file) as output:
        yield output
