"""The rows of a text table: its encoding, and the separator between its cells."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import IO, NamedTuple, TypeVar

import numpy as np

from dotmark._checks import Integers
from dotmark._core import Table, split_line
from dotmark._errors import InputError
from dotmark._files.text.cells import is_name, is_value, unquote
from dotmark._runtime.control import AtCheckpoints, checkpoint

Result = TypeVar("Result")

SPACES = " "  # As a separator: any run of spaces and tabs.
CONTROL = AtCheckpoints(1)

_SEPARATORS = ("\t", ";", ",", SPACES)
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_PIECE_BYTES = 1 << 16
_SAMPLE_ROWS = 16
# Only a wide table has more than a few dozen cells in a row, and those suffice.
_SAMPLE_CELLS = 64


class Row(NamedTuple):
    """A line of the file."""

    table: Table
    position: int
    text: str
    separator: str

    @property
    def number(self) -> int:
        """It is counted when asked for."""
        return self.table.number(self.position)

    def fields(self, most: int | None = None) -> list[str]:
        return split_line(self.text, self.separator, most)

    def cells(self) -> list[str]:
        """The fields without the empty ones at the end, with which spreadsheets pad a row."""
        cells = self.fields()
        while cells and not unquote(cells[-1]):
            cells.pop()
        return cells


@dataclass(frozen=True)
class Rows:
    """A range of a file's rows. Single ones are for looking at the top and the bottom."""

    table: Table
    chosen: range
    separator: str

    @classmethod
    def of(cls, table: Table, separator: str) -> "Rows":
        return cls(table, range(len(table)), separator)

    def __len__(self) -> int:
        return len(self.chosen)

    def __getitem__(self, index: int) -> Row:
        return self.at(self.chosen[index])

    def __iter__(self) -> Iterator[Row]:
        return map(self.at, self.chosen)

    def at(self, position: int) -> Row:
        """Counted among all rows of the file."""
        checkpoint()
        return Row(self.table, position, self.table.line(position), self.separator)

    def cut(self, start: int, stop: int | None = None) -> "Rows":
        return Rows(self.table, self.chosen[start:stop], self.separator)

    def only(self, indices: Integers) -> "Rows":
        return Rows.of(self.table.only(indices + self.chosen.start, CONTROL), self.separator)

    def following(self) -> "Rows":
        """The file's rows below these."""
        return replace(self, chosen=range(self.chosen.stop, len(self.table)))

    @property
    def span(self) -> tuple[str, int, int]:
        return self.separator, self.chosen.start, self.chosen.stop

    def lengths(self) -> Integers:
        """The number of `cells` in each row."""
        return self.table.lengths((*self.span, [], None, False, False), CONTROL)

    def without_padding(self) -> "Rows":
        """Without the rows of empty cells at the bottom."""
        if not self or self[-1].cells():
            return self
        return self.cut(0, int(np.flatnonzero(self.lengths()).max(initial=-1)) + 1)

    def heading_in_comment(self, width: int) -> list[str] | None:
        """NumPy writes a heading so, and does not make it use the separator of the numbers."""
        comment = (self.table.last_comment_on_top() or "").strip()
        for separator in (self.separator, *_SEPARATORS):
            words = split_line(comment, separator, None)
            if len(words) == width and (separator != SPACES or not words[0].endswith(",")):
                return words if separator == self.separator or any(map(is_name, words)) else None
        return None


def with_rows(stream: IO[bytes], read: Callable[[Rows], Result]) -> Result:
    """A line is a row. Only if that makes no table may a quoted cell go on over several lines."""
    table = lines_of(stream)
    separator = _find_separator(table)
    try:
        return read(_without_gaps(Rows.of(table, separator)))
    except InputError:
        if (unbroken := table.unbroken(separator, CONTROL)) is None:
            raise
    return read(_without_gaps(Rows.of(unbroken, _find_separator(unbroken))))


def lines_of(stream: IO[bytes]) -> Table:
    start = stream.tell()
    head = stream.read(4)
    encoding = next((name for marks, name in _MARKS if head.startswith(marks)), "utf-8")
    if encoding == "utf-8" and head[:2].count(0) == 1:
        encoding = "utf-16-le" if head[0] else "utf-16-be"

    def pieces(encoding: str, errors: str) -> Iterator[str]:
        stream.seek(start)
        parts = iter(lambda: stream.read(_PIECE_BYTES), b"")
        for piece in codecs.iterdecode(parts, encoding, errors):
            checkpoint()
            yield piece.replace("\ufeff", "")

    try:
        return Table(pieces(encoding, "strict"), CONTROL)
    except UnicodeDecodeError:
        # Digits are the same in all code pages, so a wrong guess can only garble labels.
        return Table(pieces("cp1252" if encoding == "utf-8" else encoding, "replace"), CONTROL)


def _find_separator(table: Table) -> str:
    """The separator that leaves the fewest cells that are not numbers, judged below any title."""
    rows = Rows.of(table, SPACES)
    upwards = (row.text for row in reversed(rows))
    last = list(islice(filter(re.compile(r"\d").search, upwards), 2 * _SAMPLE_ROWS))
    last = last or [row.text for row in reversed(rows.cut(-_SAMPLE_ROWS))]
    sample = last[: (len(last) + 1) // 2]

    def misfits(separator: str) -> tuple[int, int]:
        """A cell that holds semicolons or tabs may be as many words."""
        cells = (cell for text in sample for cell in split_line(text, separator, _SAMPLE_CELLS))
        odd = [cell for cell in cells if cell and not _fits(cell, separator)]
        inner = sum(cell.count(";") + cell.count("\t") for cell in odd if _has_bare_words(cell))
        return len(odd) + inner, len(odd)

    def is_used(separator: str) -> bool:
        return 2 * sum(len(split_line(text, separator, 2)) > 1 for text in sample) >= len(sample)

    used = list(filter(is_used, _SEPARATORS))
    return used[0] if len(used) == 1 else min(used, key=misfits, default=SPACES)


def _has_bare_words(cell: str) -> bool:
    return '"' not in cell and any(map(str.isalpha, cell))


def _fits(cell: str, separator: str) -> bool:
    # `1,5 250,5` is two numbers with decimal commas, not three with 5 250 in the middle.
    return is_value(cell) and not (separator == "," and " " in cell and '"' not in cell)


def _without_gaps(rows: Rows) -> Rows:
    """In a single column, a blank line is also how a spreadsheet saves an empty cell."""
    if (above := rows.table.gap_in_column(rows.separator, CONTROL)) is not None:
        raise InputError(
            f"row {rows[above].number + 1}, column 1 is blank, which in a single column may be a "
            "missing value; fill it in or delete the line"
        )
    return rows
