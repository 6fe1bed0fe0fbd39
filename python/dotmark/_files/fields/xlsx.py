"""Excel workbooks, through openpyxl. A sheet becomes a text table, and is read as one."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import repeat
from types import ModuleType
from typing import Any

from dotmark._checks import MAX_BINS
from dotmark._errors import InputError, TooLargeError
from dotmark._files.fields.choice import chosen_name
from dotmark._runtime.memory import require_memory
from dotmark._runtime.optional import require

# Excel has no more rows, so a greater number is damage.
_MOST_ROWS = 1 << 20


def load(path: str) -> ModuleType:
    return require("openpyxl", extra="xlsx", purpose="reading xlsx")


def as_text(path: str, name: str | None, expect: Callable[[int], None]) -> bytes:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    require_memory(4 * size, f"unpacking a workbook of {size:,} bytes")
    expect(4 * size)
    with open(path, "rb") as first, open(path, "rb") as second:
        with closing(_book(path, first, formulas=False)) as book:
            filled = {sheet.title: () for sheet in book.worksheets if _has_cells(sheet)}
            name = chosen_name(filled, name, "sheet")
            rows = [[_cell(value) for value in row] for row in _rows(book[name])]
        if any("" in row for row in rows):
            with closing(_book(path, second, formulas=True)) as book:
                _refuse_bare_formulas(rows, book[name])
    width = max(map(len, rows))
    _check_size(len(rows) * width)
    # Empty columns on the left are a margin. Rows keep their numbers.
    margin = min(next((k for k, cell in enumerate(row) if cell), width) for row in rows)
    top = next(number for number, row in enumerate(rows) if any(row))
    lines = ("\t".join([*row, *repeat("", width - len(row))][margin:]) for row in rows[top:])
    return ("\n" * top + "\n".join(lines) + "\n").encode()


def _book(path: str, file: Any, *, formulas: bool) -> Any:
    return load(path).load_workbook(file, read_only=True, data_only=not formulas, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet states of itself is often wrong.
    sheet.reset_dimensions()
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        _check_size(cells)
        if number > _MOST_ROWS:
            raise InputError(f"a sheet has more than {_MOST_ROWS:,} rows, so it is damaged")
        yield row


def _check_size(cells: int) -> None:
    if cells > MAX_BINS:
        raise TooLargeError(f"a sheet spans more than {MAX_BINS:,} cells")


def _has_cells(sheet: Any) -> bool:
    return any(_cell(value) for row in _rows(sheet) for value in row)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, (int, float)):
        return repr(value)
    text = " ".join(str("" if value is None else value).replace('"', "'").split())
    # Separators and the mark of a comment mean nothing inside a cell.
    return f'"{text}"' if set(text) & set(",; ") or text.startswith(("# ", "%")) else text


def _refuse_bare_formulas(rows: list[list[str]], sheet: Any) -> None:
    for number, (texts, formulas) in enumerate(zip(rows, _rows(sheet), strict=False), 1):
        for column, (text, formula) in enumerate(zip(texts, formulas, strict=False), 1):
            if (
                formula is not None
                and not text
                and '""' not in str(formula)
                and str(formula).strip()
            ):
                raise InputError(
                    f"row {number}, column {column} is a formula whose value was never computed; "
                    "open the workbook in a spreadsheet program, and save it again"
                )
