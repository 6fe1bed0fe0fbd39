"""The numbers in a file, whatever its format."""

import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError, UnavailableError
from dotmark._files.formats import FIELD_FORMATS, field_format_of, format_of
from dotmark._files.picture import Channel, Picture
from dotmark._runtime.memory import require_memory
from dotmark._space.grid import frame_in

FilePath = str | os.PathLike[str]
#: Takes a remark about a file that is read all the same.
Note = Callable[[str], None]

# A text table is held as bytes, as lines and as numbers, of which two bytes can spell one.
_MEMORY_PER_FILE_BYTE = 8


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the caller says of a file."""

    header: bool | None = None
    row_names: bool | None = None
    channel: Channel = None
    variable: str | None = None
    #: For some axes, a position or a label.
    select: dict[str, int | str] = field(default_factory=dict)
    #: The axis that has a grid at each position; "" for that of time.
    over: str | None = None
    #: Whether a grid is placed as the file says. None leaves that to its format.
    placed: bool | None = False
    #: Whether cells of a text table may be empty, or say that they are missing.
    gaps: bool = False
    #: Whether masses may be negative.
    signed: bool = False

    def choosing(self, variable: object, select: object) -> "ReadOptions":
        if not (variable is None or isinstance(variable, str)):
            raise InputError(f"variable must be a name, not {variable!r:.60}")
        positions: Any = {} if select is None else select
        if not hasattr(positions, "items") or not all(
            isinstance(at, (int, np.integer, str)) and not isinstance(at, bool)
            for at in positions.values()
        ):
            raise InputError(
                "select must map the names of axes to positions or labels, as {'time': 0} does, "
                f"not {select!r:.60}"
            )
        chosen = {str(key): at if isinstance(at, str) else int(at) for key, at in positions.items()}
        return replace(self, variable=variable, select=chosen)


@dataclass(frozen=True)
class Contents:
    picture: Picture
    place: Callable[[list[int]], str] = lambda index: f"element {index}"
    #: An empty edge of a text table that is not among the values.
    left_out: str | None = None
    #: The names of a table's columns.
    heading: Sequence[str] | None = None
    #: Which of the file's steps this is, if it was asked for several.
    label: str = ""

    @property
    def values(self) -> NDArray[Any]:
        return self.picture.brightness

    def mention_left_out(self, path: FilePath, note: Note | None) -> None:
        if note is not None and self.left_out is not None:
            shape = " × ".join(map(str, self.values.shape))
            note(f"{os.fspath(path)}: {self.left_out} is empty and left out, which leaves {shape}")

    def refuse(self, bad: NDArray[np.bool_], rule: str) -> None:
        if bad.any():
            index = _checks.first_index(bad)
            step = self.label and f"at {self.label}, "
            raise InputError(f"{step}{self.place(index)} is {self.values[tuple(index)]}; {rule}")


@contextmanager
def naming_the_file(path: FilePath) -> Iterator[Path]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    try:
        yield Path(path)
    except (InputError, UnavailableError) as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from error.__cause__


@contextmanager
def blaming_the_file(kind: str) -> Iterator[None]:
    """Decoders raise errors of nearly every type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = re.sub(r" ?<_io.BytesIO[^>]*>", "", str(error)) or type(error).__name__
        raise InputError(f"cannot be read as a {kind} file: {reason}") from error


