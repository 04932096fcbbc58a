"""The C of the table-driven block."""

from collections.abc import Mapping

from gridbar.controller.streams import Schedule
from gridbar.controller.streams.control import registers as reg
from gridbar.controller.streams.control.identity import check_ports, network_word, routes_word
from gridbar.controller.streams.control.image import TableImage, entry_words

from .common import check_c_name, driver_files, schedule_header, structure, word_array

KIND = "table"


def table_files(name: str, built_in: Schedule, labels: Mapping[str, str]) -> dict[str, str]:
    """The header, the driver and the built-in schedule of the export `name`."""
    constants = {
        "MAGIC": reg.MAGIC,
        "MAP_VERSION": reg.MAP_VERSION,
        "MAX_PORTS": reg.MAX_PORTS,
        "LONGEST_FRAME": reg.LONGEST_FRAME,
        "KIND_RECTANGLE": reg.NETWORK_KINDS.index("crossbar"),
        "SIZE_BITS": reg.SIZE_BITS,
    }
    texts = driver_files(name, KIND, reg.REGISTERS, constants, labels)
    return texts | {f"{name}_schedule.h": table_header(f"{name}_built_in", built_in)}


def table_header(name: str, schedule: Schedule) -> str:
    """`schedule` as a `struct gridbar_table_schedule` called `name`."""
    check_c_name(name)
    check_ports(schedule.network, loadable=True)
    table, switch = TableImage.of(schedule), schedule.switch
    words = [word for rows in table.entries for entry in rows for word in entry_words(switch, entry)]
    members: dict[str, int | str] = {
        "ports": schedule.network.endpoints,
        "network": network_word(schedule.network),
        "routes": routes_word(switch),
        "width": schedule.width or 0,
        "depth": schedule.depth_needed,
        "slots": schedule.slots,
        "checksum": table.checksum,
        "busy_spell": min(2**31, max((held.worst.spell for held in schedule.ledger.pairs.values()), default=0)),
        "entry_words": len(entry_words(switch, 0)),
        "entries": f"{name}_entries",
        "open": f"{name}_open",
    }
    arrays = word_array(f"{name}_entries", words), word_array(f"{name}_open", table.open)
    return schedule_header(name, KIND, *arrays, structure("gridbar_table_schedule", name, members))
