"""A byte stream to the board and back that loses and repeats nothing, over a serial port that may."""

import errno
import json
import os
import re
import secrets
import time
from typing import Any

import serial
import serial.rfc2217

from ..model.errors import InputError, ToolError
from .frames import FrameReader, frame
from .protocol import (
    ANSWER_HEADER,
    ASK_HEADER,
    BITS_PER_BYTE,
    FRAME_BYTES,
    HEADER_BYTES,
    MAX_BODY,
    TAG_BITS,
    Answer,
    Ask,
    pack,
    unpack,
)

POLL_SECONDS = 0.03  # above the 16 ms for which a USB adapter may hold bytes back
FIRST_PATIENCE, MOST_PATIENCE = 0.25, 2.0
IDENTIFY_SECONDS = 5.0
LONGEST_TICK = 0.2
SMALLEST_BATCH = 64
_ANSWERS = {answer.value: answer for answer in Answer}


def _open(port: str, baud: int, write_seconds: float) -> serial.SerialBase:
    try:
        line = serial.serial_for_url(port, baud, timeout=POLL_SECONDS, exclusive=True, do_not_open=True)
        if not isinstance(line, serial.rfc2217.Serial):  # which refuses the setting, and has a time-out of its own
            line.write_timeout = write_seconds
        line.open()
        return line
    # pyserial's handlers let all of these out, for a malformed URL or for want of a package.
    except (OSError, ValueError, LookupError, TypeError, ImportError, re.error) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EAGAIN, errno.EBUSY):
            raise ToolError(f"{port}: another program has the port open; close it first") from None
        if number == errno.EACCES:
            raise ToolError(f"{port}: no permission to open it; on Linux, join the group that owns it") from None
        reason = os.strerror(number) if number else "bad option" if isinstance(error, KeyError) else error
        raise InputError(
            f"--port {port}: cannot open it as a serial port ({reason}). "
            "`python -m serial.tools.list_ports` lists the ports, and `gridbar virtual-board` makes one"
        ) from None


class _Stopwatch:
    """Seconds spent listening. While the host is suspended or starved, the board cannot be blamed for its silence."""

    def __init__(self) -> None:
        self._seconds, self._last_look = 0.0, time.monotonic()

    def read(self) -> float:
        now = time.monotonic()
        self._seconds += min(now - self._last_look, LONGEST_TICK)
        self._last_look = now
        return self._seconds


class Connection:
    """Sends one frame at a time, again and again until it is answered. The board acts on each tag only once.

    An exchange that has no answer after `timeout` seconds, beyond its time on the wire, is an error.
    """

    def __init__(self, port: str, baud: int, timeout: float) -> None:
        self.port = port
        self.counted = dict.fromkeys(("exchanges", "retries", "bytes_sent", "bytes_received"), 0)
        self._baud, self._timeout = baud, timeout
        self._serial = _open(port, baud, timeout + self._wire_seconds(2 * FRAME_BYTES))
        self._reader, self._stopwatch = FrameReader(), _Stopwatch()
        self._tag = secrets.randbits(TAG_BITS)  # so that answers to an earlier host are not taken for ours
        self._batch = 4 * SMALLEST_BATCH

    def close(self) -> None:
        self._serial.close()

    def identify(self) -> dict[str, Any]:
        """Take the board over, whatever it was doing, and return what it was built for."""
        _, body = self._exchange(Ask.IDENTIFY, b"", min(self._timeout, IDENTIFY_SECONDS))
        try:
            return dict(json.loads(body))
        except (ValueError, TypeError):
            raise ToolError(f"{self.port}: the device's identity cannot be read; program it again") from None

    def run(self, commands: bytes) -> bytes:
        """Have the board carry out `commands`, and return all that it wrote meanwhile."""
        records = bytearray()
        sent = 0
        while sent < len(commands):
            batch, retries = commands[sent : sent + self._batch], self.counted["retries"]
            sent += len(batch)
            answer, body = self._exchange(Ask.RUN, batch, self._timeout)
            records += body
            while answer is Answer.MORE:
                answer, body = self._exchange(Ask.CONTINUE, b"", self._timeout)
                records += body
            # Long frames spread the adapter's delay; short ones get through a noisy line.
            wanted = 2 * self._batch if self.counted["retries"] == retries else self._batch // 2
            self._batch = min(MAX_BODY, max(SMALLEST_BATCH, wanted))
        return bytes(records)

    def _wire_seconds(self, count: int) -> float:
        return count * BITS_PER_BYTE / self._baud

    def _exchange(self, ask: Ask, body: bytes, seconds: float) -> tuple[Answer, bytes]:
        self._tag = (self._tag + 1) % 2**TAG_BITS
        request = frame(pack(ASK_HEADER, kind=ask.value, tag=self._tag) + body)
        seconds += 3 * self._wire_seconds(len(request) + FRAME_BYTES)
        give_up, patience = self._stopwatch.read() + seconds, FIRST_PATIENCE
        self.counted["exchanges"] += 1
        heard_before = self.counted["bytes_received"]
        try:
            while (reply := self._attempt(request, patience, give_up)) is None:
                if self._stopwatch.read() >= give_up:
                    raise ToolError(self._silence(ask, seconds, self.counted["bytes_received"] - heard_before))
                self.counted["retries"] += 1
                patience = min(MOST_PATIENCE, 2 * patience)
        except OSError as error:
            raise ToolError(f"{self.port}: the port failed ({error}); check the cable, and run again") from None
        if reply[0] is Answer.REFUSED:
            raise ToolError(f"{self.port}: the board was reset, or another host took it over, in mid-run; run again")
        return reply

    def _attempt(self, request: bytes, patience: float, give_up: float) -> tuple[Answer, bytes] | None:
        """Send once, and listen until the answer comes or the line has been quiet for too long."""
        self._serial.write(request)
        self.counted["bytes_sent"] += len(request)
        quiet_until = self._stopwatch.read() + self._wire_seconds(len(request)) + patience
        while True:
            received = self._serial.read(max(1, self._serial.in_waiting))
            now = self._stopwatch.read()
            if received:
                self.counted["bytes_received"] += len(received)
                quiet_until = max(quiet_until, now + patience)
            for content in self._reader.feed(received):
                if content is None:
                    quiet_until = now  # no use in waiting: ask again as soon as the line is quiet
                    continue
                header = unpack(ANSWER_HEADER, content[:HEADER_BYTES])
                if header["tag"] == self._tag and header["kind"] in _ANSWERS:
                    return _ANSWERS[header["kind"]], content[HEADER_BYTES:]
            if now >= (give_up if received else min(quiet_until, give_up)):
                return None

    def _silence(self, ask: Ask, seconds: float, count: int) -> str:
        heard = f"{count:,} bytes but no sound answer" if count else "no answer"
        if ask is Ask.IDENTIFY:
            return (
                f"{self.port}: {heard} in {seconds:.1f} s at {self._baud} baud. Check that this is the board's UART, "
                "that a bitstream from `gridbar build` is loaded, and that it was built with the same --baud"
            )
        return f"{self.port}: {heard} in {seconds:.1f} s, in mid-run. Check the power and the cable, or lower --baud"
