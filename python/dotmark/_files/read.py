"""Images and grids from files."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._files.contents import Contents, FilePath, Note
from dotmark._files.no_data import marked
from dotmark._files.options import ReadOptions
from dotmark._files.source import opened
from dotmark._space.grid import Grid, placed
from dotmark._space.missing import REMEDY

NOT_NEGATIVE = f"masses must not be negative; {_checks.SIGNED_FIELDS}"
_REMEDY = f"{REMEDY}, on a Grid from read_grid"


def read_image(
    path: FilePath,
    *,
    variable: str | None = None,
    select: Mapping[str, int | str] | None = None,
    invert: bool = False,
    channel: str | int | None = None,
    nodata: float | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
) -> NDArray[Any]:
    """The masses in a file of any format, as an array without their place.

    Grey values are masses as stored, at full depth. Colour counts as 0.299 R + 0.587 G + 0.114 B,
    opacity scales the mass, and the picture is turned upright. A TIFF stack has three axes.

    Args:
        path: The file. Its contents decide the format, not its name. It may be compressed by gzip,
            bzip2 or xz.
        variable: The variable, dataset, FITS extension or sheet, if there are several.
        select: For each axis that is no part of the grid, such as time, a position from 0 or a
            label such as "2020-06".
        invert: Take darkness as mass: white minus the value. White is 255 or 65535 for unsigned
            8 or 16 bits, and otherwise the largest value in the file.
        channel: What to take of a colour picture: "red", "green", "blue", the number of a channel
            from 0, their "sum", or the "index" into its palette.
        nodata: A value that marks missing cells, as it is read: after the file's scale, and before
            `invert`. With it, all missing cells are NaN. Without it, they are refused.
        header: Whether the first row of numbers in a text table labels the columns. By default
            this is detected, and a table that leaves doubt is refused.
        row_names: The same for the first column.

    Raises:
        InputError: The file is damaged, ambiguous or too large; a mass is negative, missing or
            infinite; or there is a choice to make. The message lists what there is to choose from.
        UnavailableError: The format's library is not installed.
        OSError: The file cannot be opened.
    """
    options = ReadOptions.among(locals(), gaps=nodata is not None)
    with opened(path, options) as source:
        return _checked_masses(source.contents()[0], options)


def read_grid(
    path: FilePath,
    variable: str | None = None,
    *,
    select: Mapping[str, int | str] | None = None,
    invert: bool = False,
    channel: str | int | None = None,
    nodata: float | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
) -> Grid:
    """A grid, placed as its file says. A file that states no place counts in pixels.

    Scale factors are applied, and cells without data become NaN. The axes keep the order that the
    file has. Arguments and errors are those of `read_image`, but the values are not checked, and
    a place that cannot be honoured is refused.
    """
    options = ReadOptions.among(locals(), placed=True, gaps=True)
    with opened(path, options) as source:
        contents = _marked(source.contents()[0], options)
        masses, frame = _with_gaps(contents, options), contents.picture.frame
        return Grid(masses) if frame is None else placed(masses, frame)


class Member(NamedTuple):
    name: str
    #: The checked masses. They are a `Grid` only if the file gives them a place.
    data: NDArray[Any] | Grid
    contents: Contents


def read_members(path: FilePath, options: ReadOptions, note: Note | None = None) -> list[Member]:
    """The file, or each of its steps."""
    members = []
    with opened(path, options) as source:
        for contents in source.contents():
            masses, frame = _checked_masses(contents, options), contents.picture.frame
            data = masses if frame is None or frame.counts_cells else placed(masses, frame)
            members.append(Member(contents.label or os.fspath(path), data, contents))
    if note is not None and _is_headed_like_points(contents):
        names = ", ".join(contents.heading or ())
        note(
            f"{os.fspath(path)} has the headings {names:.80}, and is read as an image; for a list "
            "of points, add --points, or choose with --columns and --mass-column"
        )
    if note is not None and contents.picture.has_place and options.placed is None:
        note(
            f"{os.fspath(path)} is read in pixels; --placed takes the size and place that it states"
        )
    return members


def _is_headed_like_points(contents: Contents) -> bool:
    """The columns of an image are numbered, or lettered as in a spreadsheet."""
    names = [name for name in contents.heading or () if name]
    stems = {name.rstrip("0123456789.-") for name in names}
    are_letters = names[:3] in (["A", "B", "C"], ["a", "b", "c"])
    return len(stems) > 1 and not are_letters and len(contents.values) > 1


def _marked(contents: Contents, options: ReadOptions) -> Contents:
    """Of an image's shape, and with the cells that the caller says are missing."""
    if not 1 <= contents.values.ndim <= 3:
        raise InputError(f"an image has 1, 2 or 3 axes, not the shape {contents.values.shape}")
    if options.nodata is None:
        return contents
    missing, declared = marked(contents.values, [options.nodata], ulps=2), contents.picture.missing
    missing = missing if declared is None else missing | declared
    return replace(contents, picture=replace(contents.picture, missing=missing))


def _checked_masses(contents: Contents, options: ReadOptions) -> NDArray[Any]:
    """With `gaps`, missing cells are NaN, and else they are refused."""
    contents = _marked(contents, options)
    values, declared = contents.values, contents.picture.missing
    is_negative = (values < 0) & (not options.signed)
    if options.gaps:
        has_data = True if declared is None else ~declared
        contents.refuse(np.isinf(values) & has_data, "masses must be finite")
        contents.refuse(is_negative & has_data, NOT_NEGATIVE)
        return _with_gaps(contents, options)
    if declared is not None:
        # Where zero stands for no data, the masses are right as they are.
        is_taken = declared & ((values != 0) | options.invert)
        contents.refuse(is_taken, f"that stands for no data, so {_REMEDY}")
    if not np.isfinite(values).all():
        contents.refuse(np.isinf(values), "masses must be finite")
        contents.refuse(np.isnan(values), f"masses must be finite, so {_REMEDY}")
    contents.refuse(is_negative, NOT_NEGATIVE)
    return np.require(contents.picture.masses(invert=options.invert), requirements=["C", "W"])


def _with_gaps(contents: Contents, options: ReadOptions) -> NDArray[Any]:
    picture = contents.picture
    if picture.missing is not None and picture.missing.any():
        picture = replace(picture, brightness=np.where(picture.missing, np.nan, picture.brightness))
    return np.require(picture.masses(invert=options.invert), requirements=["C", "W"])
