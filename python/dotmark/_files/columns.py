"""A table whose columns and rows can be chosen, whether it is text or an array."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from dotmark._checks import Integers
from dotmark._errors import InputError
from dotmark._files.contents import Contents
from dotmark._files.pictures.picture import Picture
from dotmark._files.source import Source
from dotmark._files.text.body import Body
from dotmark._files.text.columns import column_number, find_columns, without_labels
from dotmark._files.text.numbers import parse_numbers

Result = TypeVar("Result")

_MOST_LISTED = 8


@dataclass(frozen=True)
class TextColumns:
    body: Body

    def number(self, wanted: str) -> int:
        return column_number(wanted, self.body.heading, self.body.width)

    def every(self) -> list[int]:
        return without_labels(self.body)

    def labels(self, column: int) -> tuple[list[str], Integers]:
        """The texts that occur, and which of them each row has."""
        return replace(self.body, chosen=(column,)).labels()

    def only(self, rows: Integers) -> "TextColumns":
        return TextColumns(replace(self.body, rows=self.body.rows.only(rows)))

    def place(self, row: int, column: int) -> str:
        return self.body.place(row, column)

    def numbers(self, columns: Sequence[int]) -> Contents:
        chosen, names = tuple(sorted(set(columns))), self.body.heading
        values = parse_numbers(replace(self.body, chosen=chosen))
        if tuple(columns) != chosen:
            values = values[:, [chosen.index(column) for column in columns]]
        return _contents(self, values, columns, names and [names[k] for k in columns])


@dataclass(frozen=True)
class ArrayColumns:
    table: NDArray[Any]
    rows: Integers

    def number(self, wanted: str) -> int:
        return column_number(wanted, None, self.table.shape[1])

    def every(self) -> list[int]:
        return list(range(self.table.shape[1]))

    def labels(self, column: int) -> tuple[list[str], Integers]:
        values, codes = np.unique(self.table[self.rows, column], return_inverse=True)
        return [str(value).removesuffix(".0") for value in values], codes

    def only(self, rows: Integers) -> "ArrayColumns":
        return ArrayColumns(self.table, self.rows[rows])

    def place(self, row: int, column: int) -> str:
        return f"element {[int(self.rows[row]), column]}"

    def numbers(self, columns: Sequence[int]) -> Contents:
        return _contents(self, self.table[self.rows[:, None], list(columns)], columns, None)


Columns = TextColumns | ArrayColumns


def _contents(
    table: Columns, values: NDArray[Any], columns: Sequence[int], heading: list[str] | None
) -> Contents:
    return Contents(
        Picture(values, None), lambda at: table.place(at[0], columns[at[1]]), None, heading
    )


def with_columns(source: Source, read: Callable[[Columns], Result]) -> Result:
    if source.is_table:
        header, gaps = source.options.header, source.options.gaps
        return source.with_rows(lambda rows: read(TextColumns(find_columns(rows, header, gaps))))
    values = source.numbers().values
    return read(ArrayColumns(values.reshape(len(values), -1), np.arange(len(values))))


def rows_where(table: Columns, name: str, value: str) -> Columns:
    """Those that have this text in the column, or else the same number in another spelling."""
    labels, codes = table.labels(table.number(name))
    found = [k for k, label in enumerate(labels) if label == value] or [
        k for k, label in enumerate(labels) if _number(label) == _number(value)
    ]
    if not found:
        listed = ", ".join(labels[:_MOST_LISTED] + ["..."] * (len(labels) > _MOST_LISTED))
        raise InputError(f"no row has {value!r} in the column {name}, which holds {listed:.300}")
    return table.only(np.flatnonzero(np.isin(codes, found)))


def _number(text: str) -> float:
    """Exactly, so that two long identifiers stay apart."""
    for parse in (int, float):
        try:
            return parse(text)
        except ValueError:
            continue
    return np.nan
