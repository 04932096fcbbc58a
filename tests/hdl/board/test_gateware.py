"""The board's pins, byte by byte: every single fault in a frame, and frames out of turn."""

from contextlib import closing
from random import Random

import pytest
from support.boards import FAULTS, SWITCH, verilog_of

from gridbar.controller.link.frames import FrameReader, frame
from gridbar.controller.link.protocol import (
    ASK_HEADER,
    COUNTERS,
    HEADER_BYTES,
    MAX_BODY,
    Answer,
    Ask,
    Opcode,
    Protocol,
    pack,
    unpack,
)
from gridbar.sim.virtual_board import SimulatedPins

PROTOCOL = Protocol(SWITCH, 32)
INJECT = PROTOCOL.command(Opcode.INJECT, input=1, header=0, payload=0x7D5E7E7D)
COUNT = PROTOCOL.command(Opcode.COUNT)


def request(ask, tag, body=b""):
    return frame(pack(ASK_HEADER, kind=ask.value, tag=tag % 2**16) + body)


@pytest.fixture
def talk():
    def talk(sent):
        heard = pins.run(sent)
        while pins.busy:
            heard += pins.run(b"")
        return [(Answer(content[0]), content[HEADER_BYTES:]) for content in FrameReader().feed(heard)]

    with closing(SimulatedPins(verilog_of(SWITCH, 32))) as pins:
        yield talk


def test_a_frame_on_the_wire():
    assert frame(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"  # the check value of CRC-32
    assert frame(b"\x7e\x7d\x5e").startswith(b"\x7e\x7d\x5e\x7d\x5d\x5e")
    reader, content = FrameReader(), bytes(range(256)) + b"\x7d\x5e\x7d\x5d"
    assert [found for byte in frame(content) * 2 for found in reader.feed(bytes([byte]))] == [content] * 2


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_any_byte_and_a_retry_inject_once(talk, fault):
    random, first = Random(0), 2**16 - 5
    assert talk(request(Ask.IDENTIFY, first)) == [(Answer.IDENTITY, PROTOCOL.identity_bytes)]
    for at in range(len(request(Ask.RUN, 0, INJECT + COUNT))):
        whole = request(Ask.RUN, first + 1 + at, INJECT + COUNT)
        talk(whole[:at] + FAULTS[fault](whole[at], random) + whole[at + 1 :])
        answers = talk(whole) + talk(whole)
        assert answers[-1] == answers[0] and answers[0][0] is Answer.DONE
        assert unpack(COUNTERS, answers[0][1])["injected"] == at + 1


def test_the_longest_frame_runs_and_a_longer_one_is_ignored(talk):
    talk(request(Ask.IDENTIFY, 0))
    idle = PROTOCOL.command(Opcode.ADVANCE, steps=0)
    assert talk(request(Ask.RUN, 1, idle * MAX_BODY + COUNT)) == []
    assert talk(request(Ask.RUN, 1, idle * (MAX_BODY - 1) + COUNT)) == [(Answer.DONE, bytes(20))]


def test_waiting_commands_survive_noise_and_a_new_host_discards_them(talk):
    talk(request(Ask.IDENTIFY, 0))
    assert talk(request(Ask.RUN, 1, COUNT * 110 + INJECT + COUNT)) == [(Answer.MORE, bytes(MAX_BODY))]
    assert talk(bytes(300)) == []
    [(answer, body)] = talk(request(Ask.CONTINUE, 2))
    assert (answer, len(body)) == (Answer.DONE, 111 * 20 - MAX_BODY)
    assert unpack(COUNTERS, body[-20:])["injected"] == 1
    assert talk(request(Ask.RUN, 3, COUNT * 110 + INJECT))[0][0] is Answer.MORE
    talk(request(Ask.IDENTIFY, 77))
    [(answer, body)] = talk(request(Ask.RUN, 78, COUNT))
    assert (answer, len(body), unpack(COUNTERS, body)["injected"]) == (Answer.DONE, 20, 1)


@pytest.mark.parametrize(("ask", "tag"), [(Ask.RUN, 12), (Ask.RUN, 9), (Ask.CONTINUE, 11)])
def test_a_frame_out_of_turn_is_refused_and_so_is_all_that_follows(talk, ask, tag):
    assert talk(request(Ask.RUN, 1, COUNT)) == [(Answer.REFUSED, b"")]
    talk(request(Ask.IDENTIFY, 10))
    assert talk(request(ask, tag, COUNT)) == [(Answer.REFUSED, b"")]
    assert talk(request(Ask.RUN, tag + 1, COUNT)) == [(Answer.REFUSED, b"")]
