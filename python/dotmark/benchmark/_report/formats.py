"""Tables for the terminal, Markdown and CSV. In each, a name stays text whatever it holds."""

import csv
import io
import re
from collections.abc import Iterator

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from dotmark.benchmark._report.tables import Cell, Table

Facts = list[tuple[str, str]]

_COLUMN_GAP = 3
# Blanks as wide as a digit and as a point, which keep their width in a proportional font.
_FIGURE_SPACES = "\N{FIGURE SPACE}\N{PUNCTUATION SPACE}"


def aligned(table: Table, spaces: str = _FIGURE_SPACES) -> list[list[Cell]]:
    """The rows, padded so that the points line up in each column that is set flush left."""
    if not table.numeric:
        return table.rows
    labels, *columns = zip(*table.rows, strict=True)
    padded = (_padded(column, *spaces) for column in columns)
    return [list(row) for row in zip(labels, *padded, strict=True)]


def _padded(column: tuple[Cell, ...], digit: str, point: str) -> Iterator[Cell]:
    parts = [cell.text.partition(".") for cell in column]
    before, points, after = (max(map(len, texts)) for texts in zip(*parts, strict=True))
    for cell, (whole, dot, decimals) in zip(column, parts, strict=True):
        text = whole.rjust(before, digit) + dot.ljust(points, point) + decimals.ljust(after, digit)
        yield cell._replace(text=text)


def show(facts: Facts, tables: list[Table]) -> None:
    console = Console(highlight=False)
    for name, text in facts:
        console.print(Text.assemble((f"{name}: ", "bold"), text))
    for table in tables:
        console.print(Text(f"\n{table.title}", "bold"))
        rows = [[Text(heading) for heading in table.header]]
        rows += [[_styled(cell) for cell in row] for row in aligned(table, "  ")]
        groups = _fitting(rows, console.width) if table.numeric else [range(1, len(table.header))]
        body, last = (rows[1:-1], rows[-1]) if table.has_overall else (rows[1:], None)
        for group in groups:
            grid = rich.table.Table(
                box=rich.box.SIMPLE, show_edge=False, pad_edge=False, show_footer=bool(last)
            )
            for column in (0, *group):
                footer = last[column] if last else ""
                style = "" if column else "bold"
                grid.add_column(rows[0][column], footer, footer_style=style, overflow="fold")
            grid.footer_style = ""
            for row in body:
                grid.add_row(*(row[column] for column in (0, *group)))
            console.print(grid, "")
        console.print(Text(table.note, "dim"))


def _styled(cell: Cell) -> Text:
    text = Text.assemble((cell.text, "bold" if cell.best else ""))
    return text.append(f" {cell.aside}", "dim") if cell.aside else text


def _fitting(rows: list[list[Text]], width: int) -> list[range]:
    """Runs of columns that fit in `width` beside the first."""
    widths = [max(text.cell_len for text in column) for column in zip(*rows, strict=True)]
    groups = [range(1, 2)]
    for column in range(2, len(widths)):
        wider = range(groups[-1].start, column + 1)
        if widths[0] + sum(widths[i] + _COLUMN_GAP for i in wider) <= width:
            groups[-1] = wider
        else:
            groups.append(range(column, column + 1))
    return groups


def markdown(facts: Facts, tables: list[Table]) -> str:
    lines = ["# DOTmark results", "", *(f"- {name}: {_escaped(text)}" for name, text in facts)]
    for table in tables:
        rows = [list(map(_escaped, table.header)), [":--"] * len(table.header)]
        rows += [[_markdown_cell(cell) for cell in row] for row in aligned(table)]
        if table.has_overall:
            rows[-1][0] = f"**{rows[-1][0]}**"
        lines += ["", f"## {table.title}", "", *(f"| {' | '.join(row)} |" for row in rows)]
        lines += ["", _escaped(table.note)]
    return "\n".join(lines) + "\n"


def _markdown_cell(cell: Cell) -> str:
    text = re.sub(r"\S+", r"**\g<0>**", cell.text) if cell.best else _escaped(cell.text)
    return f"{text} {cell.aside}".rstrip(" ")


def _escaped(text: str) -> str:
    """Colons inside words and `www.` are escaped as well, or they would make links and emoji."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*_\[\]|~$@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", text)


def comma_separated(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in table.data)
    return text.getvalue()


def _inert(value: str | float | None) -> str | float | None:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
