"""What one cell of a text table holds. Cells keep their quotes, which can mark a label."""

import re

import numpy as np

# What may stand between thousands, besides the comma or point that is not the decimal mark.
GROUPING = "'\u2019 \u00a0\u2009\u202f"


def _number_rule(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:[{thousands}{GROUPING}]\d{{3}})+"
    digits = rf"(?:\d+|{groups})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+−]?(?:(?:{digits})(?:[eE][-+−]?\d+)?|(?ai:inf|infinity|nan))")


# How a number may be spelled, by its decimal mark.
NUMBER = {".": _number_rule(".", ","), ",": _number_rule(",", ".")}

# What programs write in place of a number that they lack; `#DIV/0!` is a spreadsheet's.
_MISSING = re.compile(r"n/?a|<na>|null|none|missing|[-?.]|#n/?[av]|#[\w/]+[!?]|##+", re.IGNORECASE)

_GAP = re.compile(rf"^(?:{_MISSING.pattern})?\n".encode(), re.IGNORECASE | re.MULTILINE)

_NUMBER = re.compile("|".join(rule.pattern for rule in NUMBER.values()))
_DIGITS_AS_ONE = bytes.maketrans(b"23456789", b"11111111")


def is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell[0] == cell[-1] == '"'


def unquote(cell: str) -> str:
    return cell[1:-1].strip() if is_quoted(cell) else cell.strip()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(unquote(cell)) is not None


def is_value(cell: str) -> bool:
    """Whether the cell holds a number, or says that a number is missing."""
    return is_number(cell) or _MISSING.fullmatch(unquote(cell)) is not None


def is_name(cell: str) -> bool:
    """Whether the cell is text that cannot be a mistyped number, as `12a` or `$5` can."""
    text = unquote(cell)
    if not text or _NUMBER.fullmatch(text) or _MISSING.fullmatch(text):
        return False
    return is_quoted(cell) or cell[0].isalpha() or not any(map(str.isdigit, cell))


def counts_from(start: int, cells: list[str]) -> bool:
    """Whether the cells are `start`, `start + 1` and so on, written as plain whole numbers."""
    return all(unquote(cell) == str(count) for count, cell in enumerate(cells, start))


def split_batch(batch: bytes) -> list[str]:
    """The cells of a batch, which is UTF-8 text with a line feed after each cell."""
    return batch.decode().split("\n")[:-1]


def gaps_as_nan(batch: bytes) -> bytes:
    return _GAP.sub(b"nan\n", batch)


def to_patterns(batch: bytes) -> bytes:
    """Each cell with 1 for every digit but a leading 0: the pattern of `20.05` is `11.01`.

    A cell and its pattern hold the same kind of thing, and even a large table has few patterns.
    """
    codes = np.frombuffer(bytearray(batch.translate(_DIGITS_AS_ONE)), np.uint8)
    is_digit = (codes == ord("0")) | (codes == ord("1"))
    codes[1:] |= is_digit[1:] & is_digit[:-1]
    return codes.tobytes()
