"""Tables of numbers in text files, as people and their programs save them.

Bytes become rows of cells (`rows`), titles and labels are set apart (`layout`), and the cells that
remain become numbers (`numbers`). Where two readings are plausible, the file is refused. Messages
count rows and columns from 1 in the file as it is, as an editor or a spreadsheet shows them.
"""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from dotmark._files.text.layout import find_body
from dotmark._files.text.numbers import parse_numbers
from dotmark._files.text.rows import split_rows


def read_table(
    data: bytes, header: bool | None, row_names: bool | None
) -> tuple[NDArray[Any], Callable[[list[int]], str]]:
    """The numbers as a matrix, and a function that says where an element is in the file."""
    body = find_body(split_rows(data), header, row_names)
    return parse_numbers(body), lambda index: body.place(*index)
