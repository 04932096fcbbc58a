"""The C of the frame switch."""

from collections.abc import Mapping
from itertools import product

from gridbar.controller.streams import SwitchSchedule
from gridbar.controller.streams.control import switch_registers as reg
from gridbar.controller.streams.priorities.bounds import Policing
from gridbar.controller.streams.priorities.driver import COMMIT_POLLS

from .common import check_c_name, driver_files, schedule_header, structure, word_array

KIND = "switch"


def switch_files(name: str, built_in: SwitchSchedule | None, labels: Mapping[str, str]) -> dict[str, str]:
    """The header and the driver of the export `name`, and its built-in schedule if it has one."""
    constants = {"MAGIC": reg.MAGIC, "MAP_VERSION": reg.MAP_VERSION, "COMMIT_POLLS": COMMIT_POLLS}
    texts = driver_files(name, KIND, reg.REGISTERS, constants, labels)
    return texts | ({f"{name}_schedule.h": switch_header(f"{name}_built_in", built_in)} if built_in else {})


def switch_header(name: str, schedule: SwitchSchedule) -> str:
    """`schedule` as a `struct gridbar_switch_schedule` called `name`."""
    check_c_name(name)
    network, policing = schedule.network, schedule.policing
    pairs = product(range(network.inputs), range(network.outputs))
    words = word_array(f"{name}_policing", (word for pair in pairs for word in policing.get(pair, Policing())))
    members: dict[str, int | str] = {
        "inputs": network.inputs,
        "outputs": network.outputs,
        "max_frame": schedule.max_frame,
        "width": schedule.width or 0,
        "depth": schedule.depth_needed,
        "policing": f"{name}_policing",
    }
    return schedule_header(name, KIND, words, structure("gridbar_switch_schedule", name, members))
