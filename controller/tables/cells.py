"""What a cell may hold in place of a value: nothing, an error, or a list."""

import re
from collections.abc import Iterable

ERROR_VALUE = r"#(?:N/[AD]\b|NV\b|[¡¿]?(?:DIV/0|[A-ZА-Я]{3,9})[!?]|#{2,})|Err:5[0-9]{2}\b"
UNCALCULATED = "#UNSAVED!"  # stands for a formula that a script saved without its result

_ERROR = re.compile(ERROR_VALUE)
_NO_VALUE = re.compile(r"|[-–—]+|\?+|n/a|nan|null|none|<na>", re.IGNORECASE)
_NEVER = re.compile(r"\+?inf(inity)?|∞|na|never|no", re.IGNORECASE)
_ITEM = r"""(?:"[^"]*"|'[^']*'|\[[^\[\]]*\]|\([^()]*\)|[^\[\],;])++"""
_LIST = re.compile(rf"\[((?:{_ITEM}|[,;])*+)\]|\{{([^{{}}]*)\}}")


def shown(cell: str) -> str:
    """A cell as messages quote it."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def listed(cells: Iterable[str]) -> str:
    """The first dozen cells, as messages quote them."""
    quoted = list(map(shown, cells))
    return ", ".join(quoted[:12]) + ", ..." * (len(quoted) > 12)


def is_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a broken formula."""
    return bool(_ERROR.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds what programs write where they have no value."""
    return bool(_NO_VALUE.fullmatch(cell))


def is_unlimited(cell: str) -> bool:
    return is_missing(cell) or bool(_NEVER.fullmatch(cell))


def items_of(cell: str, *, bare: bool = False) -> list[str]:
    """The items of `[a, b]`, and with `bare` of `a, b` too. Any other cell, such as `[0]x[1]`, is one item."""
    match = _LIST.fullmatch(cell) or (_LIST.fullmatch(f"[{cell}]") if bare else None)
    if not match:
        return [cell]
    inside = match[1] or match[2] or ""
    items = inside.split() if re.fullmatch(r"[0-9\s]+", inside) else re.findall(_ITEM, inside)
    return [item.strip(" '\"") for item in items if item.strip()] or [""]


def width_of(cells: list[str]) -> int:
    """How many cells there are up to the last that is filled."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width
