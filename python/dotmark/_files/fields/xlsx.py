"""Excel workbooks, through openpyxl. A sheet becomes a text table, and is read as one."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from types import ModuleType
from typing import Any

from dotmark._checks import MAX_BINS
from dotmark._errors import InputError, TooLargeError
from dotmark._files.fields.choice import chosen_name
from dotmark._files.fields.field import File
from dotmark._files.text.cells import is_number
from dotmark._runtime.memory import require_memory
from dotmark._runtime.optional import require

# Excel has no more rows, so a greater number is damage.
_MOST_ROWS = 1 << 20
_PART = re.compile(r"xl/(workbook|worksheets/[^/]*)\.xml", re.I)
_FORMULA, _STALE = re.compile(rb"[<:]f[ >/]"), re.compile(rb'fullCalcOnLoad="(1|true)"')


def load(path: str) -> ModuleType:
    return require("openpyxl", extra="xlsx", purpose="reading xlsx")


def as_text(file: File, name: str | None) -> bytes:
    path = file.path
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        require_memory(4 * size, f"unpacking a workbook of {size:,} bytes")
        file.expect(4 * size)
        parts = (archive.read(x) for x in archive.namelist() if _PART.fullmatch(x))
        marks = {mark for part in parts for mark in (_FORMULA, _STALE) if mark.search(part)}
    with _book(path, formulas=False) as book:
        filled = {sheet.title: () for sheet in book.worksheets if _has_cells(sheet)}
        name = chosen_name(filled, name, "sheet")
        rows = [[_cell(value) for value in row] for row in _rows(book[name])]
        if _FORMULA in marks:
            with _book(path, formulas=True) as written:
                _refuse_bare_formulas(book[name], written[name], _STALE in marks)
    width = max(map(len, rows))
    _check_size(len(rows) * width)
    # Empty columns on the left are a margin. Rows keep their numbers.
    margin = min(next((k for k, cell in enumerate(row) if cell), width) for row in rows)
    filled_rows = [number for number, row in enumerate(rows) if any(row)]
    lines, is_below_numbers = [], False
    for row in rows[: filled_rows[-1] + 1]:
        cells = (row + [""] * (width - len(row)))[margin:]
        if any(cells):
            is_below_numbers = any(map(is_number, cells))
        # Between rows of numbers, an empty row is not a blank line.
        lines.append(
            "\t".join(cells) if any(cells) else ('""' + "\t".join(cells)) * is_below_numbers
        )
    return ("\n".join(lines) + "\n").encode()


@contextmanager
def _book(path: str, *, formulas: bool) -> Iterator[Any]:
    options = {"read_only": True, "data_only": not formulas, "keep_links": False}
    with open(path, "rb") as file, closing(load(path).load_workbook(file, **options)) as book:
        yield book


def _rows(sheet: Any, *, values_only: bool = True) -> Iterator[tuple[Any, ...]]:
    # The size that a sheet states of itself is often wrong.
    sheet.reset_dimensions()
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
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


def _refuse_bare_formulas(computed: Any, written: Any, is_stale: bool) -> None:
    """Libraries that write formulas leave out their values, or put 0 and ask for new ones."""
    sheets = (_rows(sheet, values_only=False) for sheet in (computed, written))
    for number, rows in enumerate(zip(*sheets, strict=False), 1):
        for column, (cell, formula) in enumerate(zip(*rows, strict=False), 1):
            # An empty text that was computed has this type.
            is_bare = cell.value is None and cell.data_type not in ("str", "s")
            if formula.data_type == "f" and (is_bare or (is_stale and cell.value == 0)):
                raise InputError(
                    f"row {number}, column {column} is a formula whose value was never computed; "
                    "open the workbook in a spreadsheet program, and save it again"
                )
