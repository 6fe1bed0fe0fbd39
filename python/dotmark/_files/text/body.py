"""Passes over many cells: over the body of a table, or over one column."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._files.text.cells import unquote
from dotmark._files.text.rows import CONTROL, Row, Rows
from dotmark._runtime.lazy import lazy

_Choice = tuple[str, int, int, list[bool], int | None, bool, bool]


class Cell(NamedTuple):
    row: Row
    column: int

    @property
    def place(self) -> str:
        return f"row {self.row.number}, column {self.column + 1}"

    @property
    def text(self) -> str:
        return unquote(self.row.fields(self.column + 1)[-1])


@dataclass(frozen=True)
class Column:
    """The cells at one index of those rows that are long enough."""

    rows: Rows
    index: int = 0

    def has(self, having: int = 0, lacking: int = 0) -> bool:
        """Whether some cell has all of these bits of its kind, and none of those."""
        wish = having, lacking, sys.maxsize
        return self.rows.table.find(self._choice, wish, CONTROL) is not None

    def top(self, count: int) -> list[str]:
        rows = self.rows.cut(0, count)
        return [cell for row in rows for cell in row.fields(self.index + 1)[self.index :]]

    @lazy
    def counts_from(self) -> int | None:
        """0 or 1, if the cells count up from there in plain whole numbers."""
        counts = self.rows.table.counts_from
        starts = (0, 1) if self.top(1) else ()
        return next((first for first in starts if counts(self._choice, first, CONTROL)), None)

    @property
    def _choice(self) -> _Choice:
        return *self.rows.span, [False] * self.index + [True], None, False, False


@dataclass(frozen=True)
class Body:
    """The cells that must be numbers: columns `first` up to `width` of `rows`.

    Each pass over them refuses a row of another length.
    """

    rows: Rows
    first: int
    width: int
    #: The names of the columns, without quotes.
    heading: list[str] | None = None
    #: If only some of those columns count, their numbers in order.
    chosen: tuple[int, ...] = ()
    #: Whether cells may be empty, or say that they are missing. They are then NaN.
    gaps: bool = False

    @property
    def columns(self) -> Sequence[int]:
        return self.chosen or range(self.first, self.width)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def place(self, row: int, column: int) -> str:
        return Cell(self.rows[row], self.columns[column]).place

    def left_out(self) -> str | None:
        """The empty column or row that the file has after the body, if it has one."""
        if any(len(row.fields()) > self.width for row in (self.rows[0], self.rows[-1])):
            return f"column {self.width + 1}"
        below = self.rows.following()
        return f"row {below[0].number}" if below else None

    @lazy
    def first_column(self) -> Column:
        return Column(self.rows, self.first)

    def find(self, having: int = 0, lacking: int = 0, shorter: int = sys.maxsize) -> Cell | None:
        """The first cell that has all of these bits of its kind, and none of those."""
        return self._cell(self.rows.table.find(self._choice, (having, lacking, shorter), CONTROL))

    def numbers(
        self, mark: str, *, other_groups: bool = True, whole: bool = False
    ) -> tuple[NDArray[Any] | None, bool]:
        """None unless each cell is one, with this decimal mark; and whether any is padded with
        zeros. `other_groups` lets the other mark stand between thousands."""
        table, spelling = self.rows.table, (mark, other_groups)
        values, is_padded, halt = table.numbers(self._choice, spelling, whole, CONTROL)
        return None if self._cell(halt) else values.reshape(self.shape), is_padded

    def labels(self) -> tuple[list[str], Integers]:
        """The texts that occur, and which of them each cell has."""
        labels, codes, halt = self.rows.table.labels(self._choice, CONTROL)
        self._cell(halt)
        return labels, codes

    @property
    def _choice(self) -> _Choice:
        counts = [False] * self.first + [not self.chosen] * (self.width - self.first)
        for column in self.chosen:
            counts[column] = True
        return *self.rows.span, counts, self.width, self.gaps or bool(self.chosen), self.gaps

    def _cell(self, halt: tuple[int, int | None] | None) -> Cell | None:
        if halt is None:
            return None
        row, column = self.rows.at(halt[0]), halt[1]
        if column is not None:
            return Cell(row, column)
        length, width = len(row.cells()), self.width
        fault = f"{length + 1} is empty" if length < width else f"{width + 1} is one too many"
        is_on_top = halt[0] == self.rows.chosen.start and self.heading is None
        advice = '; if the line is a title, begin it with "# "' if is_on_top else ""
        raise InputError(
            f"row {row.number}, column {fault}: the table has {width} columns, and this row, "
            f"{row.text.strip()[:40]!r}, has {length}{advice}"
        )
