"""Tables of numbers in text files, as people and their programs save them.

Bytes become blocks of lines (`lines`) and rows of fields (`fields`, `rows`). Titles and labels are
set apart (`layout`, `columns`), and the cells that remain (`body`) become numbers (`numbers`,
`decimals`). Where two readings are plausible, the file is refused. Messages count rows and columns
from 1 in the file as it is, as an editor or a spreadsheet shows them.
"""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.text.body import Body
from dotmark._files.text.cells import split_batch
from dotmark._files.text.columns import column_number, find_columns
from dotmark._files.text.layout import find_body
from dotmark._files.text.numbers import parse_numbers
from dotmark._files.text.rows import split_rows

__all__ = ["column_number", "read_columns", "read_labels", "read_table"]


def read_table(
    data: bytes, header: bool | None, row_names: bool | None, *, gaps: bool = False
) -> tuple[NDArray[Any], Body]:
    """The numbers as a matrix, and where they are in the file."""
    body = find_body(split_rows(data), header, row_names, gaps)
    return parse_numbers(body), body


def read_columns(
    data: bytes, wanted: Sequence[str], header: bool | None, *, gaps: bool = False
) -> tuple[NDArray[Any], Body, list[int]]:
    """The same for some columns, and which column of the matrix each of them is."""
    body, order = find_columns(data, split_rows(data), wanted, header, gaps)
    return parse_numbers(body), body, order


def read_labels(data: bytes, wanted: str, header: bool | None) -> tuple[list[str], int, int]:
    """The text of one column, its number from 0, and the number of columns."""
    body, _ = find_columns(data, split_rows(data), [wanted], header, gaps=False)
    labels = [label for batch in body.batches() for label in split_batch(batch)]
    if "" in labels:
        raise InputError(f"{body.place(labels.index(''), 0)} is empty, so its point has no group")
    return labels, body.chosen[0], body.width
