"""The report as one HTML page, which loads nothing and runs nothing."""

import base64
from html import escape
from typing import TYPE_CHECKING

from dotmark.benchmark._report.formats import Facts, aligned
from dotmark.benchmark._report.tables import Cell, Table

if TYPE_CHECKING:
    from dotmark.benchmark._report.figures import Picture

_HEAD = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>DOTmark results</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .5rem }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1rem }
dt { font-weight: 600 }
dd { margin: 0 }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #e1e5ea }
thead th { border-bottom: 2px solid #1c2128 }
.numeric :is(td, th) { white-space: nowrap }
tfoot td { border-top: 2px solid #1c2128; background: #f1f3f6 }
tfoot td:first-child { font-weight: 600 }
small, p { color: #57606a }
img { max-width: 100%; max-height: 70rem }
</style>
<h1>DOTmark results</h1>
"""
_FOOT = (
    "The benchmark and the published figures are from “DOTmark: A Benchmark for Discrete Optimal "
    "Transport” by Jörn Schrieber, Dominic Schuhmacher and Carsten Gottschlich. Its microscopy "
    "images are by Stefan Stoldt and Stefan Jakobs."
)


def page(facts: Facts, tables: list[Table], pictures: "list[Picture]", notes: list[str]) -> str:
    parts = [_HEAD, "<dl>"]
    parts += (f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in facts)
    parts.append("</dl>")
    parts += (_section(table.title, _table(table), table.note) for table in tables)
    parts += (_section(picture.title, _image(picture), picture.note) for picture in pictures)
    parts.append("<h2>Notes and credits</h2>")
    parts += (f"<p>{escape(note)}</p>" for note in [*notes, _FOOT])
    return "\n".join([*parts, "</html>\n"])


def _section(title: str, body: str, note: str) -> str:
    return f"<h2>{escape(title)}</h2>\n<div>{body}</div>\n<p>{escape(note)}</p>"


def _table(table: Table) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in table.header)
    rows = [f"<tr>{''.join(map(_cell, row))}</tr>" for row in aligned(table)]
    foot = f"<tfoot>{rows.pop()}</tfoot>" if table.has_overall else ""
    body = "\n".join(["<tbody>", *rows, "</tbody>"])
    kind = "numeric" if table.numeric else "text"
    return f'<table class="{kind}"><thead><tr>{head}</tr></thead>{body}{foot}</table>'


def _cell(cell: Cell) -> str:
    text = f"<b>{escape(cell.text)}</b>" if cell.best else escape(cell.text)
    aside = f" <small>{escape(cell.aside)}</small>" if cell.aside else ""
    return f"<td>{text}{aside}</td>"


def _image(picture: "Picture") -> str:
    content = base64.b64encode(picture.png).decode()
    return f'<img alt="{escape(picture.title)}" src="data:image/png;base64,{content}">'
