"""From the cells of a table to an array. The whole table has one decimal mark."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Floats
from dotmark._errors import InputError
from dotmark._files.text.body import Body
from dotmark._files.text.cells import GROUPING, NUMBER, is_value, split_batch, to_patterns
from dotmark._files.text.decimals import parse_decimals

_EXACT_FLOATS = 2.0**53
_NUMBERS_PER_STEP = 1 << 16

_OTHER_MARK = {".": ",", ",": "."}
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


def parse_numbers(body: Body) -> NDArray[Any]:
    """int64 if every number is whole and fits, else float64."""
    separator = body.rows.separator
    if separator == ",":
        _refuse_split_numbers(body)
    # Semicolons go with decimal commas and other separators with points. Most files keep to
    # that, and have no thousands separators.
    mark = "," if separator == ";" else "."
    values = _gather(body, lambda batch: _parse_plain(batch, mark))
    if values is None:
        mark = _decimal_mark(body, mark)
        values = _gather(body, lambda batch: _parse_any(batch, mark))
    if values is None:
        raise _misfit(body)
    return _as_integers_if_whole(values, body, mark).reshape(body.shape)


def _gather(body: Body, parse: Callable[[bytes], Floats | None]) -> Floats | None:
    # The shape is not trusted with memory: it rests on a few rows, and others may be far shorter.
    height, width = body.shape
    values = np.empty(min(height * width, sum(len(block.text) for block in body.rows.blocks())))
    done = 0
    for part in map(parse, body.batches()):
        if part is None:
            return None
        values[done : done + len(part)] = part
        done += len(part)
    return values


def _parse_plain(batch: bytes, mark: str) -> Floats | None:
    if _OTHER_MARK[mark].encode() in batch:
        return None
    return parse_decimals(batch if mark == "." else batch.translate(_SWAP_MARKS))


def _parse_any(batch: bytes, mark: str) -> Floats | None:
    """None unless each cell is a number with this decimal mark."""
    if (values := _parse_plain(batch, mark)) is not None:
        return values
    if not all(map(NUMBER[mark].fullmatch, set(split_batch(to_patterns(batch))))):
        return None
    respelled = _respell(batch, mark)
    if (values := parse_decimals(respelled)) is not None:
        return values
    return np.array(list(map(float, split_batch(respelled))))


def _respell(batch: bytes, mark: str) -> bytes:
    """Numbers with this decimal mark, in Python's spelling."""
    separators = _OTHER_MARK[mark] + GROUPING
    if not batch.isascii():
        text = batch.decode().replace("−", "-")
        for separator in separators:
            text = text.replace(separator, "")
        batch = text.encode()
    return batch.translate(
        _SWAP_MARKS if mark == "," else None, separators.encode("ascii", "ignore")
    )


def _as_integers_if_whole(values: Floats, body: Body, mark: str) -> NDArray[Any]:
    steps = [slice(at, at + _NUMBERS_PER_STEP) for at in range(0, len(values), _NUMBERS_PER_STEP)]
    if not all((np.rint(values[step]) == values[step]).all() for step in steps):
        return values
    largest = max(values.max(), -values.min())
    if largest < _EXACT_FLOATS:
        # In place, so that the table is in memory only once.
        integers = values.view(np.int64)
        for step in steps:
            integers[step] = values[step].astype(np.int64)
        return integers
    if largest <= 2.0**63:
        cells = chain.from_iterable(split_batch(_respell(batch, mark)) for batch in body.batches())
        with suppress(ValueError, OverflowError):
            return np.fromiter(map(int, cells), np.int64, len(values))
    return values


def _decimal_mark(body: Body, usual: str) -> str:
    """The mark of the first cell that does not fit both, if there is one."""
    if telling := body.find(lambda cell: not all(rule.fullmatch(cell) for rule in NUMBER.values())):
        return "." if NUMBER["."].fullmatch(telling[1]) else ","

    # Every mark is followed by three digits, so one that goes against the separator is in doubt.
    other = _OTHER_MARK[usual]
    doubtful = body.find(lambda cell: other in cell)
    if doubtful is None:
        return usual
    place, cell = doubtful
    raise InputError(
        f"{place} is {cell!r}, where {other!r} may mark decimals or thousands; save the file "
        f"without thousands separators, and with {usual!r} as the decimal mark"
    )


def _misfit(body: Body) -> InputError:
    """Why neither decimal mark fits every cell."""
    if bad := body.find(lambda cell: not any(rule.fullmatch(cell) for rule in NUMBER.values())):
        return _not_a_number(body, *bad)
    not_point = body.find(lambda cell: not NUMBER["."].fullmatch(cell))
    not_comma = body.find(lambda cell: not NUMBER[","].fullmatch(cell))
    assert not_point is not None
    assert not_comma is not None
    return InputError(
        "the decimal mark is a comma at {} ({!r}) but a point at {} ({!r})".format(
            *not_point, *not_comma
        )
    )


def _not_a_number(body: Body, place: str, cell: str) -> InputError:
    advice = ""
    if not body.has_header and place.startswith(f"row {body.rows[0].number},"):
        advice = (
            '; if the row is a title, begin it with "# ", and if it or the first column holds '
            "labels, say so with --header or --row-names (in Python, header or row_names=True)"
        )
    fault = f"{cell[:40]!r}, not a number" if cell else "empty"
    if not advice and (not cell or is_value(cell)):
        advice = "; cells without data need --missing (in Python, read_grid)"
    return InputError(f"{place} is {fault}{advice}")


def _refuse_split_numbers(body: Body) -> None:
    """A cell like 05 beside shorter ones is not padded: it is the tail of 1,05 or of 2,050."""
    if not any(_has_comma_zero(block.text) for block in body.rows.blocks()):
        return
    padded = body.find(re.compile(r"0\d+").fullmatch)
    if padded and body.find(lambda cell: len(cell) < len(padded[1])):
        raise InputError(
            f"{padded[0]} is {padded[1]!r}, so commas seem to stand inside numbers; save the "
            "file with decimal points and without thousands separators"
        )


def _has_comma_zero(lines: bytes) -> bool:
    """Whether a line without quotes has `,0` between two digits. A quick test comes first."""
    codes = np.frombuffer(lines, np.uint8)
    may_be_digit = codes >= ord("0")
    is_comma_zero = (codes[1:-2] == ord(",")) & (codes[2:-1] == ord("0"))
    if not (may_be_digit[:-3] & is_comma_zero & may_be_digit[3:]).any():
        return False
    return re.search(r'^(?![^"\n]*").*?\d,0\d', lines.decode(), re.MULTILINE) is not None