class Source:
    """A file whose format is known."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self.kind = field_format_of(path) or ""
        self.data = b""
        if not self.kind:
            self.kind = self._sniff()
        if (options.select or options.over is not None) and not self._has_axes:
            raise InputError(
                f"a {self.kind} file holds one grid, and no axes to select or run over"
            )
        if options.variable is not None and not (self._has_axes or self.kind == "xlsx"):
            raise InputError(f"a {self.kind} file holds one array, and no variables to choose from")
        if options.channel is not None and not self.is_picture:
            raise InputError(f"a {self.kind} file is no picture, and has no channel to choose")

    def _sniff(self) -> str:
        if self._options.placed and self._path.is_file() and _is_geotiff(self._path):
            return "GeoTIFF"
        require_memory(self._path.stat().st_size * _MEMORY_PER_FILE_BYTE, "reading it")
        self.data = self._path.read_bytes()
        kind = format_of(self.data)
        if kind in FIELD_FORMATS:
            raise InputError(f"{kind} cannot be read from a pipe; save it as a file")
        return kind

    @property
    def _has_axes(self) -> bool:
        return self.kind in (*FIELD_FORMATS, "GeoTIFF")

    @property
    def is_picture(self) -> bool:
        return not self._has_axes and self.kind not in ("text", "xlsx", "NumPy", "zip")

    def contents(self) -> list[Contents]:
        """One, unless the wish is for each step."""
        options = self._options
        if self._has_axes:
            from dotmark._files.fields import Choice, read_grids

            choice = Choice(
                options.variable, options.select, options.over, options.placed is not False
            )
            return [
                Contents(_array(grid.masses, frame=frame_in(grid)), label=label)
                for label, grid in read_grids(self._path, self.kind, choice)
            ]
        if self.kind in ("text", "xlsx"):
            from dotmark._files.text import read_table

            values, body = read_table(
                self._text(), options.header, options.row_names, gaps=options.gaps
            )
            heading = body.heading and body.heading[-values.shape[1] :]
            return [
                Contents(
                    Picture(values, None), lambda at: body.place(*at), body.left_out(), heading
                )
            ]
        if self.kind == "zip":
            raise InputError(
                "this is an archive, as .npz and .ods are; save it as .npy, CSV or xlsx"
            )
        decode = None if self.kind == "NumPy" else _picture_decoder(self.kind)
        with blaming_the_file(self.kind):
            if decode is None:
                return [Contents(_array(np.load(io.BytesIO(self.data), allow_pickle=False)))]
            picture = decode(self.data, options.channel)
        return [Contents(picture if options.placed else replace(picture, frame=None))]

    def columns(self, wanted: Sequence[str]) -> Contents:
        """Just these columns of a table, in this order."""
        from dotmark._files.text import column_number, read_columns

        if self.kind in ("text", "xlsx"):
            values, body, at = read_columns(
                self._text(), wanted, self._options.header, gaps=self._options.gaps
            )
            heading = body.heading and [body.heading[body.columns[k]] for k in at]
            return Contents(
                Picture(values[:, at], None),
                lambda index: body.place(index[0], at[index[1]]),
                None,
                heading,
            )
        table = self.numbers().values
        table = table.reshape(len(table), -1)
        at = [column_number(name, None, table.shape[1]) for name in wanted]
        return Contents(
            Picture(table[:, at], None), lambda index: f"element {[index[0], at[index[1]]]}"
        )

    def labels(self, wanted: str) -> tuple[list[str], list[str]]:
        """The text of one column of a table, and how to ask for the other columns."""
        from dotmark._files.text import column_number, read_labels

        if self.kind in ("text", "xlsx"):
            labels, at, width = read_labels(self._text(), wanted, self._options.header)
        else:
            table = self.numbers().values
            table = table.reshape(len(table), -1)
            at, width = column_number(wanted, None, table.shape[1]), table.shape[1]
            labels = [str(value).removesuffix(".0") for value in table[:, at].tolist()]
        if width == 1:
            raise InputError(f"there is no column but {wanted!r}, and so no coordinates")
        return labels, [f"#{k + 1}" for k in range(width) if k != at]

    def numbers(self) -> Contents:
        """As a table."""
        if self.is_picture:
            raise InputError(f"this is a {self.kind} picture, not a text table or a .npy file")
        contents = self.contents()[0]
        if contents.values.ndim not in (1, 2):
            raise InputError(f"a table has rows and columns, not the shape {contents.values.shape}")
        return contents

    def _text(self) -> bytes:
        if self.kind == "text":
            return self.data
        from dotmark._files.fields import Choice, read_sheet

        return read_sheet(self._path, Choice(self._options.variable))


def _is_geotiff(path: Path) -> bool:
    with path.open("rb") as file:
        if format_of(file.read(4)) != "TIFF":
            return False
    from dotmark._files.tiff import is_geotiff

    with blaming_the_file("TIFF"):
        return is_geotiff(path)


def _picture_decoder(kind: str) -> Callable[[bytes, Channel], Picture]:
    """Each takes a while to import."""
    if kind == "TIFF":
        from dotmark._files.tiff import read_tiff

        return read_tiff
    if kind == "PNG":
        from dotmark._files.png import read_png

        return read_png
    if kind == "JPEG":
        from dotmark._files.jpeg import read_jpeg

        return read_jpeg
    from dotmark._files.raster import read_raster

    return lambda data, channel: read_raster(data, kind, channel)


def _array(stored: NDArray[Any], **rest: Any) -> Picture:
    array = _checks.real_array("the array", stored)
    if array.dtype == bool:
        return Picture(array.astype(np.uint8), 1, **rest)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    has_white = array.dtype in (np.uint8, np.uint16)
    return Picture(array, int(np.iinfo(array.dtype).max) if has_white else None, **rest)
