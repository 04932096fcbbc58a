"""The `board` back end: a fabric at the far end of a serial link."""

from typing import Any

import numpy as np

from ..headers.base import Switch
from ..model.errors import InputError, ToolError, whole_number
from ..model.fabric import KINDS, Events, HardwareFabric, Packets
from ..support.bits import rows_of_words, words_for
from .connection import Connection
from .protocol import COUNTERS, DEFAULT_BAUD, STAMP_BITS, VERSION, Opcode, Protocol, bytes_in, pack, unpack

LEAST_BAUD, MOST_BAUD = 1_200, 12_000_000
STAMP_STEPS = 2**STAMP_BITS


def check_baud(baud: int | None) -> int:
    return DEFAULT_BAUD if baud is None else whole_number("--baud", baud, LEAST_BAUD, MOST_BAUD)


def differences(board: dict[str, Any], host: dict[str, Any]) -> list[str]:
    """Where two identities disagree. What follows from a difference that is already named is left out."""

    def compare(theirs: dict[str, Any], ours: dict[str, Any], names: list[str]) -> list[str]:
        return [
            f"{name} is {theirs.get(name)} on the board and {ours[name]} here"
            for name in names
            if theirs.get(name) != ours[name]
        ]

    return (
        compare(board, host, ["network", "buffer", "capacity", "width", "switch"])
        or compare(board["parameters"], host["parameters"], list(host["parameters"]))
        or compare(board, host, list(host))
    )


class BoardFabric(HardwareFabric):
    """A board that holds a bitstream from `gridbar build`, or `gridbar virtual-board`.

    `port` is a device or a pyserial URL. A board that was built for another `switch` or `width` is refused. A board
    that gives no sound answer for `timeout` seconds raises `ToolError`; after any error, `reset` starts afresh.
    """

    _longest_piece = _shortest_skip = STAMP_STEPS  # so that the events' stamps are unambiguous

    def __init__(
        self,
        switch: Switch,
        width: int = 32,
        watch: bool = False,
        *,
        port: str,
        baud: int | None = None,
        timeout: float = 20.0,
    ) -> None:
        super().__init__(switch, width, watch)
        if switch.model_only:
            raise InputError(f"{switch.model_only}; use --backend model")
        if not 0 < timeout <= 86_400:
            raise InputError(f"the timeout must be above 0 seconds and at most a day, not {timeout!r}")
        self._protocol = Protocol(switch, self.width)
        self._connection = Connection(str(port), check_baud(baud), timeout)
        self._resources.callback(self._connection.close)
        try:
            self._reset()
        except BaseException:
            self.close()
            raise

    def counters(self) -> dict[str, int]:
        """What the board has counted since the last reset, and what this host has since it opened the port."""
        self._check_in_step()
        self._in_step = False
        counted = unpack(COUNTERS, self._connection.run(self._protocol.command(Opcode.COUNT)))
        self._in_step = True
        return counted | self._connection.counted

    def _reset(self) -> None:
        self._in_step = False
        self._check_identity(self._connection.identify())
        settings = int.from_bytes(pack(self.switch.settings_layout, **self.switch.settings), "little")
        self._connection.run(self._protocol.command(Opcode.RESET, watch=int(bool(self.watch)), settings=settings))
        self._clocked = 0
        self._in_step = True

    def _check_identity(self, identity: dict[str, Any]) -> None:
        port = self._connection.port
        if identity.get("protocol") != VERSION:
            raise InputError(
                f"{port}: the board speaks version {identity.get('protocol')} of the link, and this gridbar "
                f"version {VERSION}; build the bitstream again"
            )
        if found := differences(identity, self._protocol.identity):
            raise InputError(
                f"{port}: the board was built for another configuration: {'; '.join(found)}. "
                "Give the flags that it was built with, or build it again"
            )

    def _check_in_step(self) -> None:
        if not self._in_step:
            raise ToolError(f"{self._connection.port}: an earlier call did not finish; call reset() to start afresh")

    def _run(self, packets: Packets, until: int) -> Events:
        self._check_in_step()
        self._in_step = False
        events = super()._run(packets, until)
        self._in_step = True
        return events

    def _clock(self, packets: Packets, now: int, stop: int) -> Events:
        events = self._events(self._connection.run(self._commands(packets, now, stop)), now)
        self._clocked += stop - now
        return events

    def _commands(self, packets: Packets, now: int, stop: int) -> bytes:
        protocol = self._protocol
        inputs = protocol.first_input[packets.node] + packets.lane
        commands = bytearray()
        for number, (time, _, _, header, payload) in zip(inputs.tolist(), packets, strict=True):
            if time > now:
                commands += protocol.advance(time - now)
                now = time
            commands += protocol.command(Opcode.INJECT, input=number, header=header, payload=payload)
        return bytes(commands) + protocol.advance(stop - now)

    def _events(self, records: bytes, start: int) -> Events:
        """The events of a piece that began at step `start`."""
        layout, words = self._protocol.event, words_for(self.width)
        size = bytes_in(layout)
        rows = [unpack(layout, records[at : at + size]) for at in range(0, len(records), size)]
        kind, tap, stamp = (np.array([row[name] for row in rows], dtype=np.int64) for name in ("kind", "tap", "stamp"))
        taps = self.switch.slots.taps
        if len(records) % size or (tap >= len(taps)).any() or (kind >= len(KINDS)).any():
            raise ToolError(f"{self._connection.port}: the board reported an impossible event; program it again")
        payload = rows_of_words((row["payload"] for row in rows), words)
        step = start + (stamp - self._clocked) % STAMP_STEPS
        return Events(step, taps[tap, 0], taps[tap, 1], kind, payload)
