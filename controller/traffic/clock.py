"""From a file's times to steps, in exact arithmetic."""

from fractions import Fraction

import numpy as np

from ..model.errors import InputError
from ..model.requests import MAX_TIME, NO_DEADLINE
from ..support.columns import Array
from ..tables.numerals import Exact
from ..tables.tally import Tally
from ..tables.units import SECONDS, STEPS, amount_and_unit, parse_time_unit

EPOCH_SECONDS = 10**8  # three years: a later time counts from 1970, not from the start of a trace
_SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050


class Clock:
    """Gives each time as whole steps and a rest, in 2^-62 of a step.

    The rest lets `steps` count from the earliest time, which only the end of the file reveals. A unit is a key of
    `SECONDS`, `STEPS`, or None where the file does not say.
    """

    def __init__(self, step: str | int | None, time_unit: str | None, tally: Tally) -> None:
        self._text, self._tally = str(step).strip(), tally
        self._step_unit: str | None
        self._step, self._step_unit = (Fraction(1), None) if step is None else _parsed(self._text)
        self.time_unit = parse_time_unit(time_unit)
        self.from_earliest = False
        self._scales: dict[str | None, tuple[int, int, Exact | None]] = {}
        self._base: int | None = None
        self._earliest = (2 * MAX_TIME, 0)
        self._saw_fraction = False

    def _scale(self, unit: str | None) -> tuple[int, int, Exact | None]:
        """Steps a unit, as a ratio; and for real time, the value from which it counts from 1970."""
        real_step = self._step_unit in SECONDS
        if unit in SECONDS and not real_step:
            raise InputError("is a real time, not a step; say how long a step is, such as --step 1us")
        if unit == STEPS and real_step:
            self._tally.remark(f"--step {self._text} was not used: the file counts cycles, and each is one step.")
            return 1, 1, None
        if not real_step:
            if self._step != 1:
                self._tally.remark(f"Times were divided by {self._text}.")
            return self._step.denominator, self._step.numerator, None
        if unit is None:
            self._tally.remark("Times without a unit were read as seconds; --time-unit names another.")
        seconds = SECONDS[unit or "s"]
        scale = seconds / (self._step * SECONDS[self._step_unit or "s"])
        return scale.numerator, scale.denominator, int(EPOCH_SECONDS / seconds)

    def _scale_of(self, unit: str | None) -> tuple[int, int, Exact | None]:
        if unit not in self._scales:
            self._scales[unit] = self._scale(unit)
        return self._scales[unit]

    def split(self, value: Exact, unit: str | None, *, is_deadline: bool = False) -> tuple[int, int]:
        """The whole steps and the rest of one time."""
        above, below, epoch = self._scale_of(unit)
        if value.denominator != 1:
            self._saw_fraction = True
            if self._step_unit is None:
                raise InputError(
                    "is not a whole number of steps; if it is in seconds, say how long a step is, such as --step 1us"
                )
        below *= value.denominator
        steps, rest = divmod(value.numerator * above, below)
        if self._base is None:
            if unit is None and epoch and _SPREADSHEET_DAYS[0] < value < _SPREADSHEET_DAYS[1]:
                raise InputError("may be a spreadsheet's day number; write it as a date, or pass --time-unit")
            self._base = steps if epoch is not None and value >= epoch else 0
        if steps < 0 and (is_deadline or epoch is None):
            raise InputError("is negative; count from 0" + ", or leave it empty for none" * is_deadline)
        steps, rest = steps - self._base, (rest << 62) // below
        if abs(steps) > (NO_DEADLINE if is_deadline and epoch is None else MAX_TIME):
            raise InputError("is beyond step 2^62; count from 0, or pass a longer --step")
        if not is_deadline and (steps, rest) < self._earliest:
            self._earliest = steps, rest
        return steps, rest

    def split_many(self, values: Array, unit: str | None, *, is_deadline: bool = False) -> tuple[Array, Array]:
        """`split` over whole numbers from 0 to 2^62, in which `NO_DEADLINE` stays what it is."""
        if self._scale_of(unit) == (1, 1, None):
            self._base = self._base or 0
            return values, np.zeros(1, dtype=np.int64)
        pairs = [
            (value, 0) if value == NO_DEADLINE else self.split(value, unit, is_deadline=is_deadline)
            for value in values.tolist()
        ]
        steps, rests = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return steps, rests

    def finish(self) -> None:
        """Once every time is read: refuse what stayed ambiguous, and settle where step 0 is."""
        if None in self._scales and self._step_unit in SECONDS and not self._saw_fraction and len(self._scales) == 1:
            raise InputError(
                f"the times are whole numbers with no unit, so --step {self._text} is ambiguous; "
                f"pass --time-unit with one of {', '.join(SECONDS)} or {STEPS}"
            )
        self.from_earliest |= bool(self._base) or self._earliest[0] < 0
        if self.from_earliest:
            self._tally.remark(f"Step 0 starts at the earliest packet, and a step is {self._text}.")

    @property
    def origin(self) -> tuple[int, int]:
        """The whole steps and the rest of the time at which step 0 starts."""
        return self._earliest if self.from_earliest else (0, 0)

    def steps(self, whole: Array, rest: Array) -> Array:
        """The step in which each time falls."""
        if self.origin == (0, 0):
            return whole
        return np.where(whole == NO_DEADLINE, whole, whole - self.origin[0] - (rest < self.origin[1]))


def _parsed(step: str) -> tuple[Fraction, str]:
    parsed = amount_and_unit(step)
    if not parsed or not parsed[0]:
        raise InputError(
            f"--step {step!r} is not a step's length; write a time such as 1us or 6.4ns ({', '.join(SECONDS)}), "
            "or a number of the file's cycles such as 100"
        )
    return parsed
