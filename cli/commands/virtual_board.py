"""`gridbar virtual-board`."""

import contextlib
from typing import Any

import click

from ..display import print_json, progress
from ..flags.board import run_command
from ..flags.common import algorithm_flags, common_flags, controller_from, network_flags, width_flag


@click.command("virtual-board")
@network_flags
@algorithm_flags
@width_flag
@common_flags
def command(as_json: bool, **flags: Any) -> None:
    """Simulate a board behind a serial port, until Ctrl-C.

    The design that `gridbar build` makes, UART included, runs under Verilator. Give the port that is printed to
    `gridbar run --backend board --port`.
    """
    from gridbar.sim.virtual_board import VirtualBoard

    controller = controller_from(flags)
    with progress("Building the virtual board"):
        board = VirtualBoard(controller.switch, flags["width"])
    with board, contextlib.suppress(KeyboardInterrupt):
        run = run_command(controller.network, flags, board.port)
        if as_json:
            print_json({"port": board.port, "run_command": run})
        else:
            click.echo(f"The virtual board is at {board.port}; Ctrl-C ends it. In another terminal:\n  {run}")
        board.wait()
