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
from collections.abc import Iterator
from dataclasses import dataclass

from dotmark._errors import InputError
from dotmark._files.text.cells import counts_from, is_name, is_number, is_quoted, is_value, unquote
from dotmark._files.text.rows import SPACES, Row

# Headings that programs and people give to a column of row numbers.
_INDEX_HEADING = re.compile(r"unnamed: 0|\.\.\.1|index|idx|id|rows?|row.?names?|no\.?|#", re.I)

# Beside fewer cells than this, a run 0, 1, 2 is taken for part of a small typed example.
_FEWEST_LABELLED_CELLS = 6


@dataclass(frozen=True)
class Body:
    """The cells that must be numbers: columns `first` up to `width` of `rows`."""

    rows: list[Row]
    first: int
    width: int
    has_header: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.width - self.first

    def place(self, row: int, column: int) -> str:
        return f"row {self.rows[row].number}, column {self.first + column + 1}"

    def cell_rows(self) -> Iterator[list[str]]:
        for row in self.rows:
            cells = row.cells()
            if len(cells) != self.width:
                raise _ragged(row, self.width, on_top=row is self.rows[0] and not self.has_header)
            yield cells[self.first :]


def find_body(rows: list[Row], header: bool | None, row_names: bool | None) -> Body:
    """`header` and `row_names` are the caller's word; None leaves them to the evidence."""
    while rows and not rows[-1].cells():
        rows = rows[:-1]
    width = _usual_width(rows)
    start = _count_title_rows(rows, width)
    titles, rows = rows[:start], rows[start:]
    heading = _heading_in_words(titles, rows, width)
    if heading is None and len(rows) > 1:
        if header or (header is None and _is_heading_in_numbers(rows, width)):
            heading, rows = rows[0].cells(), rows[1:]
        elif header is None:
            _refuse_counting_row(rows, width)
    if header is None and titles and width == 2:
        _refuse_one_column_with_commas(titles[-1], rows)
    width = max(width, len(heading or ()))
    if row_names is None:
        row_names = width > 1 and _has_row_names(rows, width, heading)
    if row_names and width == 1:
        raise InputError("there are no numbers beside the row names")
    if row_names and heading is not None and len(heading) == width > 2:
        _refuse_earlier_row_names(rows, heading)
    return Body(rows, int(row_names), width, heading is not None)


def _usual_width(rows: list[Row]) -> int:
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


def _count_title_rows(rows: list[Row], width: int) -> int:
    """The number of lines of prose on top, a header in words included."""
    rows_are_named = is_name(rows[-1].cells()[0])
    below_title = False
    for count, row in enumerate(rows[:-1]):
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


def _heading_in_words(titles: list[Row], rows: list[Row], width: int) -> list[str] | None:
    """The last line above the numbers, if it has a name for each column or for all but one."""
    cells = titles[-1].cells() if titles else []
    if len(cells) == width:
        return cells
    if rows[0].separator != SPACES and width < len(cells) <= len(rows[0].fields()):
        return cells  # It names a column that is empty.
    # R's `write.table` gives the row names no heading, but so short a line may be a title.
    # Between spaces, the empty corner that pandas writes shows as an indent.
    if cells and len(cells) == width - 1 and _counts(_first_column(rows)):
        return ["", *cells] if titles[-1].text.startswith(" ") else cells
    return None


def _is_heading_in_numbers(rows: list[Row], width: int) -> bool:
    top = rows[0].cells()
    if len(top) not in (width, width - 1) or not top:
        return False
    if all(map(is_quoted, top)) and not any(map(is_quoted, rows[1].cells()[-1:])):
        return True
    if len(top) == width and is_value(top[0]):
        return False
    # The corner is empty, absent or a word: it is a header if both edges are labels.
    names = _first_column(rows[1:])
    return width > 1 and _counts(top[1 - width :]) and (_counts(names) or all(map(is_name, names)))


