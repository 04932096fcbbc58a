"""What every reader is given, and what it makes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..model.errors import InputError
from ..model.network import Network
from ..model.requests import NO_DEADLINE
from ..support.columns import Array, Columns
from ..tables.tally import Tally
from .clock import Clock
from .endpoints import endpoints_for
from .settings import Settings

BATCH = 32_768

_KINDS = {
    "left_out": {
        "no_address": "packets left out for want of a source or destination address",
        "unknown_link": "packets left out because their interface is of an unknown kind",
        "unroutable": "rows left out because they run backwards",
    },
    "changed": {
        "out_of_order": "rows out of time order, now sorted",
        "rounded": "rows whose time was rounded down to a step",
        "no_timestamp": "packets without a time, given that of their neighbour",
        "default_rate": "rows without a rate, given --noxim-rate",
        "multicast": "rows with several destinations, which became a packet to each",
        "folded": "rows with an endpoint folded onto another port",
        "split": "rows split into several packets",
        "added_by_splitting": "packets added by splitting",
        "delayed": "packets delayed behind others of their source",
        "deadline_added": "packets given a deadline by --slack",
    },
    "noticed": {
        "short_rows": "rows with fewer cells than the header",
        "deadline_word": "deadlines such as inf or n/a, read as none",
        "deadline_before_time": "rows whose deadline is before their time (a deadline is absolute)",
        "never_active": "rows that are never on in the cycles expanded (see --noxim-reset and --noxim-cycles)",
        "dependencies_ignored": "dependencies ignored, since packets are replayed by cycle",
    },
}


@dataclass(eq=False)
class Rows(Columns):
    """Packets as a file has them: times as `Clock` gives them, and endpoints as the codes of `Endpoints`."""

    place: Array
    time: Array
    time_rest: Array
    src: Array
    dst: Array
    deadline: Array
    deadline_rest: Array
    size: Array

    @classmethod
    def of(
        cls,
        place: ArrayLike,
        time: tuple[ArrayLike, ArrayLike],
        src: ArrayLike,
        dst: ArrayLike,
        deadline: tuple[ArrayLike, ArrayLike] = (NO_DEADLINE, 0),
        size: ArrayLike = 0,
    ) -> Self:
        columns = (np.asarray(column, dtype=np.int64) for column in (place, *time, src, dst, *deadline, size))
        return cls(*np.broadcast_arrays(*columns))


class Reading:
    """The state of one pass over a file. A reader sets `format` and counts `rows`, those left out included."""

    def __init__(self, name: str, network: Network | None, settings: Settings) -> None:
        self.name, self.network, self.settings = name, network, settings
        self.format = ""
        self.rows = 0
        self.tally = Tally(_KINDS)
        self.clock = Clock(settings.step, settings.time_unit, self.tally)
        self.endpoints = endpoints_for(network, settings.renumber)

    def assign_ports(self) -> None:
        self.endpoints.assign(self.network, self.settings.fold, self.tally)

    def error(self, place: int | None, cause: object) -> InputError:
        return InputError(f"{self.name}{'' if place is None else f', {self.tally.unit} {place}'}: {cause}")
