"""The errors that gridbar raises on purpose. Each message says where, why and what to do."""


class GridbarError(Exception):
    """Something failed that the input is not to blame for. The command exits with 1."""


class InputError(GridbarError, ValueError):
    """A file, flag or argument is wrong. The command exits with 2."""


class ToolError(GridbarError):
    """An outside program or device is missing, or failed."""


class MismatchError(GridbarError):
    """The hardware did something other than the model."""


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, or refuse it by name if it is none or lies outside the range."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value.__index__() <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value.__index__())
