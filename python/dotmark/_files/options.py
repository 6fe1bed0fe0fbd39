"""What the caller says of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np

from dotmark._errors import InputError

#: What to take of a picture's colours: the number of one, "sum", "index", or None for luminance.
Channel = str | int | None
#: Before a number that selects along an axis, and may be a position or a label.
EITHER = "?"

_COLOURS = ("red", "green", "blue")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    header: bool | None = None
    row_names: bool | None = None
    channel: Channel = None
    invert: bool = False
    nodata: float | None = None
    variable: str | None = None
    #: For some axes, a position or a label.
    select: dict[str, int | str] = field(default_factory=dict)
    #: The axis that has a grid at each position; "" for that of time.
    over: str | None = None
    #: Whether a grid is placed as the file says. None leaves that to its format.
    placed: bool | None = False
    #: Whether cells may be missing. They are then NaN.
    gaps: bool = False
    #: Whether masses may be negative.
    signed: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **fixed: Any) -> "ReadOptions":
        """From those arguments of a public function that have the name of a field. Checks them."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        given |= fixed
        if not isinstance(variable := given.get("variable"), str | None):
            raise InputError(f"variable must be a name, not {variable!r:.60}")
        given["invert"] = bool(given.get("invert"))
        given["channel"] = _checked_channel(given.get("channel"))
        given["select"] = _checked_selection(given.get("select"))
        given["nodata"] = _checked_nodata(given.get("nodata"))
        return cls(**given)

    @property
    def choices(self) -> list[str]:
        """The names of those that were given, and that only a file can follow."""
        names = "variable", "select", "invert", "channel", "nodata"
        return [name for name in names if getattr(self, name) != getattr(_PLAIN, name)]


_PLAIN = ReadOptions()


def _checked_channel(channel: object) -> Channel:
    if isinstance(channel, str) and channel in _COLOURS:
        return _COLOURS.index(channel)
    if channel is None or (isinstance(channel, str) and channel in ("sum", "index")):
        return channel
    if isinstance(channel, (int, np.integer)) and not isinstance(channel, bool) and channel >= 0:
        return int(channel)
    raise InputError(
        "channel must be 'red', 'green', 'blue', 'sum', 'index' or the number of a channel "
        f"from 0, not {channel!r:.60}"
    )


def _checked_selection(select: Any) -> dict[str, int | str]:
    positions = {} if select is None else select
    if not hasattr(positions, "items") or not all(
        isinstance(at, (int, np.integer, str)) and not isinstance(at, bool)
        for at in positions.values()
    ):
        raise InputError(
            "select must map the names of axes to positions or labels, as {'time': 0} does, "
            f"not {select!r:.60}"
        )
    return {str(key): at if isinstance(at, str) else int(at) for key, at in positions.items()}


def _checked_nodata(nodata: object) -> float | None:
    if nodata is None:
        return None
    try:
        if isinstance(nodata, Real) and not isinstance(nodata, bool):
            return float(nodata)
    except OverflowError:
        pass
    raise InputError(f"nodata must be one number, not {nodata!r:.60}")
