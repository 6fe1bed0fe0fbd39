"""Tables for the terminal, Markdown and CSV. In each, a name stays text whatever it holds."""

import csv
import io
import re

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from dotmark.benchmark._report.tables import Cell, Table

Facts = list[tuple[str, str]]

_COLUMN_GAP = 3


def show(facts: Facts, tables: list[Table]) -> None:
    console = Console(highlight=False)
    for name, text in facts:
        console.print(Text.assemble((f"{name}: ", "bold"), text))
    for table in tables:
        console.print(Text(f"\n{table.title}", "bold"))
        rows = [[Text(heading) for heading in table.header]]
        rows += [[_styled(cell) for cell in row] for row in table.rows]
        groups = _fitting(rows, console.width) if table.numeric else [range(1, len(table.header))]
        for group in groups:
            grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for column in (0, *group):
                right = table.numeric and column > 0
                grid.add_column(
                    rows[0][column], justify="right" if right else "left", overflow="fold"
                )
            for row in rows[1:]:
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
        rule = ["---"] + ["---:" if table.numeric else "---"] * (len(table.header) - 1)
        rows = [list(map(_escaped, table.header)), rule]
        rows += [[_markdown_cell(cell) for cell in row] for row in table.rows]
        lines += ["", f"## {table.title}", "", *(f"| {' | '.join(row)} |" for row in rows)]
        lines += ["", _escaped(table.note)]
    return "\n".join(lines) + "\n"


def _markdown_cell(cell: Cell) -> str:
    text = f"**{_escaped(cell.text)}**" if cell.best else _escaped(cell.text)
    return f"{text} {cell.aside}".rstrip()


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
