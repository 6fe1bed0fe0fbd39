"""Some columns of a table, chosen by name or number. The others may hold anything."""

import re
from collections import Counter
from collections.abc import Sequence

from dotmark._errors import InputError
from dotmark._files.text.body import Body, Column
from dotmark._files.text.cells import counts_from, is_name, is_number, is_value, unquote
from dotmark._files.text.layout import INDEX_HEADING, unsure_of_row
from dotmark._files.text.rows import Rows

_SAMPLE_ROWS = 16
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def find_columns(rows: Rows, header: bool | None, gaps: bool) -> Body:
    """The rows below the heading, with all their columns."""
    rows = rows.without_padding()
    last = [row.fields() for row in rows.cut(-_SAMPLE_ROWS)]
    if not rows or (len(rows) == 1 and not any(map(is_value, last[0]))):
        raise InputError("there are no rows of data, and so no numbers, in the file")
    width = Counter(map(len, reversed(last))).most_common(1)[0][0]
    start, heading = _find_heading(rows, [row for row in last if len(row) == width], header)
    if heading is None and header is not False:
        heading = rows.heading_in_comment(width)
    if start == len(rows):
        raise InputError("there are no rows, and so no numbers, below the heading")
    if len(rows) > start + 2 and any(_TOTAL.fullmatch(unquote(cell)) for cell in last[-1]):
        raise InputError(
            f'row {rows[-1].number} seems to be a total; delete it, or begin it with "# "'
        )
    return Body(rows.cut(start), 0, width, heading and list(map(unquote, heading)), gaps=gaps)


def without_labels(body: Body) -> list[int]:
    """The columns that are neither row names nor padding."""
    names = body.heading or ["data"] * body.width
    is_index = INDEX_HEADING.fullmatch(names[0]) and Column(body.rows).counts_from is not None
    return [k for k, name in enumerate(names) if name and (k or not is_index)]


def plain_heading(name: str) -> str:
    """Without case, and without the mark of a comment that the first may have."""
    return name.lstrip("#% ").casefold()


def _find_heading(
    rows: Rows, last: list[list[str]], header: bool | None
) -> tuple[int, list[str] | None]:
    """The first row of data, and the heading above it."""
    width = len(last[-1])
    numeric = [any(is_number(row[k]) for row in last[-1 - len(last) // 2 :]) for k in range(width)]
    for number, row in enumerate(rows):
        fields = row.fields()
        # R gives the row names no heading.
        names = [""] * (len(fields) == width - 1) + fields
        if len(names) != width:
            if sum(map(is_number, fields)) >= max(1, sum(numeric)):
                return number, None
            continue
        over_numbers = [name for name, is_numeric in zip(names, numeric, strict=True) if is_numeric]
        is_full = 2 * sum(bool(unquote(name)) for name in over_numbers) > len(over_numbers)
        is_labels = any(map(is_name, over_numbers)) or (not names[0] and counts_from(0, names[1:]))
        if is_full and (header or (header is None and is_labels)):
            return number + 1, names
        if any(map(is_value, over_numbers)):
            if header is None and width > 2 and counts_from(0, fields):
                raise unsure_of_row(row, fields, 1)
            return number, None
    return 0, None


def column_number(wanted: str, names: Sequence[str] | None, width: int) -> int:
    """Counted from 0. `wanted` is a heading, or else a number that counts from 1."""
    for spelled in (str, str.casefold, plain_heading):
        own = wanted if spelled is str else wanted.casefold()
        found = [k for k, name in enumerate(names or ()) if name and spelled(name) == own]
        if len(found) > 1:
            numbers = " and ".join(str(k + 1) for k in found)
            raise InputError(
                f"columns {numbers} are all headed {wanted!r}; choose one by its number"
            )
        is_number_too = wanted.isdecimal() and 1 <= int(wanted) <= width
        if found and not (is_number_too and found[0] != int(wanted) - 1):
            return found[0]
        if found:
            raise InputError(
                f"{wanted} is the heading of column {found[0] + 1}, and the number of another; "
                f"write #{wanted} for the number, or #{found[0] + 1} for the heading"
            )
    number = wanted.removeprefix("#")
    if number.isascii() and number.isdecimal() and 1 <= int(number) <= width:
        return int(number) - 1
    offered = f"numbered 1 to {width}"
    offered += ", with no heading" if names is None else f" and headed {', '.join(names):.300}"
    raise InputError(f"there is no column {wanted!r}; the columns are {offered}")
