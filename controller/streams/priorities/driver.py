"""The host's driver for the frame switch."""

from collections.abc import Callable
from itertools import product

from ...model.errors import GridbarError, InputError, MismatchError
from ...model.network import Network
from ..control import switch_registers as reg
from ..control.register_map import WORD_BITS, Register
from ..stream import Pair
from .bounds import Policing
from .schedule import SwitchSchedule

_WORD_MASK = 2**WORD_BITS - 1
COMMIT_POLLS = 100_000


def check_fit(schedule: SwitchSchedule, inputs: int, outputs: int, max_frame: int, depth: int, width: int) -> None:
    """Refuse a schedule whose promises a switch of these sizes would not keep."""
    if not isinstance(schedule, SwitchSchedule):
        raise InputError("the switch takes a SwitchSchedule, which `gridbar streams --interface switch` writes")
    built = Network.crossbar(inputs, outputs)
    for name, made_for, has, fits in (
        ("--network", schedule.network, built, schedule.network == built),
        ("--max-frame", schedule.max_frame, max_frame, schedule.max_frame == max_frame),
        ("--width", schedule.width, width, schedule.width in (None, width)),
        ("--depth", f"{schedule.depth_needed} or more", depth, schedule.depth_needed <= depth),
    ):
        if not fits:
            raise InputError(
                f"the schedule was made for {name} {made_for}, and the switch has {has}; "
                f"change {name}, or admit the streams again with it"
            )


class SwitchDriver:
    """Reads a `StreamSwitch`'s counters and changes its streams, through `read(address)` and `write(address, word)`.

    Addresses are in bytes from the block's base. Only one driver may be at work on a block at a time.
    """

    def __init__(self, read: Callable[[int], int], write: Callable[[int, int], object]) -> None:
        self._read, self._write = lambda address: read(address) & _WORD_MASK, write
        if (magic := self._read(reg.IDENTITY.offset)) != reg.MAGIC:
            raise MismatchError(
                f"the identity register reads 0x{magic:08X}, not 0x{reg.MAGIC:08X}, so this is no gridbar "
                "switch; check the base address, the byte order and the bitstream"
            )
        shape, self._sizes = (register.unpack(self._read(register.offset)) for register in (reg.SHAPE, reg.SIZES))
        if shape["version"] != reg.MAP_VERSION:
            raise MismatchError(
                f"the hardware's register map is version {shape['version']}, and this driver's is "
                f"{reg.MAP_VERSION}; use the gridbar that exported it"
            )
        self._inputs, self._outputs, self._width = shape["inputs"], shape["outputs"], self._read(reg.WIDTH.offset)
        self._pairs = list(product(range(self._inputs), range(self._outputs)))
        self._policed = [pair for pair in self._pairs if self._of_pair(reg.POLICED, pair)]

    def _select(self, pair: Pair) -> None:
        self._write(reg.PAIR.offset, reg.PAIR.pack(input=pair[0], output=pair[1]))

    def _of_pair(self, register: Register, pair: Pair) -> int:
        self._select(pair)
        return self._read(register.offset)

    def counters(self) -> dict[str, list[int]]:
        """Each counter by port, under its register's name in lower case, such as `frames_in`. Each wraps at 2^32."""
        sides = ((reg.INPUT_COUNTERS, self._inputs), (reg.OUTPUT_COUNTERS, self._outputs))
        return {r.name.lower(): [self._read(r.at(port)) for port in range(ports)] for rs, ports in sides for r in rs}

    def high_water(self, *, restart: bool = False) -> dict[Pair, int]:
        """The most beats that the queue of each (input, output) has held since reset, or since the last `restart`."""
        marks = {pair: self._of_pair(reg.HIGH_WATER, pair) for pair in self._pairs}
        for pair in self._pairs if restart else ():  # only now, because an input's pairs may share one queue
            self._select(pair)
            self._write(reg.HIGH_WATER.offset, 0)
        return marks

    def _check_policed(self) -> None:
        if not self._policed:
            raise InputError("this switch takes no streams; export it with --max-frame and --stream-pairs all:all")

    def new_schedule(self) -> SwitchSchedule:
        """An empty schedule that admits only what this hardware can serve."""
        self._check_policed()
        network = Network.crossbar(self._inputs, self._outputs)
        return SwitchSchedule(network, self._sizes["max_frame"], depth=self._sizes["depth"], pairs=self._policed)

    def load(self, schedule: SwitchSchedule) -> None:
        """Make `schedule` the running one, while frames flow. Streams that are in both keep their promises.

        Stop a stream before loading a schedule without it, and start a new one after this returns. Each output changes
        over when no stream's frame waits for it. If one takes too long this raises, and that output changes later.
        """
        self._check_policed()
        check_fit(schedule, self._inputs, self._outputs, width=self._width, **self._sizes)
        policing = schedule.policing
        if unpoliced := sorted(set(policing) - set(self._policed)):
            src, dst = unpoliced[0]
            raise InputError(
                f"the hardware has no policer from {src} to {dst}; export it with --stream-pairs {src}:{dst}"
            )
        self._settle()
        for pair in self._policed:
            self._select(pair)
            for register, value in zip(reg.POLICING, policing.get(pair, Policing()), strict=True):
                self._write(register.offset, value)
        self._write(reg.COMMIT.offset, 0)
        self._settle()

    def _settle(self) -> None:
        # A read takes at least a cycle, so counting reads bounds the wait with no clock of ours.
        for _ in range(COMMIT_POLLS):
            if not (pending := self._read(reg.COMMIT.offset)):
                return
        raise GridbarError(
            f"output {pending.bit_length() - 1} always has a stream's frame waiting, so it has not changed its streams "
            "yet; see that it is taking beats, and load again"
        )
