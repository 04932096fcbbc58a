"""What a built crossbar says of itself, and whether a schedule can run on it."""

from dataclasses import dataclass

from ...headers.routed import RoutedSwitch
from ...model.errors import InputError
from ...model.options import flag
from ..schedule import Schedule
from ..schedule_file import switch_flags


def _flags(switch: RoutedSwitch) -> str:
    return " ".join(f"{flag(name)} {value}" for name, value in switch_flags(switch).items())


@dataclass(frozen=True)
class Identity:
    switch: RoutedSwitch
    width: int
    depth: int
    max_slots: int

    def check(self, schedule: Schedule) -> None:
        """Refuse a schedule whose promises this hardware would not keep."""
        if schedule.switch != self.switch:
            raise InputError(
                f"the schedule is for {_flags(schedule.switch)}, but the hardware is {_flags(self.switch)}; "
                "make both with the same flags"
            )
        for option, needed, built in (
            ("--max-slots", schedule.slots, self.max_slots),
            ("--depth", schedule.depth_needed, self.depth),
            ("--width", schedule.width or 1, self.width),
        ):
            if needed > built:
                raise InputError(
                    f"the schedule needs {option} {needed}, and the hardware has {built}; export it with more, "
                    f"or admit the streams with {option.replace('max-', '')} {built}"
                )
