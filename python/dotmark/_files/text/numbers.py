"""From the cells of a table to an array. The whole table has one decimal mark."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._core import cell_kind
from dotmark._errors import InputError
from dotmark._files.text import cells
from dotmark._files.text.body import Body, Cell

_EXACT_FLOATS = 2.0**53
_NUMBERS_PER_STEP = 1 << 16
_SPLIT_NUMBER = re.compile(r"\d,0\d")


def parse_numbers(body: Body) -> NDArray[Any]:
    """int64 if every number is whole and fits, else float64."""
    # Semicolons go with decimal commas and other separators with points. Most files keep to
    # that, and do not have the other mark at all.
    mark = "," if body.rows.separator == ";" else "."
    values, is_padded = body.numbers(mark, other_groups=False)
    if values is None:
        mark = _decimal_mark(body, mark)
        values, is_padded = body.numbers(mark)
    if values is None:
        raise _misfit(body)
    if is_padded and body.rows.separator == ",":
        _refuse_split_numbers(body)
    return as_integers_if_whole(values, lambda: body.numbers(mark, whole=True)[0])


def as_integers_if_whole(
    floats: Floats, with_all_digits: Callable[[], NDArray[Any] | None] = lambda: None
) -> NDArray[Any]:
    values = floats.ravel()
    steps = [slice(at, at + _NUMBERS_PER_STEP) for at in range(0, len(values), _NUMBERS_PER_STEP)]
    if not all((np.rint(values[step]) == values[step]).all() for step in steps):
        return floats
    if max(values.max(initial=0), -values.min(initial=0)) >= _EXACT_FLOATS:
        exact = with_all_digits()
        return floats if exact is None else exact
    # In place, so that the table is in memory only once.
    integers = values.view(np.int64)
    for step in steps:
        integers[step] = values[step].astype(np.int64)
    return integers.reshape(floats.shape)


def _decimal_mark(body: Body, usual: str) -> str:
    """The mark of the first cell that does not fit both, if there is one."""
    if telling := body.find(lacking=cells.BY_BOTH):
        return "." if cell_kind(telling.text) & cells.BY_POINT else ","

    # Every mark is followed by three digits, so one that goes against the separator is in doubt.
    other, has_other = (",", cells.HAS_COMMA) if usual == "." else (".", cells.HAS_POINT)
    if (cell := body.find(has_other)) is None:
        return usual
    raise InputError(
        f"{cell.place} is {cell.text!r}, where {other!r} may mark decimals or thousands; save the "
        f"file without thousands separators, and with {usual!r} as the decimal mark"
    )


def _misfit(body: Body) -> InputError:
    """Why neither decimal mark fits every cell."""
    if bad := body.find(lacking=cells.NUMBER):
        return _not_a_number(body, bad)
    comma, point = body.find(lacking=cells.BY_POINT), body.find(lacking=cells.BY_COMMA)
    assert comma is not None
    assert point is not None
    return InputError(
        f"the decimal mark is a comma at {comma.place} ({comma.text!r}) but a point at "
        f"{point.place} ({point.text!r})"
    )


def _not_a_number(body: Body, cell: Cell) -> InputError:
    advice, text = "", cell.text
    if body.heading is None and cell.row == body.rows[0]:
        advice = (
            '; if the row is a title, begin it with "# ", and if it or the first column holds '
            "labels, say so with --header or --row-names (in Python, header or row_names=True)"
        )
    elif not text or cells.is_value(text):
        advice = "; cells without data need --missing (in Python, read_grid)"
    fault = f"{text[:40]!r}, not a number" if text else "empty"
    return InputError(f"{cell.place} is {fault}{advice}")


def _refuse_split_numbers(body: Body) -> None:
    """A cell like 05 beside shorter ones is not padded: it is the tail of 1,05 or of 2,050."""
    padded = body.find(cells.PADDED)
    if not (padded and body.find(shorter=len(padded.text))):
        return
    if any('"' not in row.text and _SPLIT_NUMBER.search(row.text) for row in body.rows):
        raise InputError(
            f"{padded.place} is {padded.text!r}, so commas seem to stand inside numbers; save the "
            "file with decimal points and without thousands separators"
        )
