"""Timing constraints for a design with one clock, in each tool's format."""

import re
from importlib.resources import files
from string import Template

from gridbar.controller.model.errors import InputError

FORMATS = ("xdc", "sdc", "lpf", "pcf")
MAX_MHZ = 2_000


def timing_constraints(top: str, mhz: float) -> dict[str, str]:
    """The text of `<top>.xdc`, `.sdc`, `.lpf` and `.pcf`, by file name, for a design whose clock port is `clk`."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", top):
        raise InputError(f"{top!r} is no module name; use letters, digits and underscores, and no digit first")
    if not 0.001 <= mhz <= MAX_MHZ:
        raise InputError(f"the clock must be from 0.001 to {MAX_MHZ} MHz, not {mhz!r}")
    values = {"top": top, "mhz": f"{mhz:g}", "period": f"{1000 / mhz:.3f}"}
    templates = {kind: files(__package__).joinpath(f"clock.{kind}").read_text(encoding="utf-8") for kind in FORMATS}
    return {f"{top}.{kind}": Template(text).substitute(values) for kind, text in templates.items()}
