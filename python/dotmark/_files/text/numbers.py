"""From the cells of a table to an array. The whole table has one decimal mark."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.text.cells import NUMBER, is_number, unquote
from dotmark._files.text.layout import Body

_EXACT_FLOATS = 2.0**53

# What turns a number into Python's spelling, by its decimal mark.
_PLAIN = {
    mark: str.maketrans(f"{mark}−", ".-", f"{thousands}\"'\u2019 \u00a0\u2009\u202f")
    for mark, thousands in ((".", ","), (",", "."))
}


def parse_numbers(body: Body) -> NDArray[Any]:
    """int64 if every number is whole and fits, else float64."""
    separator = body.rows[0].separator
    if separator == ",":
        _refuse_split_numbers(body)
    # Most files are in Python's own spelling. But that allows 1_000, and between semicolons a
    # point may mark thousands.
    doubtful = "_." if separator == ";" else "_"
    if not any(mark in row.text for row in body.rows for mark in doubtful):
        with suppress(ValueError):
            return _convert(body, lambda: _cells(body))
    plain = _PLAIN[_decimal_mark(body)]
    return _convert(body, lambda: (cell.translate(plain) for cell in _cells(body)))


def _cells(body: Body) -> Iterator[str]:
    return chain.from_iterable(body.cell_rows())


def _convert(body: Body, cells: Callable[[], Iterator[str]]) -> NDArray[Any]:
    values = np.fromiter(map(float, cells()), np.float64).reshape(body.shape)
    if np.abs(values).max() < _EXACT_FLOATS:
        whole = values.astype(np.int64)
        return whole if (whole == values).all() else values
    with suppress(ValueError, OverflowError):
        return np.fromiter(map(int, cells()), np.int64).reshape(body.shape)
    return values


def _first(body: Body, test: Callable[[str], object]) -> tuple[str, str] | None:
    """The place and text of the first cell that passes `test`."""
    for position, cell in enumerate(_cells(body)):
        if test(unquote(cell)):
            return body.place(*divmod(position, body.shape[1])), unquote(cell)
    return None


def _decimal_mark(body: Body) -> str:
    not_point = _first(body, lambda cell: not NUMBER["."].fullmatch(cell))
    not_comma = _first(body, lambda cell: not NUMBER[","].fullmatch(cell))
    if not_point and not_comma:
        if bad := _first(body, lambda cell: not is_number(cell)):
            raise _not_a_number(body, *bad)
        raise InputError(
            "the decimal mark is a comma at {} ({!r}) but a point at {} ({!r})".format(
                *not_point, *not_comma
            )
        )
    if not_point or not_comma:
        return "," if not_point else "."

    # Both readings fit, so every mark is followed by three digits. Semicolons go with decimal
    # commas and other separators with points; a mark that goes against that is in doubt.
    usual, other = (",", ".") if body.rows[0].separator == ";" else (".", ",")
    doubtful = _first(body, lambda cell: other in cell)
    if doubtful is None:
        return usual
    place, cell = doubtful
    raise InputError(
        f"{place} is {cell!r}, where {other!r} may mark decimals or thousands; save the file "
        f"without thousands separators, and with {usual!r} as the decimal mark"
    )


def _not_a_number(body: Body, place: str, cell: str) -> InputError:
    advice = ""
    if not body.has_header and place.startswith(f"row {body.rows[0].number},"):
        advice = (
            '; if the row is a title, begin it with "# ", and if it or the first column holds '
            "labels, say so with --header or --row-names (in Python, header or row_names=True)"
        )
    fault = f"{cell[:40]!r}, not a number" if cell else "empty"
    return InputError(f"{place} is {fault}{advice}")


def _refuse_split_numbers(body: Body) -> None:
    """A cell like 05 beside shorter ones is not padded: it is the tail of 1,05 or of 2,050."""
    if not any(re.search(r"\d,0\d", row.text) for row in body.rows if '"' not in row.text):
        return
    padded = _first(body, re.compile(r"0\d+").fullmatch)
    if padded and _first(body, lambda cell: len(cell) < len(padded[1])):
        raise InputError(
            f"{padded[0]} is {padded[1]!r}, so commas seem to stand inside numbers; save the "
            "file with decimal points and without thousands separators"
        )
