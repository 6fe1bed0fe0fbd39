"""Telling the numbers of a table from its title, header and row names.

    Sample 7, second scan      title: any lines of prose
    "","V1","V2"               header
    "1",0.5,12                 row name, then the body
    "2",3,4

A line or column is dropped only on evidence that it is not data. The counting labels of pandas,
0, 1, 2 and so on, are no evidence on their own, so there the caller has to say.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from dotmark._errors import InputError
from dotmark._files.text.body import Body, Column
from dotmark._files.text.cells import (
    HAS_COMMA,
    HAS_POINT,
    NAME,
    NUMBER,
    QUOTED,
    counts_from,
    is_name,
    is_number,
    is_quoted,
    is_value,
    unquote,
)
from dotmark._files.text.numbers import parse_numbers
from dotmark._files.text.rows import SPACES, Row, Rows

# Headings that programs and people give to a column of row numbers.
INDEX_HEADING = re.compile(r"unnamed: 0|\.\.\.1|index|idx|id|rows?|row.?names?|no\.?|#", re.I)

# Beside fewer cells than this, a run 0, 1, 2 is taken for part of a small typed example.
_FEWEST_LABELLED_CELLS = 6

_SAMPLE_NAMES = 1000


def find_body(rows: Rows, header: bool | None, row_names: bool | None, gaps: bool) -> Body:
    """`header` and `row_names` are the caller's word; None leaves them to the evidence."""
    rows = rows.without_padding()
    width = _usual_width(rows)
    if gaps and rows.separator != SPACES:
        # Most rows may end in empty cells.
        lengths = rows.lengths()
        width = int(lengths.max(initial=width, where=lengths <= len(rows[-1].fields())))
    start = _count_title_rows(rows, width)
    title = rows[start - 1] if start else None
    table = Body(rows.cut(start), 0, width, gaps=gaps)
    heading = None if title is None else _heading_in_words(title, table)
    if heading is None and len(table.rows) > 1:
        below = replace(table, rows=table.rows.cut(1))
        if header or (header is None and _is_heading_in_numbers(table.rows[0], below)):
            heading = table.rows[0].cells()
            table = below
        elif header is None:
            _refuse_counting_row(table, below)
    if header is None and title is not None and width == 2:
        _refuse_one_column_with_commas(title, table.rows)
    width = max(width, len(heading or ()))
    if row_names is None:
        row_names = width > 1 and _has_row_names(table, heading)
    if row_names and width == 1:
        raise InputError("there are no numbers beside the row names")
    if row_names and heading is not None and len(heading) == width > 2:
        _refuse_earlier_row_names(table.rows, heading)
    names = None if heading is None else [""] * (width - len(heading)) + list(map(unquote, heading))
    return Body(table.rows, int(row_names), width, names, gaps=gaps)


def _usual_width(rows: Rows) -> int:
    """The commonest length among the last rows that hold a number."""
    lengths: Counter[int] = Counter()
    for row in reversed(rows):
        cells = row.cells()
        if any(map(is_number, cells)):
            lengths[len(cells)] += 1
        if lengths.total() >= min(16, len(rows) / 2):
            break
    if not lengths:
        found = f"; row {rows[-1].number} is {rows[-1].text.strip()[:40]!r}" if rows else ""
        raise InputError(f"there are no numbers in the file{found}")
    return max(lengths, key=lambda length: (lengths[length], length))


def _count_title_rows(rows: Rows, width: int) -> int:
    """The number of lines of prose on top, a header in words included."""
    rows_are_named = is_name(rows[-1].fields(1)[0])
    below_title = False
    for count, row in enumerate(rows.cut(0, -1)):
        cells = row.cells()
        if not cells:
            # Bare separators are a gap below a title, but missing values anywhere else.
            is_title = below_title
        elif len(cells) == width:
            is_title = all(is_name(cell) or not unquote(cell) for cell in cells)
        else:
            words = [word for word in re.split(r'[\s,;"]+', row.text) if word]
            numbers = sum(map(is_number, words))
            is_title = not all(map(is_value, words)) and 2 * numbers <= max(len(words), width)
            if any(map(is_value, cells)) and (rows_are_named or is_value(cells[0])):
                is_title = is_title and row.separator == SPACES and 2 * numbers < len(words)
        if not is_title:
            return count
        below_title = len(cells) < width
    return len(rows) - 1


def _heading_in_words(title: Row, table: Body) -> list[str] | None:
    """The last line above the numbers, if it has a name for each column or for all but one."""
    cells = title.cells()
    if len(cells) == table.width:
        return cells
    if title.separator != SPACES and table.width < len(cells) <= len(table.rows[0].fields()):
        return cells  # It names a column that is empty.
    # R's `write.table` gives the row names no heading, but so short a line may be a title.
    # Between spaces, the empty corner that pandas writes shows as an indent.
    if cells and len(cells) == table.width - 1 and table.first_column.counts_from is not None:
        return ["", *cells] if title.text.startswith(" ") else cells
    return None


