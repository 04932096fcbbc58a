"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import InputError

PathLike = str | os.PathLike[str]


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
