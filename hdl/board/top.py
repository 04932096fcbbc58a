"""The whole design of a board: a fabric behind a UART."""

from amaranth.hdl import Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gridbar.controller.headers.base import Switch
from gridbar.controller.link.protocol import Protocol
from gridbar.controller.model.errors import InputError
from gridbar.controller.model.fabric import check_width

from ..fabric.core import check_buildable
from .framing import Deframer, Framer
from .mailbox import Mailbox
from .sequencer import Sequencer
from .uart import Receiver, Transmitter

MAX_TAPS = 2_048


def check_board(switch: Switch, width: int) -> None:
    check_buildable(switch, check_width(width))
    if len(switch.slots.taps) > MAX_TAPS:
        raise InputError(
            f"{switch.network} has {len(switch.slots.taps):,} slots, and a board's design is limited to "
            f"{MAX_TAPS:,}; lower the size, --buffer or --capacity"
        )


class BoardTop(wiring.Component):
    """Speaks the link's protocol on `rx` and `tx`. `busy` is high from a sound frame's end to its answer's end."""

    rx: In(1, init=1)  # type: ignore[valid-type]
    tx: Out(1, init=1)  # type: ignore[valid-type]
    busy: Out(1)  # type: ignore[valid-type]

    def __init__(self, switch: Switch, width: int, cycles_per_bit: float) -> None:
        self._protocol, self._cycles_per_bit = Protocol(switch, width), cycles_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = Receiver(self._cycles_per_bit)
        m.submodules.deframer = deframer = Deframer()
        m.submodules.mailbox = mailbox = Mailbox(self._protocol.identity_bytes)
        sequencer = Sequencer(self._protocol)
        m.submodules.sequencer = ResetInserter(mailbox.session.restart)(sequencer)
        m.submodules.framer = framer = Framer()
        m.submodules.transmitter = transmitter = Transmitter(self._cycles_per_bit)
        wiring.connect(m, receiver.bytes, deframer.wire)
        wiring.connect(m, deframer.content, mailbox.received)
        wiring.connect(m, mailbox.session, sequencer.session)
        wiring.connect(m, mailbox.to_send, framer.content)
        wiring.connect(m, framer.wire, transmitter.bytes)
        m.d.comb += [receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)]
        m.d.comb += self.busy.eq(mailbox.busy | framer.busy | ~transmitter.bytes.ready)
        return m
