"""Printing: results on stdout, progress on stderr and only on a terminal."""

import json
import logging
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

TYPED_ARGUMENTS = "gridbar.arguments"


def typed_command() -> str:
    """The command that is running, quoted so that a shell would run it again."""
    return shlex.join(["gridbar", *click.get_current_context().meta[TYPED_ARGUMENTS]])


def print_json(result: dict[str, Any]) -> None:
    click.echo(json.dumps(result, allow_nan=False))


def plain(value: object) -> str:
    """A value as text that a terminal will not act on."""
    from gridbar.controller.support.numbers import short_number  # late, so that the entry point starts at once

    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    text = "-" if value is None else short_number(value) if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def print_table(rows: Iterable[Sequence[object]], headings: Sequence[str] = (), title: str | None = None) -> None:
    """Cells are shown as they are, never read as markup."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    if title:
        click.secho(plain(title), bold=True)
    cells = [[Text(plain(cell)) for cell in row] for row in rows]
    names = headings or [""] * max(map(len, cells), default=0)
    table = Table(*(Column(Text(name), overflow="fold") for name in names), box=None, show_header=bool(headings))
    for row in cells:
        table.add_row(*row)
    Console(width=None if sys.stdout.isatty() else 240).print(table)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"note: {plain(note)}")


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes how much is done. What the library logs meanwhile shows above the bar."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.logging import RichHandler
    from rich.progress import Progress

    console, logger = Console(stderr=True), logging.getLogger("gridbar")
    handler = RichHandler(console=console, show_time=False, show_level=False, show_path=False)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
    finally:
        logger.removeHandler(handler)
