"""From a file's units to the hardware's: steps, beats, and shares of a port."""

from fractions import Fraction

from ...model.errors import InputError
from ...model.fabric import check_width
from ...tables.cells import shown
from ...tables.numerals import Exact, Numbers
from ...tables.tally import Tally
from ...tables.units import SECONDS, STEPS, Kind, Unit, parse_duration, parse_time_unit

_ROUNDING = Fraction(101, 100)  # people write a clock of 156.25 MHz as 156


class Scale:
    """A port carries one beat a step, so `width` and either of `step` and a `link_rate` with a unit give the other."""

    def __init__(
        self, step: str | None, time_unit: str | None, width: int, link_rate: str | float | None, tally: Tally
    ) -> None:
        self.time_unit, self.width, self._tally = parse_time_unit(time_unit), check_width(width), tally
        self.used_width = self.used_link_rate = False
        self._step = None if step is None else parse_duration(step)
        self._link_rate: Fraction | None
        self._link_unit: Unit | None
        self._link_rate, self._link_unit = (None, None) if link_rate is None else _parse_link_rate(str(link_rate))
        self._file_units: set[Fraction | str | None] = set()
        self.knows_step = bool(self._step or self._link_unit)

    def steps(self, role: str, amount: Exact, unit: str) -> Fraction:
        return Fraction(amount) if unit == STEPS else amount * SECONDS[unit] / self.step(f"the {role} is in {unit}")

    def step(self, need: str) -> Fraction:
        """The seconds in a step."""
        if self._step:
            return self._step
        if not (self._link_rate and self._link_unit):
            raise InputError(f"{need}; say how long a clock cycle is, such as --step 1us")
        self.used_width = self.used_link_rate = True
        step = self.width / self._link_rate
        self._tally.remark(f"A step is {float(step * 10**9):g} ns, which follows from --link-rate and --width.")
        return step

    def beats(self, amount: Exact, unit: Unit | None) -> Fraction:
        """The beats that a size fills, the last perhaps in part."""
        if unit and unit.kind is Kind.BEATS:
            return Fraction(amount)
        self.used_width = True
        self._tally.remark(
            f"Sizes were {'' if unit else 'read as bytes, and '}counted in beats of --width {self.width}."
        )
        return amount * (_bits(unit) if unit else Fraction(8)) / self.width

    def share(self, role: str, amount: Exact, unit: Unit | None) -> Fraction:
        """The beats a step that a rate or a bandwidth asks for."""
        if unit and unit.kind is Kind.SHARE:
            return amount * _bits(unit)
        if self._link_rate and not self._link_unit:
            self._file_units.add(unit and (unit.scale or unit.name))
            if len(self._file_units) > 1:
                raise InputError("the file has several units, so --link-rate needs one too, as in 400MB/s")
            self.used_link_rate = True
            return amount / self._link_rate
        if unit and unit.kind is Kind.RATE:
            return amount * _bits(unit) / self._port_rate(f"the {role} is in {unit.name}")
        if role == "rate" and amount <= 1 and not self._link_rate:
            self._tally.remark("Rates without a unit were read as beats a step; --link-rate names another scale.")
            return Fraction(amount)
        raise InputError(
            f"the {role} {float(amount):g} has no unit of rate, so it may be any share of a port; say what one port "
            "carries as a bare number in the file's own unit, such as --link-rate 1000"
        )

    def _port_rate(self, need: str) -> Fraction:
        """The bits a second that a port carries."""
        if self._link_rate:
            if self._step and self._link_rate > _ROUNDING * self.width / self._step:
                carried = f"{float(self.width / self._step / 10**6):g} Mb/s"
                raise InputError(f"--link-rate is above the {carried} of --width and --step; correct one of them")
            self.used_link_rate = True
            return self._link_rate
        if not self._step:
            raise InputError(f"{need}; say what one port carries, such as --link-rate 400MB/s, or --step and --width")
        self.used_width = True
        rate = self.width / self._step
        self._tally.remark(f"A port carries {float(rate / 10**6):g} Mb/s, which follows from --step and --width.")
        return rate


def _bits(unit: Unit) -> Fraction:
    if unit.scale is None:
        raise InputError(f"{shown(unit.name)} may count bits or bytes; write it as in Mb/s, Mbit/s, MB/s or kB")
    return unit.scale


def _parse_link_rate(text: str) -> tuple[Fraction, Unit | None]:
    """With a unit, the amount is in bits a second."""
    amount, unit = Numbers(Tally(), "point").amount(text.strip()) or (0, None)
    if amount <= 0 or (unit and unit.kind is not Kind.RATE):
        raise InputError(f"--link-rate {text!r} is no rate; write a number in the file's unit, or one such as 400MB/s")
    return amount * (_bits(unit) if unit else Fraction(1)), unit
