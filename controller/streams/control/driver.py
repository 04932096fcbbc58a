"""The host's driver for the AXI4-Stream crossbar."""

from collections import Counter
from collections.abc import Callable

from ...headers.routed import RoutedSwitch
from ...model.errors import GridbarError, MismatchError
from ..admission.ledger import Booking
from ..schedule import Schedule
from ..stream import Pair
from . import registers as reg
from .identity import Identity, network_of
from .image import TableImage, entry_words

_WORD_MASK = 2**reg.WORD_BITS - 1
_SPARE_READS = 100  # for the registers on the way


class Driver:
    """Changes tables and reads counters through `read(address) -> word` and `write(address, word)`.

    Addresses are in bytes from the block's base. It refuses hardware that is not this crossbar, or, if `built_in`
    is given, was not exported with that schedule. Only one driver may be at work on a block at a time.
    """

    def __init__(
        self, read: Callable[[int], int], write: Callable[[int, int], object], built_in: Schedule | None = None
    ) -> None:
        self._read, self._write = read, write
        self._identity = self._identify()
        self._built_in = None
        self._built_in_pairs = None if built_in is None else dict(built_in.ledger.pairs)
        if built_in is not None:
            self._identity.check(built_in)
            self._built_in = TableImage.of(built_in)
            if self._built_in.checksum != read(reg.BOOT.offset):
                raise MismatchError("the hardware was exported with another schedule than `built_in`")
        self._status: dict[str, int] | None = None  # as this driver last left it
        self._running: TableImage | None = None
        self._running_pairs: dict[Pair, Booking] | None = None
        self._banks: list[dict[tuple[int, int], int]] = [{}, {}]

    def _fields(self, register: reg.Register) -> dict[str, int]:
        return register.unpack(self._read(register.offset))

    def _identify(self) -> Identity:
        if (magic := self._read(reg.IDENTITY.offset) & _WORD_MASK) != reg.MAGIC:
            raise MismatchError(
                f"the identity register reads 0x{magic:08X}, not 0x{reg.MAGIC:08X}, so this is no gridbar "
                "crossbar; check the base address, the byte order and the bitstream"
            )
        shape, routes, sizes = map(self._fields, (reg.SHAPE, reg.ROUTES, reg.SIZES))
        if not 1 <= shape["version"] <= reg.MAP_VERSION:
            raise MismatchError(
                f"the hardware's register map is version {shape['version']}, and this driver's is "
                f"{reg.MAP_VERSION}; use the gridbar that exported it"
            )
        network = network_of(shape["ports"], routes["buffer"], **self._fields(reg.NETWORK))
        return Identity(RoutedSwitch(network, routes["max_wait"], bool(routes["free"])), shape["width"], **sizes)

    def new_schedule(self, slots: int | None = None) -> Schedule:
        """An empty schedule for this hardware, by default with the longest table that it holds."""
        built, switch = self._identity, self._identity.switch
        schedule = Schedule(
            switch.network,
            built.max_slots if slots is None else slots,
            depth=built.depth,
            max_wait=switch.max_wait,
            routes="free" if switch.free else "xy",
        )
        built.check(schedule)
        return schedule

    def _of_ports(self, register: reg.Register) -> list[int]:
        network = self._identity.switch.network
        ports = range(network.outputs if register is reg.DELIVERED else network.inputs)
        return [self._read(register.at(port)) & _WORD_MASK for port in ports]

    def counters(self) -> dict[str, list[int] | int]:
        """`accepted`, `discarded` and `delivered` beats by port, and `collisions`. Each wraps at 2^32."""
        by_port = {r.name.lower(): self._of_ports(r) for r in (reg.ACCEPTED, reg.DISCARDED, reg.DELIVERED)}
        return {**by_port, "collisions": self._read(reg.COLLISIONS.offset) & _WORD_MASK}

    def load(self, schedule: Schedule, *, drain: bool = True) -> None:
        """Make `schedule` the running one. A slot that is in both the old and the new one is never missed.

        Stop a stream's source before loading a schedule without it. If its pair has other streams, the pair keeps
        its old slots until it has caught up. If not, the pair discards new frames at once, and first delivers those
        that it has begun. If they do not leave, this raises and the old schedule stays; with `drain=False` they
        stay queued until the pair has a stream again.

        A ring, a torus or a fabric with buffers is the exception if the table's length changes, or if the driver
        knows the running table neither from `built_in` nor from its own last load. All streams then pause while
        the new table is written.
        """
        self._identity.check(schedule)
        table = TableImage.of(schedule)
        if (status := self._settle()) != self._status:  # a reset, or someone else's commit
            self._status, self._banks = status, [{}, {}]
            self._running = self._built_in if status["built_in"] else None
            self._running_pairs = self._built_in_pairs if status["built_in"] else None
        was_open = self._of_ports(reg.OPEN)
        self._set_open([old & new for old, new in zip(was_open, table.open, strict=True)])
        if drain:
            self._drain(was_open, table.open)
        self._catch_up(was_open, schedule)
        if self._identity.switch.max_wait or self._identity.switch.network.wraps:
            # Here a beat can meet those of other rows, so the old slots must be gone before the new ones come.
            self._commit(self._shared_with(table))
        self._commit(table)
        self._running_pairs = dict(schedule.ledger.pairs)
        self._set_open(table.open)

    def _set_open(self, masks: list[int]) -> None:
        for port, mask in enumerate(masks):
            self._write(reg.OPEN.at(port), mask)

    def _settle(self) -> dict[str, int]:
        # A read takes at least a cycle, so counting reads bounds the wait with no clock of ours.
        for _ in range(2 * (self._identity.max_slots + self._identity.switch.lifetime + reg.MAX_PORTS) + _SPARE_READS):
            if not (status := self._fields(reg.STATUS))["busy"]:
                return status
        raise MismatchError("the hardware never finished changing its table; check its clock")

    def _watch_queues(self, masks: list[int], reads: int) -> list[int]:
        """Wait until each queue in `masks` has been seen empty, or for so many `reads`. Returns those that were not."""
        masks, reads = list(masks), reads + _SPARE_READS
        while any(masks) and reads > 0:
            for port in [port for port, mask in enumerate(masks) if mask]:
                masks[port] &= self._read(reg.WAITING.at(port))
                reads -= 1
        return masks

    @property
    def _longest_wait(self) -> int:
        """The cycles in which one slot a turn serves a full queue, and the two registers before it."""
        return (self._identity.depth + 2) * self._identity.max_slots

    def _drain(self, was_open: list[int], stays_open: list[int]) -> None:
        for port, (old, new) in enumerate(zip(was_open, stays_open, strict=True)):
            masks, taken = [0] * port + [old & ~new], 0
            while masks[port]:
                before = self._read(reg.ACCEPTED.at(port))
                masks = self._watch_queues(masks, self._longest_wait)
                # A long frame may still be coming in.
                taken += (more := self._read(reg.ACCEPTED.at(port)) - before & _WORD_MASK)
                if masks[port] and (not more or taken > reg.LONGEST_FRAME):
                    self._set_open(was_open)
                    raise GridbarError(
                        f"output {masks[port].bit_length() - 1} is not taking the beats that input {port} has queued "
                        "for it, or their frame has no tlast yet, so the old schedule stays; let it drain and load "
                        "again, or pass drain=False"
                    )

    def _catch_up(self, was_open: list[int], schedule: Schedule) -> None:
        """Keep the old slots until what a departed stream left in its pair's queue can delay nobody.

        A queue that is never seen empty is past that point after its longest busy spell, unless it is flooded.
        """
        masks, reads = [0] * len(was_open), 0
        for (src, dst), new in schedule.ledger.pairs.items():
            old = (self._running_pairs or {}).get((src, dst))
            if was_open[src] >> dst & 1 and (old is None or _loses_something(old, new)):
                masks[src] |= 1 << dst
                reads = max(reads, self._longest_wait if old is None else old.worst.spell)
        self._watch_queues(masks, reads)

    def _shared_with(self, table: TableImage) -> TableImage:
        running = self._running
        if running is None or running.length != table.length:
            return table._replace(entries=[[0] for _ in table.entries])
        rows = zip(running.entries, table.entries, strict=True)
        return table._replace(entries=[[new * (old == new) for old, new in zip(*row, strict=True)] for row in rows])

    def _commit(self, table: TableImage) -> None:
        if self._running is not None and self._running.entries == table.entries:
            return
        assert self._status is not None
        # If a write fails half way, the next load must assume nothing.
        commits, self._status = self._status["commits"], None
        bank, pending = self._banks[commits % 2], None
        wanted = [(entry, port, row) for port, rows in enumerate(table.entries) for row, entry in enumerate(rows)]
        for entry, port, row in sorted(wanted):
            if bank.get((port, row)) == entry:
                continue
            if entry != pending:
                for word in entry_words(self._identity.switch, entry):
                    self._write(reg.ENTRY.offset, word)
            self._write(reg.STORE.offset, reg.STORE.pack(port=port, row=row))
            pending = bank[port, row] = entry
        self._write(reg.COMMIT.offset, table.length)
        status = self._settle()
        if status["built_in"] or status["commits"] != (commits + 1) % 2 ** reg.STATUS.layout["commits"].width:
            raise MismatchError("the hardware did not take the table; was it reset, or do writes not reach it?")
        self._status, self._running = status, table


def _loses_something(old: Booking, new: Booking) -> bool:
    return not (Counter(old.promises) <= Counter(new.promises) and set(old.slots) <= set(new.slots))
