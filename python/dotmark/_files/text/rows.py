"""From the bytes of a text file to rows of cells: encoding, line ends and the separator."""

import codecs
import re
from itertools import pairwise
from typing import NamedTuple

from dotmark._errors import InputError
from dotmark._files.text.cells import is_value, unquote

SPACES = " "  # As a separator: any run of spaces and tabs.
_SEPARATORS = ("\t", ";", ",", SPACES)

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)

# Lines that are never data: blank ones, comments, code fences, and Excel's `sep=;`.
_SKIPPED = re.compile(r"(#( .*)?|```.*|sep=.?)?")

_QUOTED = r'"(?:[^"]|"")*"'
_SAMPLE_ROWS = 16


class Row(NamedTuple):
    """A line of the file. It is split on demand, as a large table's cells would fill memory."""

    number: int
    text: str
    separator: str

    def fields(self) -> list[str]:
        text, separator = self.text, self.separator
        if separator == SPACES:
            # Not `split()`, which would also cut at the no-break spaces between thousands.
            plain = text.isascii() and '"' not in text
            return text.split() if plain else re.findall(rf"{_QUOTED}(?!\S)|[^ \t]+", text)
        if '"' in text:
            field = rf"( *{_QUOTED} *|[^{separator}]*){separator}"
            return list(map(str.strip, re.findall(field, text + separator)))
        return list(map(str.strip, text.split(separator)))

    def cells(self) -> list[str]:
        """The fields without the empty ones at the end, with which spreadsheets pad a row."""
        cells = self.fields()
        while cells and not unquote(cells[-1]):
            cells.pop()
        return cells


def split_rows(data: bytes) -> list[Row]:
    """The lines that may hold a title, labels or numbers."""
    # Python's csv module on Windows ends lines with \r\r\n unless told otherwise.
    lines = _decode(data).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    numbered = list(enumerate(lines.split("\n"), 1))
    kept = [(number, text) for number, text in numbered if not _SKIPPED.fullmatch(text.strip())]
    separator = _find_separator([text for _, text in kept if any(map(str.isdigit, text))])
    rows = [Row(number, text, separator) for number, text in kept]
    _refuse_gaps(rows, {number for number, text in numbered if not text.strip()})
    return rows


def _decode(data: bytes) -> str:
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Digits are the same in all code pages, so a wrong guess can only garble labels.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        raise InputError("not a text table, nor a PNG, TIFF, JPEG, BMP, GIF, WebP or .npy file")
    return text


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the fewest cells that are not numbers, judged below any title."""
    sample = lines[len(lines) // 2 :][-_SAMPLE_ROWS:]

    def misfits(separator: str) -> int:
        # Only a wide table has more than a few dozen cells in a row, and those suffice.
        cells = (cell for text in sample for cell in Row(0, text, separator).fields()[:64])
        return sum(bool(cell) and not _fits(cell, separator) for cell in cells)

    def is_used(separator: str) -> bool:
        return 2 * sum(len(Row(0, text, separator).fields()) > 1 for text in sample) >= len(sample)

    return min(filter(is_used, _SEPARATORS), key=misfits, default=SPACES)


def _fits(cell: str, separator: str) -> bool:
    # `1,5 250,5` is two numbers with decimal commas, not three with 5 250 in the middle.
    return is_value(cell) and not (separator == "," and " " in cell and '"' not in cell)


def _refuse_gaps(rows: list[Row], blank: set[int]) -> None:
    """In a single column, a blank line is also how a spreadsheet saves an empty cell."""
    for above, below in pairwise(rows):
        if above.number + 1 in blank and all(
            len(cells := row.fields()) == 1 and is_value(cells[0]) for row in (above, below)
        ):
            raise InputError(
                f"row {above.number + 1}, column 1 is blank, which in a single column may be a "
                "missing value; fill it in or delete the line"
            )
