"""What one cell of a text table holds. Cells keep their quotes, which can mark a label."""

import re


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:[{thousands}'\u2019 \u00a0\u2009\u202f]\d{{3}})+"
    digits = rf"(?:\d+|{groups})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+−]?(?:(?:{digits})(?:e[-+−]?\d+)?|inf|infinity|nan)", re.IGNORECASE)


# How a number may be spelled, by its decimal mark.
NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

# What programs write in place of a number that they lack; `#DIV/0!` is a spreadsheet's.
_MISSING = re.compile(r"n/?a|<na>|null|none|missing|[-?.]|#n/?[av]|#[\w/]+[!?]|##+", re.IGNORECASE)


def is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def unquote(cell: str) -> str:
    return cell[1:-1].strip() if is_quoted(cell) else cell


def is_number(cell: str) -> bool:
    text = unquote(cell)
    return any(pattern.fullmatch(text) for pattern in NUMBER.values())


def is_value(cell: str) -> bool:
    """Whether the cell holds a number, or says that a number is missing."""
    return is_number(cell) or _MISSING.fullmatch(unquote(cell)) is not None


def is_name(cell: str) -> bool:
    """Whether the cell is text that cannot be a mistyped number, as `12a` or `$5` can."""
    if not unquote(cell) or is_value(cell):
        return False
    return is_quoted(cell) or cell[0].isalpha() or not any(map(str.isdigit, cell))


def counts_from(start: int, cells: list[str]) -> bool:
    """Whether the cells are `start`, `start + 1` and so on, written as plain whole numbers."""
    return all(unquote(cell) == str(count) for count, cell in enumerate(cells, start))
