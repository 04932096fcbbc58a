"""Waveform files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread
from typing import BinaryIO

from gridbar.controller.support.files import PathLike, whole_file


def _copy(source: BinaryIO, target: Path, errors: list[OSError]) -> None:
    try:
        with target.open("wb") as sink:
            shutil.copyfileobj(source, sink)
    except OSError as error:
        errors.append(error)
        while source.read(1 << 16):
            pass


@contextmanager
def wave_pipe(path: PathLike) -> Iterator[Path]:
    """Yield a named pipe for a simulator to write to, and keep what comes through as `path`.

    On a full disk Verilator would abort the process, and Icarus would cut the file short without a word.
    """
    errors: list[OSError] = []
    with whole_file(path) as scratch, tempfile.TemporaryDirectory() as folder:
        pipe = Path(folder, "waves.vcd")
        os.mkfifo(pipe)
        # Holding a writing end lets both sides open at once, and keeps the pipe from ending early.
        writing_end = os.open(pipe, os.O_RDWR)
        with pipe.open("rb") as source:
            copier = Thread(target=_copy, args=(source, scratch, errors), daemon=True)
            copier.start()
            try:
                yield pipe
            finally:
                os.close(writing_end)
                copier.join()
        if errors:
            raise errors[0]
