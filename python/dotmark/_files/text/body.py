"""Passes over many cells, a batch at a time: over the body of a table, or over one column."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.text.cells import gaps_as_nan, split_batch, to_patterns, unquote
from dotmark._files.text.lines import NEWLINE
from dotmark._files.text.rows import Row, Rows
from dotmark._runtime.lazy import lazy

_HASH_BASE = 0x9E37_79B9_7F4A_7C15


@dataclass(frozen=True)
class Column:
    """The cells at one index of those rows that are long enough."""

    rows: Rows
    index: int = 0

    def all(self, test: Callable[[str], bool]) -> bool:
        """Whether each cell passes `test`, which must give the same for a cell and its pattern."""
        return all(map(test, self.top(1))) and all(map(test, self._patterns()))

    def top(self, count: int) -> list[str]:
        rows = self.rows.cut(0, count)
        return [cell for row in rows for cell in row.fields(self.index + 1)[self.index :]]

    @lazy
    def counts_from(self) -> int | None:
        """0 or 1, if the cells count up from there in plain whole numbers."""
        top = [unquote(cell) for cell in self.top(1)]
        if top not in (["0"], ["1"]):
            return None
        expected = int(top[0])
        for batch in self._batches(unquoted=True):
            length = batch.count(b"\n")
            if batch != b"%d\n" * length % tuple(range(expected, expected + length)):
                return None
            expected += length
        return int(top[0])

    def _patterns(self) -> Iterator[str]:
        for batch in self._batches(unquoted=False):
            yield from set(split_batch(to_patterns(batch)))

    def _batches(self, *, unquoted: bool) -> Iterator[bytes]:
        for fields in self.rows.fields():
            chosen = fields.firsts[fields.counts > self.index] + self.index
            yield (fields.unquoted() if unquoted else fields).join(chosen)


@dataclass(frozen=True)
class Body:
    """The cells that must be numbers: columns `first` up to `width` of `rows`."""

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
    def has_header(self) -> bool:
        return self.heading is not None

    @property
    def columns(self) -> Sequence[int]:
        return self.chosen or range(self.first, self.width)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def place(self, row: int, column: int) -> str:
        return f"row {self.rows[row].number}, column {self.columns[column] + 1}"

    def left_out(self) -> str | None:
        """The empty column or row that the file has after the body, if it has one."""
        if any(len(row.fields()) > self.width for row in (self.rows[0], self.rows[-1])):
            return f"column {self.width + 1}"
        below = self.rows.following()
        return f"row {below[0].number}" if below else None

    @lazy
    def first_column(self) -> Column:
        return Column(self.rows, self.first)

    @lazy
    def is_symmetric(self) -> bool:
        height, width = self.shape
        if height != width or self.first_column.top(height) != self.rows[0].cells()[self.first :]:
            return False
        hashes = np.concatenate(list(map(_hash_cells, self.batches()))).reshape(self.shape)
        return bool((hashes == hashes.T).all())

    def batches(self) -> Iterator[bytes]:
        """The cells in order and without quotes. A row of another length is refused."""
        done = 0
        for quoted in self.rows.fields():
            fields = quoted.unquoted()
            filled = fields.filled_counts()
            least = fields.counts if self.gaps or self.chosen else filled
            ragged = np.flatnonzero((least < self.width) | (filled > self.width))
            height = int(ragged[0]) if ragged.size else len(fields.counts)
            if not ragged.size and len(fields.starts) == height * self.shape[1]:
                yield self._with_gaps(fields.join(slice(None)))
            elif height:
                cells = np.add.outer(fields.firsts[:height], self.columns).ravel()
                yield self._with_gaps(fields.join(cells))
            done += height
            if ragged.size:
                raise _ragged(self.rows[done], self.width, on_top=not done and not self.has_header)

    def _with_gaps(self, batch: bytes) -> bytes:
        return gaps_as_nan(batch) if self.gaps else batch

    def find(self, test: Callable[[str], object]) -> tuple[str, str] | None:
        """The place and text of the first cell whose pattern passes `test`."""
        done = 0
        for batch in self.batches():
            patterns = split_batch(to_patterns(batch))
            # The keys are in the order of first appearance.
            for pattern in filter(test, dict.fromkeys(patterns)):
                index = patterns.index(pattern)
                return self.place(*divmod(done + index, self.shape[1])), split_batch(batch)[index]
            done += len(patterns)
        return None


def _hash_cells(batch: bytes) -> NDArray[np.uint64]:
    """The bytes of each cell as the coefficients of a polynomial, evaluated modulo 2^64."""
    codes = np.frombuffer(batch, np.uint8)
    stops = np.flatnonzero(codes == NEWLINE) + 1
    lengths = np.diff(stops, prepend=0)
    starts = stops - lengths
    powers = np.full(lengths.max(), _HASH_BASE, np.uint64).cumprod()
    terms = powers.take(np.arange(len(codes)) - np.repeat(starts, lengths))
    terms *= codes
    return np.add.reduceat(terms, starts)


def _ragged(row: Row, width: int, *, on_top: bool) -> InputError:
    length = len(row.cells())
    fault = f"{length + 1} is empty" if length < width else f"{width + 1} is one too many"
    advice = '; if the line is a title, begin it with "# "' if on_top else ""
    return InputError(
        f"row {row.number}, column {fault}: the table has {width} columns, and this row, "
        f"{row.text.strip()[:40]!r}, has {length}{advice}"
    )
