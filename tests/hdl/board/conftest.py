from contextlib import closing
from unittest import mock

import pytest
from support.boards import SWITCH, Cable, verilog_of

from gridbar.controller.link import connection
from gridbar.sim import virtual_board


@pytest.fixture(scope="session")
def start_board():
    def start_board():
        with mock.patch.object(virtual_board, "board_verilog", verilog_of):
            return virtual_board.VirtualBoard(SWITCH)

    return start_board


@pytest.fixture(scope="session")
def board(start_board):
    with start_board() as board:
        yield board


@pytest.fixture
def cable(board):
    with closing(Cable(board.port)) as cable:
        yield cable


@pytest.fixture(autouse=True)
def patient_with_a_starved_board(monkeypatch):
    monkeypatch.setattr(connection, "IDENTIFY_SECONDS", 300)
