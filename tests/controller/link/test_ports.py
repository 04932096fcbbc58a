"""pyserial's URLs. The servers are this test's own, on the loopback address."""

import socket
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
import serial.rfc2217

from gridbar.controller import InputError
from gridbar.controller.link.connection import Connection
from gridbar.controller.link.frames import FrameReader, frame
from gridbar.controller.link.protocol import ANSWER_HEADER, ASK_HEADER, HEADER_BYTES, Answer, pack, unpack


@contextmanager
def terminal_server(line):
    """Speaks RFC 2217 for the serial port `line`. The board behind it answers each frame with that frame's body."""

    def serve():
        with server.accept()[0] as host:
            manager, reader = serial.rfc2217.PortManager(line, SimpleNamespace(write=host.sendall)), FrameReader()
            while received := host.recv(4096):
                for content in reader.feed(b"".join(manager.filter(received))):
                    header = pack(
                        ANSWER_HEADER, kind=Answer.DONE.value, tag=unpack(ASK_HEADER, content[:HEADER_BYTES])["tag"]
                    )
                    host.sendall(b"".join(manager.escape(frame(header + content[HEADER_BYTES:]))))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{server.getsockname()[1]}"


def test_every_byte_value_crosses_an_rfc2217_server_which_is_told_the_rate():
    with serial.serial_for_url("loop://") as line, terminal_server(line) as url:
        with closing(Connection(url, 460_800, timeout=60)) as connection:
            assert connection.run(bytes(range(256)) * 2) == bytes(range(256)) * 2
        assert line.baudrate == 460_800


def test_a_server_that_is_not_there_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"rfc2217://127.*Connection refused"):
            Connection(f"rfc2217://127.0.0.1:{closed.getsockname()[1]}", 115_200, timeout=1)


@pytest.mark.parametrize(
    "url", ["rfc2217://", "socket://", "hwgrep://(", "spy://?no=1", "alt://?class=No", "cp2110://"]
)
def test_a_malformed_url_is_bad_input(url):
    with pytest.raises(InputError, match="cannot open it as a serial port"):
        Connection(url, 115_200, timeout=1)