def _is_heading_in_numbers(row: Row, below: Body) -> bool:
    top = row.cells()
    width = below.width
    if len(top) not in (width, width - 1) or not top:
        return False
    if all(map(is_quoted, top)) and not _ends_quoted(below.rows[0]):
        return True
    if len(top) == width and is_value(top[0]):
        return False
    # The corner is empty, absent or a word: it is a header if both edges are labels.
    if width == 1 or not any(counts_from(start, top[1 - width :]) for start in (0, 1)):
        return False
    # With an empty corner the row cannot be data, so the first names are evidence enough.
    is_corner_empty = len(top) == width and not unquote(top[0])
    names = Column(below.rows.cut(0, _SAMPLE_NAMES)) if is_corner_empty else below.first_column
    if names.counts_from is not None:
        return True
    if names.has(lacking=NAME):
        return False
    if len(top) == width and _may_be_named_row(top, names.top(1)[0]):
        raise unsure_of_row(row, top[1:], 2)
    return True


def _may_be_named_row(top: list[str], next_name: str) -> bool:
    """Whether a word and counting numbers may be data, as `r1,0,1` is above `r2`, or `oak,1`."""
    name = unquote(top[0])
    stem = name.rstrip("0123456789")
    is_numbered_alike = stem != name and stem == unquote(next_name).rstrip("0123456789")
    are_letters = len(name) == len(unquote(next_name)) == 1
    is_lone_one = bool(name) and [unquote(cell) for cell in top[1:]] == ["1"]
    return is_numbered_alike or are_letters or is_lone_one


def _has_row_names(table: Body, heading: list[str] | None) -> bool:
    rows = table.rows
    names = table.first_column
    is_short = heading is not None and len(heading) < table.width
    if heading is not None and not is_short and not unquote(heading[0]):
        return True
    if not _ends_quoted(rows[0]) and not names.has(lacking=QUOTED):
        return not names.has(HAS_COMMA | NUMBER)
    if not names.has(lacking=NAME):
        return heading is not None or len(rows) > 1
    if heading is None:
        beside = replace(table, first=1)
        if names.counts_from == 0 and len(rows) > 1 and _may_be_labels(len(rows), beside, table):
            raise _unsure_of_column(names)
        return False
    if names.counts_from is None:
        return False
    stems = [unquote(name).lower().rstrip("0123456789") for name in heading]
    if is_short:
        if all(map(is_quoted, heading)) or set(stems) <= {"v", ""}:
            return True
    elif INDEX_HEADING.fullmatch(unquote(heading[0])):
        return True
    elif stems[0] == stems[1] or stems[:2] == ["x", "y"]:
        return False
    if len(rows) < 3:
        return False
    raise _unsure_of_column(names)


def _ends_quoted(row: Row) -> bool:
    return any(map(is_quoted, row.cells()[-1:]))


def _refuse_counting_row(table: Body, below: Body) -> None:
    row = table.rows[0]
    top = row.cells()
    if len(top) == table.width and counts_from(0, top) and _may_be_labels(len(top), below, table):
        raise unsure_of_row(row, top, 1)


def _refuse_one_column_with_commas(title: Row, rows: Rows) -> None:
    is_one_name = re.fullmatch(r'"[^"]*"|\w+', title.text) and title.number + 1 == rows[0].number
    if is_one_name and all(re.fullmatch(r"-?\d+,\d+", row.text) for row in rows):
        raise InputError(
            f"row {rows[0].number}, column 1 on may be two columns below a title, or one with a "
            'decimal comma below its heading; begin a title with "# ", or use decimal points'
        )


def _refuse_earlier_row_names(rows: Rows, heading: list[str]) -> None:
    """Loading a labelled table and saving it again keeps the old labels as a second column."""
    name, following = map(unquote, heading[1:3])
    is_left_over = name == "Unnamed: 0" or (name == "X" and following != "Y")
    if is_left_over and Column(rows, 1).counts_from is not None:
        raise InputError(
            f"column 2, headed {name!r}, counts from row {rows[0].number} on, like row names "
            "left from an earlier save; delete the column, or rename it if it is data"
        )


def _may_be_labels(length: int, rest: Body, table: Body) -> bool:
    """Whether a first row or column of `table` that counts from 0 leaves room for doubt."""
    if rest.find(lacking=HAS_POINT | HAS_COMMA) is None:
        return True
    if length < 2 or rest.shape[0] * rest.shape[1] < _FEWEST_LABELLED_CELLS:
        return False
    # Labels would not make a table symmetric, as the distances |i - j| are.
    if table.shape[0] != table.shape[1]:
        return True
    try:
        values = parse_numbers(table)
    except InputError:
        return True
    return not np.array_equal(values, values.T, equal_nan=True)


def _abridged(cells: list[str]) -> str:
    return ", ".join(cells[:3] + ["..."] * (len(cells) > 3))


def unsure_of_row(row: Row, run: list[str], column: int) -> InputError:
    return InputError(
        f"row {row.number} counts {_abridged(run)} from column {column} on, so it may be data or "
        "the header that pandas writes; say which with --header or --no-header "
        "(in Python, header=True or False)"
    )


def _unsure_of_column(names: Column) -> InputError:
    return InputError(
        f"column 1 counts {_abridged(names.top(4))} from row {names.rows[0].number} on, so it may "
        "be data or row names; say which with --row-names or --no-row-names "
        "(in Python, row_names=True or False)"
    )