def _has_row_names(rows: list[Row], width: int, heading: list[str] | None) -> bool:
    names = _first_column(rows)
    if heading is not None and len(heading) == width and not unquote(heading[0]):
        return True
    if all(map(is_quoted, names)) and not any(map(is_quoted, rows[0].cells()[-1:])):
        return not any("," in name and is_number(name) for name in names)
    if all(map(is_name, names)):
        return heading is not None or len(rows) > 1
    if heading is None:
        if counts_from(0, names) and _may_be_labels(names, rows, Body(rows, 1, width)):
            raise _unsure_of_column(rows, names)
        return False
    if not _counts(names):
        return False
    stems = [unquote(name).lower().rstrip("0123456789") for name in heading]
    if len(heading) < width:
        if all(map(is_quoted, heading)) or set(stems) <= {"v", ""}:
            return True
    elif _INDEX_HEADING.fullmatch(unquote(heading[0])):
        return True
    elif stems[0] == stems[1] or stems[:2] == ["x", "y"]:
        return False
    if len(rows) < 3:
        return False
    raise _unsure_of_column(rows, names)


def _refuse_counting_row(rows: list[Row], width: int) -> None:
    top = rows[0].cells()
    if len(top) != width or not counts_from(0, top):
        return
    if _may_be_labels(top, rows, Body(rows[1:], 0, width), shortest=1):
        raise InputError(
            f"row {rows[0].number} counts {_abridged(top)} from column 1 on, so it may be data or "
            "the header that pandas writes; say which with --header or --no-header "
            "(in Python, header=True or False)"
        )


def _refuse_one_column_with_commas(title: Row, rows: list[Row]) -> None:
    is_one_name = re.fullmatch(r'"[^"]*"|\w+', title.text) and title.number + 1 == rows[0].number
    if is_one_name and all(re.fullmatch(r"-?\d+,\d+", row.text) for row in rows):
        raise InputError(
            f"row {rows[0].number}, column 1 on may be two columns below a title, or one with a "
            'decimal comma below its heading; begin a title with "# ", or use decimal points'
        )


def _refuse_earlier_row_names(rows: list[Row], heading: list[str]) -> None:
    """Loading a labelled table and saving it again keeps the old labels as a second column."""
    name, following = map(unquote, heading[1:3])
    is_left_over = name == "Unnamed: 0" or (name == "X" and following != "Y")
    if is_left_over and _counts([cell for row in rows for cell in row.fields()[1:2]]):
        raise InputError(
            f"column 2, headed {name!r}, counts from row {rows[0].number} on, like row names "
            "left from an earlier save; delete the column, or rename it if it is data"
        )


def _may_be_labels(run: list[str], rows: list[Row], rest: Body, shortest: int = 2) -> bool:
    """Whether a first row or column that counts from 0 leaves room for doubt."""
    if len(run) < shortest:
        return False
    if all("." in cell or "," in cell for cells in rest.cell_rows() for cell in cells):
        return True
    if len(run) < 2 or rest.shape[0] * rest.shape[1] < _FEWEST_LABELLED_CELLS:
        return False
    # Labels would not make a table symmetric, as the distances |i - j| are.
    if len(rows) == rest.width and _first_column(rows) == rows[0].cells():
        table = list(Body(rows, 0, rest.width).cell_rows())
        return table != [list(column) for column in zip(*table, strict=True)]
    return True


def _first_column(rows: list[Row]) -> list[str]:
    return [row.fields()[0] for row in rows]


def _counts(cells: list[str]) -> bool:
    return counts_from(0, cells) or counts_from(1, cells)


def _abridged(cells: list[str]) -> str:
    return ", ".join(cells[:3] + ["..."] * (len(cells) > 3))


def _unsure_of_column(rows: list[Row], names: list[str]) -> InputError:
    return InputError(
        f"column 1 counts {_abridged(names)} from row {rows[0].number} on, so it may be data or "
        "row names; say which with --row-names or --no-row-names "
        "(in Python, row_names=True or False)"
    )


def _ragged(row: Row, width: int, *, on_top: bool) -> InputError:
    length = len(row.cells())
    fault = f"{length + 1} is empty" if length < width else f"{width + 1} is one too many"
    advice = '; if the line is a title, begin it with "# "' if on_top else ""
    return InputError(
        f"row {row.number}, column {fault}: the table has {width} columns, and this row, "
        f"{row.text.strip()[:40]!r}, has {length}{advice}"
    )
