"""Images and grids from files."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._files.contents import Contents, FilePath, Note, ReadOptions, Source, naming_the_file
from dotmark._files.picture import checked_channel
from dotmark._space.grid import Grid, placed
from dotmark._space.missing import REMEDY


def read_image(
    path: FilePath,
    *,
    invert: bool = False,
    header: bool | None = None,
    row_names: bool | None = None,
    channel: str | int | None = None,
) -> NDArray[Any]:
    """The masses in a text table, a PNG, TIFF, JPEG, BMP, GIF or WebP picture, or a `.npy` file.

    Grey values are masses as stored, at full depth. Colour counts as 0.299 R + 0.587 G + 0.114 B,
    opacity scales the mass, and the picture is turned upright. A TIFF stack has three axes. The
    formats of `read_grid` are read too, without their place, if the file has just one grid.

    Args:
        path: The file. Its contents decide the format, not its name.
        invert: Take darkness as mass: white minus the value. White is 255 or 65535 for unsigned
            8 or 16 bits, and otherwise the largest value in the file.
        header: Whether the first row of numbers in a text table labels the columns. By default
            this is detected, and a table that leaves doubt is refused.
        row_names: The same for the first column.
        channel: What to take of a colour picture: "red", "green", "blue", the number of a channel
            from 0, their "sum", or the "index" into its palette.

    Raises:
        InputError: The file is damaged or ambiguous, or a mass is negative, missing or infinite.
        OSError: The file cannot be opened.
    """
    options = ReadOptions(header=header, row_names=row_names, channel=checked_channel(channel))
    with naming_the_file(path) as file:
        return _masses(Source(file, options).contents()[0], options, invert=invert)


def read_grid(
    path: FilePath,
    variable: str | None = None,
    *,
    select: Mapping[str, int | str] | None = None,
    channel: str | int | None = None,
) -> Grid:
    """A grid, placed as its file says: NetCDF, NIfTI, HDF5, MRC, FITS, GeoTIFF, MATLAB or xlsx.

    Scale factors are applied, and cells without data become NaN. The axes keep the order that the
    file has. The formats of `read_image` are read too; they count in pixels, unless a TIFF states
    its voxel size.

    Args:
        path: The file. Its contents decide the format, not its name.
        variable: The variable, dataset, FITS extension or sheet, if there are several.
        select: For each axis that is no part of the grid, such as time, a position from 0 or a
            label such as "2020-06".
        channel: As for `read_image`.

    Raises:
        InputError: The file is damaged or too large, its grid is sheared, or there is a choice to
            make. The message lists what there is to choose from.
        UnavailableError: The format's library is not installed.
    """
    options = ReadOptions(channel=checked_channel(channel), placed=True, gaps=True)
    with naming_the_file(path) as file:
        contents = _shaped(Source(file, options.choosing(variable, select)).contents()[0])
        masses, frame = _with_gaps(contents, invert=False), contents.picture.frame
        return Grid(masses) if frame is None else placed(masses, frame)


def read_members(
    path: FilePath, options: ReadOptions, *, invert: bool = False, note: Note | None = None
) -> list[tuple[str, NDArray[Any] | Grid]]:
    """The checked masses of a file, or of each of its steps, with names for them. They are a `Grid`
    only if the file gives them a place."""
    members: list[tuple[str, NDArray[Any] | Grid]] = []
    with naming_the_file(path) as file:
        for contents in Source(file, options).contents():
            masses, frame = (
                _masses(contents, options, invert=invert),
                contents.picture.frame,
            )
            data = masses if frame is None or frame.counts_cells else placed(masses, frame)
            members.append((contents.label or os.fspath(path), data))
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


def _shaped(contents: Contents) -> Contents:
    if not 1 <= contents.values.ndim <= 3:
        raise InputError(f"an image has 1, 2 or 3 axes, not the shape {contents.values.shape}")
    return contents


def _masses(contents: Contents, options: ReadOptions, *, invert: bool) -> NDArray[Any]:
    """Checked. With `gaps`, missing cells are NaN, and else they are refused."""
    values, declared = _shaped(contents).values, contents.picture.missing
    is_negative = (values < 0) & (not options.signed)
    if options.gaps:
        has_data = True if declared is None else ~declared
        contents.refuse(np.isinf(values) & has_data, "masses must be finite")
        contents.refuse(is_negative & has_data, _NOT_NEGATIVE)
        return _with_gaps(contents, invert=invert)
    if declared is not None:
        # Where zero stands for no data, the masses are right as they are.
        is_taken = declared & ((values != 0) | invert)
        contents.refuse(is_taken, f"the file declares that to be no data, so {_REMEDY}")
    if not np.isfinite(values).all():
        contents.refuse(np.isinf(values), "masses must be finite")
        contents.refuse(np.isnan(values), f"masses must be finite, so {_REMEDY}")
    contents.refuse(is_negative, _NOT_NEGATIVE)
    return np.require(contents.picture.masses(invert=invert), requirements=["C", "W"])


_NOT_NEGATIVE = f"masses must not be negative; {_checks.SIGNED_FIELDS}"
_REMEDY = f"{REMEDY}, on a Grid from read_grid"


def _with_gaps(contents: Contents, *, invert: bool) -> NDArray[Any]:
    picture = contents.picture
    if picture.missing is not None and picture.missing.any():
        picture = replace(picture, brightness=np.where(picture.missing, np.nan, picture.brightness))
    return np.require(picture.masses(invert=invert), requirements=["C", "W"])
