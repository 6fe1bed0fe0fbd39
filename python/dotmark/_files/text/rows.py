"""The rows of a text table, and the separator between their cells."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._files.text.cells import is_value, unquote
from dotmark._files.text.fields import SPACES, Fields, split_line, split_lines
from dotmark._files.text.lines import Block, split_blocks
from dotmark._runtime.control import checkpoint

_SEPARATORS = ("\t", ";", ",", SPACES)
_SAMPLE_ROWS = 16
# Only a wide table has more than a few dozen cells in a row, and those suffice.
_SAMPLE_CELLS = 64


class Row(NamedTuple):
    """A line of the file."""

    number: int
    text: str
    separator: str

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
    """A range of a file's rows. They are split on demand, as all their cells would fill memory.

    Single rows are for looking at the top and the bottom; a pass over all goes block by block.
    """

    _blocks: list[Block]
    _offsets: list[int]
    """The number of rows before each block, and then of all."""
    _chosen: range
    separator: str

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, index: int) -> Row:
        checkpoint()
        position = self._chosen[index]
        which = bisect_right(self._offsets, position) - 1
        block = self._blocks[which]
        line = position - self._offsets[which]
        return Row(int(block.numbers[line]), block.line(line), self.separator)

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def cut(self, start: int, stop: int | None = None) -> "Rows":
        return replace(self, _chosen=self._chosen[start:stop])

    def following(self) -> "Rows":
        """The file's rows below these."""
        return replace(self, _chosen=range(self._chosen.stop, self._offsets[-1]))

    def blocks(self) -> Iterator[Block]:
        for block, offset in zip(self._blocks, self._offsets, strict=False):
            checkpoint()
            start = max(self._chosen.start - offset, 0)
            stop = min(self._chosen.stop - offset, len(block))
            if start < stop:
                yield block.cut(start, stop)

    def fields(self) -> Iterator[Fields]:
        return (split_lines(block.text, self.separator) for block in self.blocks())

    def without_padding(self) -> "Rows":
        """Without the rows of empty cells at the bottom."""
        if not self or self[-1].cells():
            return self
        stop = len(self)
        for block in reversed(list(self.blocks())):
            stop -= len(block)
            counts = split_lines(block.text, self.separator).unquoted().filled_counts()
            if counts.any():
                return self.cut(0, stop + int(np.flatnonzero(counts)[-1]) + 1)
        return self.cut(0, 0)


def split_rows(data: bytes) -> Rows:
    """The lines that may hold a title, labels or numbers."""
    blocks = split_blocks(data)
    offsets = list(accumulate(map(len, blocks), initial=0))
    rows = Rows(blocks, offsets, range(offsets[-1]), _find_separator(blocks))
    if before_blank := [block.before_blank for block in blocks if len(block.before_blank)]:
        _refuse_gaps(rows, np.concatenate(before_blank))
    return rows


def _find_separator(blocks: list[Block]) -> str:
    """The separator that leaves the fewest cells that are not numbers, judged below any title."""
    last = list(islice(_lines_with_digits_upwards(blocks), 2 * _SAMPLE_ROWS))
    sample = last[: (len(last) + 1) // 2]

    def misfits(separator: str) -> int:
        cells = (cell for text in sample for cell in split_line(text, separator, _SAMPLE_CELLS))
        return sum(bool(cell) and not _fits(cell, separator) for cell in cells)

    def is_used(separator: str) -> bool:
        return 2 * sum(len(split_line(text, separator, 2)) > 1 for text in sample) >= len(sample)

    used = list(filter(is_used, _SEPARATORS))
    return used[0] if len(used) == 1 else min(used, key=misfits, default=SPACES)


def _lines_with_digits_upwards(blocks: list[Block]) -> Iterator[str]:
    for block in reversed(blocks):
        checkpoint()
        if not block.text.isascii() or re.search(rb"\d", block.text):
            lines = reversed(block.text.decode().split("\n"))
            yield from (line for line in lines if any(map(str.isdigit, line)))


def _fits(cell: str, separator: str) -> bool:
    # `1,5 250,5` is two numbers with decimal commas, not three with 5 250 in the middle.
    return is_value(cell) and not (separator == "," and " " in cell and '"' not in cell)


def _refuse_gaps(rows: Rows, before_blank: Integers) -> None:
    """In a single column, a blank line is also how a spreadsheet saves an empty cell."""
    offset = 0
    for block in rows.cut(0, -1).blocks():
        low, high = np.searchsorted(before_blank, [block.numbers[0], block.numbers[-1] + 1])
        if low < high:
            is_single = split_lines(block.text, rows.separator).counts == 1
            is_suspect = is_single & np.isin(block.numbers, before_blank[low:high])
            for index in (np.flatnonzero(is_suspect) + offset).tolist():
                if _is_one_value(rows[index]) and _is_one_value(rows[index + 1]):
                    raise InputError(
                        f"row {rows[index].number + 1}, column 1 is blank, which in a single "
                        "column may be a missing value; fill it in or delete the line"
                    )
        offset += len(block)


def _is_one_value(row: Row) -> bool:
    fields = row.fields(2)
    return len(fields) == 1 and is_value(fields[0])
