"""The ASCII grids of ESRI and of GRASS: a header of names and values, and the rows from the north.

A row may be wrapped over several lines.
"""

import io
import math
import re
from typing import Any

from numpy.typing import NDArray

from dotmark._errors import InputError
from dotmark._files.no_data import marked
from dotmark._files.options import Channel
from dotmark._files.pictures.picture import Picture
from dotmark._files.text.body import Cell
from dotmark._files.text.numbers import as_integers_if_whole
from dotmark._files.text.rows import CONTROL, SPACES, Rows, lines_of
from dotmark._space.axes import Axis
from dotmark._space.frames import Frame

_ENTRY = re.compile(r"\s*(?!nan\b|inf\b)([a-z_]+)(?::\s*|\s+)(\S+)\s*", re.I)
_ESRI = "ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value"
_GRASS = "north south east west rows cols null type multiplier proj zone"
_USUAL_NO_DATA = "-9999"
# Cell sizes are often rounded to about ten digits.
_PRECISION = 2e-11


def read(data: bytes, kind: str, channel: Channel) -> Picture:
    rows, header = Rows.of(lines_of(io.BytesIO(data)), SPACES), dict[str, str]()
    while rows and (entry := _ENTRY.fullmatch(rows[0].text)):
        header[entry[1].lower()], rows = entry[2], rows.cut(1)
    is_grass = "north" in header
    if unknown := header.keys() - set((_GRASS if is_grass else _ESRI).split()):
        raise InputError(f"its header has {min(unknown)!r}, which an ASCII grid does not")

    def number(*names: str) -> float:
        name = next((name for name in names if name in header), None)
        if name is None or not math.isfinite(value := float(header[name].replace(",", "."))):
            raise InputError(f"its header has no number for {names[0]}")
        return value

    height, width = int(number("nrows", "rows")), int(number("ncols", "cols"))
    mark = header.get("null", "*") if is_grass else header.get("nodata_value", _USUAL_NO_DATA)
    if mark == "*":
        rows = Rows.of(lines_of(io.BytesIO(data.replace(b"*", b"nan"))), SPACES).cut(len(header))
    values = _numbers(rows)
    if min(height, width) < 1 or values.size != height * width:
        raise InputError(f"its header says {height} × {width}, but it has {values.size:,} values")
    values = values.reshape(height, width)
    missing = marked(values, [] if mark == "*" else [float(mark.replace(",", "."))])

    if is_grass:
        values = values * number("multiplier") if "multiplier" in header else values
        south, west = number("south"), number("west")
        dy, dx = (number("north") - south) / height, (number("east") - west) / width
    else:
        dy, dx = number("cellsize", "dy"), number("cellsize", "dx")
        south = number("yllcorner", "yllcenter") - dy / 2 * ("yllcorner" not in header)
        west = number("xllcorner", "xllcenter") - dx / 2 * ("xllcorner" not in header)
    if not (dy > 0 and dx > 0):
        raise InputError("the size of its cells is not positive")
    y = Axis(height, south + (height - 0.5) * dy, -dy, None, "y", "", _PRECISION)
    x = Axis(width, west + dx / 2, dx, None, "x", "", _PRECISION)
    return Picture(values, None, None, missing, Frame((y, x)))


def _numbers(rows: Rows) -> NDArray[Any]:
    halts = []
    for mark in ".,":
        every = *rows.span, list[bool](), None, False, True
        values, _, halt = rows.table.numbers(every, (mark, False), False, CONTROL)
        if halt is None:
            return as_integers_if_whole(values)
        halts.append((halt[0], halt[1] or 0))
    cell = Cell(rows.at(max(halts)[0]), max(halts)[1])
    raise InputError(f"{cell.place} is {cell.text[:40]!r}, not a number")
