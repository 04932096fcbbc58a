"""The entry point: finds the commands, and turns errors into messages and exit statuses."""

import io
import os
import pkgutil
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from . import commands
from .display import TYPED_ARGUMENTS


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[TYPED_ARGUMENTS] = list(args)
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(package_name="gridbar", message="gridbar %(version)s")
def app() -> None:
    """Generate a packet switch for an FPGA, and route traffic through it."""


def _fail(message: str, status: int) -> NoReturn:
    printable = "".join(char if char.isprintable() or char in "\n\t" else repr(char)[1:-1] for char in message)
    click.echo(f"gridbar: {printable}", err=True)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    # Unwinding, as on Ctrl-C, removes half-written files and ends child processes.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names may have letters that the terminal lacks
    try:
        sys.exit(app.main(arguments, prog_name="gridbar", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted; no unfinished file was kept", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except MemoryError:
        _fail("out of memory; try a smaller network or a shorter trace", 1)
    except Exception as error:
        from gridbar.controller import GridbarError, InputError

        if not isinstance(error, GridbarError):
            raise
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
