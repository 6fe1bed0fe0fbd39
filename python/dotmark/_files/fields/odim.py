"""ODIM, the HDF5 of weather radars: maps and composites, and the scans of one radar.

The groups `what`, `where` and `how` describe all data below their parent, and the nearest counts.
"""

import posixpath
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark._files.fields.field import SINGLE, Field, Masked, Variable, kept, unpacked
from dotmark._files.no_data import marked
from dotmark._space.axes import Axis
from dotmark._space.conventions import Dimension, unplaced
from dotmark._space.frames import Frame
from dotmark._space.labelled import Index
from dotmark._space.projections import system_in

_DATA = re.compile(r"dataset\d+/(?:data\d+/)?(?:quality\d+/)?data")
_GROUPS = "what", "where", "how"
# A beam bends towards the ground, as if it were straight over an earth of this radius.
_BENT_RADIUS = 4 / 3 * 6_371_000

_Notes = Mapping[str, Any]


def fits(items: Mapping[str, Any]) -> bool:
    return any(map(_DATA.fullmatch, items)) and any(x.split("/")[-1] == "what" for x in items)


def variables(
    items: Mapping[str, Any],
    attributes_of: Callable[[Any], _Notes],
    read: Callable[[Any, Index], NDArray[Any]],
) -> dict[str, Variable]:
    def notes(path: str) -> dict[str, Any]:
        """From the root down. A field of quality has its own scale, or none."""
        above = notes(posixpath.dirname(path)) if path else dict(attributes_of(items[""]))
        if posixpath.basename(path).startswith("quality"):
            above |= {"gain": 1, "offset": 0, "nodata": None, "undetect": None, "quantity": None}
        for group in (posixpath.join(path, name) for name in _GROUPS):
            above |= attributes_of(items[group]) if group in items else {}
        return above

    found = {
        path: notes(posixpath.dirname(path))
        for path, item in items.items()
        if _DATA.fullmatch(path) and hasattr(item, "ndim")
    }
    counts = Counter(own.get("quantity") for own in found.values())
    return {
        path: Variable(
            items[path].shape,
            partial(_field, items[path].shape, partial(read, items[path]), own),
            "quality" in path,
            (str(own["quantity"]),) if own.get("quantity") and counts[own["quantity"]] == 1 else (),
        )
        for path, own in found.items()
    }


def _field(shape: tuple[int, ...], stored: Callable[[Index], NDArray[Any]], notes: _Notes) -> Field:
    def read(index: Index) -> Masked:
        raw = stored(index)
        missing, no_echo = (
            marked(raw, [] if notes.get(name) is None else [float(notes[name])])
            for name in ("nodata", "undetect")
        )
        values = unpacked(raw, missing & ~no_echo, notes.get("gain", 1), notes.get("offset", 0))
        values[no_echo] = 0
        return values

    is_map = len(shape) == 2 and min(notes.get("xscale", 0), notes.get("yscale", 0)) > 0
    if is_map and "+proj=longlat" not in str(notes.get("projdef")).replace("latlong", "longlat"):
        axes, system = _map(shape, notes)
        return Field([Dimension(x.name, x) for x in axes], read, lambda _, own: Frame(own, system))

    def frame(index: Index, axes: tuple[Axis, ...]) -> Frame:
        is_scan = notes.get("product", "SCAN") in ("SCAN", "PPI") and "rscale" in notes
        if not (is_scan and notes.get("object") != "ELEV" and kept(index) == [0, 1]):
            raise unplaced("this ODIM product is neither a projected map nor a whole scan")
        site = (
            f"the ground around the radar at {notes.get('lat', 0):.4f}, {notes.get('lon', 0):.4f}"
        )
        return Frame(axes, site, scattered=_scan(shape, notes))

    return Field([Dimension(str(k), Axis(n)) for k, n in enumerate(shape)], read, frame)


def _map(shape: tuple[int, ...], notes: _Notes) -> tuple[list[Axis], str]:
    """The file has its corners only as angles. So coordinates count from one of them, and that is
    part of the system."""
    dy, dx = float(notes["yscale"]), float(notes["xscale"])
    top, left, system = 0.0, 0.0, system_in(str(notes.get("projdef", "")))
    corner = next((x for x in ("UL", "LL") if {f"{x}_lat", f"{x}_lon"} <= notes.keys()), None)
    if {"UL_x", "UL_y"} <= notes.keys():
        top, left = float(notes["UL_y"]), float(notes["UL_x"])
    elif corner:
        top = shape[0] * dy if corner == "LL" else 0.0
        angles = f"{notes[f'{corner}_lat']:.5f}, {notes[f'{corner}_lon']:.5f}"
        system = f"{system} from the corner {corner} at {angles}".strip()
    y = Axis(shape[0], top - dy / 2, -dy, None, "y", "m", SINGLE)
    return [y, Axis(shape[1], left + dx / 2, dx, None, "x", "m", SINGLE)], system


def _scan(shape: tuple[int, ...], notes: _Notes) -> tuple[Axis, Axis]:
    """The metres north and east of the radar of each bin. Rays go clockwise from the north."""
    rays, bins = shape
    start, stop = (np.ravel(notes.get(name, ())) for name in ("startazA", "stopazA"))
    if len(start) == len(stop) == rays:
        degrees = start + ((stop - start + 180) % 360 - 180) / 2
    else:
        first = notes.get("startaz", 0)
        sector = (notes.get("stopaz", first) - first) % 360 or 360
        degrees = first + notes.get("astart", 0) + (np.arange(rays) + 0.5) * sector / rays
    # The first range was in kilometres before version 2.4.
    version = re.findall(r"(\d)[_.](\d+)", str(notes.get("Conventions", notes.get("version"))))
    is_metres = bool(version) and tuple(map(int, version[-1])) >= (2, 4)
    ranges = notes.get("rstart", 0) * (1 if is_metres else 1000)
    ranges = ranges + (np.arange(bins) + 0.5) * notes["rscale"]
    up, azimuths = np.radians(float(notes.get("elangle", 0))), np.radians(degrees, dtype=np.float64)
    ground = _BENT_RADIUS * np.arctan2(ranges * np.cos(up), _BENT_RADIUS + ranges * np.sin(up))
    north, east = (np.outer(way(azimuths), ground) for way in (np.cos, np.sin))
    return Axis.listing(north, "y", "m"), Axis.listing(east, "x", "m")
