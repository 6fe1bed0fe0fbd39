"""Images, points, masses and costs from files. A file's first bytes tell its format."""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from dotmark import _checks
from dotmark._errors import InputError
from dotmark._files.picture import Picture
from dotmark._memory import require_memory

if TYPE_CHECKING:
    from scipy.sparse import bsr_array, coo_array, csc_array, csr_array, dia_array

    # Or the matrix classes of the same formats.
    _Sparse = bsr_array[Any] | coo_array[Any] | csc_array[Any] | csr_array[Any] | dia_array[Any]

FilePath = str | os.PathLike[str]
#: Takes a remark about a file that is read all the same.
Note = Callable[[str], None]

_SIGNATURES = {
    "NumPy": rb"\x93NUMPY",
    "zip": rb"PK\x03\x04",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "BMP": rb"BM....\0\0\0\0",
    "GIF": rb"GIF8[79]a",
    "WebP": rb"RIFF....WEBP",
}

# A text table is held as bytes, as lines and as numbers, of which two bytes can spell one.
_MEMORY_PER_FILE_BYTE = 8


@dataclass(frozen=True)
class _Contents:
    picture: Picture
    place: Callable[[list[int]], str] = lambda index: f"element {index}"
    left_out: str | None = None
    """An empty edge of a text table that is not among the values."""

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
            raise InputError(f"{self.place(index)} is {self.values[tuple(index)]}; {rule}")


def read_image(
    path: FilePath,
    *,
    invert: bool = False,
    header: bool | None = None,
    row_names: bool | None = None,
) -> NDArray[Any]:
    """The masses in a text table, a PNG, TIFF, JPEG, BMP, GIF or WebP picture, or a `.npy` file.

    Grey values are masses as stored, at full depth. Colour counts as 0.299 R + 0.587 G + 0.114 B,
    opacity scales the mass, and the picture is turned upright. A TIFF stack has three axes.

    Args:
        path: The file. Its contents decide the format, not its name.
        invert: Take darkness as mass: white minus the value. White is 255 or 65535 for unsigned
            8 or 16 bits, and otherwise the largest value in the file.
        header: Whether the first row of numbers in a text table labels the columns. By default
            this is detected, and a table that leaves doubt is refused.
        row_names: The same for the first column.

    Raises:
        InputError: The file is damaged or ambiguous, or a mass is negative or not finite.
        OSError: The file cannot be opened.
    """
    with _opened(path) as data:
        contents = _decode(data, header, row_names)
        if not 1 <= contents.values.ndim <= 3:
            raise InputError(f"an image has 1, 2 or 3 axes, not the shape {contents.values.shape}")
        contents.refuse(~np.isfinite(contents.values), "masses must be finite")
        contents.refuse(contents.values < 0, "masses must not be negative")
        return np.require(contents.picture.masses(invert=invert), requirements=["C", "W"])


def read_points(
    path: FilePath,
    *,
    weighted: bool,
    header: bool | None,
    row_names: bool | None,
    note: Note | None = None,
) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """One point in each row and, if `weighted`, the masses from the last column."""
    with _opened(path) as data:
        contents = _decode_numbers(data, header, row_names)
        contents.refuse(~np.isfinite(contents.values), "coordinates and masses must be finite")
        contents.mention_left_out(path, note)
        table = contents.values.reshape(len(contents.values), -1)
        if not weighted:
            return table, None
        if table.shape[1] < 2:
            raise InputError("there is one column, but a weighted point has coordinates and a mass")
        is_mass = np.arange(table.shape[1]) == table.shape[1] - 1
        contents.refuse((table < 0) & is_mass, "masses must not be negative")
        return table[:, :-1], table[:, -1]


def read_costs(
    path: FilePath, *, header: bool | None, row_names: bool | None, note: Note | None = None
) -> "NDArray[Any] | _Sparse":
    """A dense matrix, or a sparse one in the format in which SciPy saved it."""
    with _opened(path) as data:
        if _format(data) == "zip":
            return _decode_sparse(data)
        contents = _decode_numbers(data, header, row_names)
        contents.refuse(~(contents.values > -np.inf), "a cost is a number, or inf to forbid a pair")
        contents.mention_left_out(path, note)
        return contents.values


@contextmanager
def _opened(path: FilePath) -> Iterator[bytes]:
    """The file's bytes. Complaints about them get the file's name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    try:
        require_memory(Path(path).stat().st_size * _MEMORY_PER_FILE_BYTE, "reading it")
        yield Path(path).read_bytes()
    except InputError as error:
        raise type(error)(f"{os.fspath(path)}: {error}") from error.__cause__


@contextmanager
def _blaming_the_file(kind: str) -> Iterator[None]:
    """Decoders raise errors of nearly every type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = re.sub(r" ?<_io.BytesIO[^>]*>", "", str(error)) or type(error).__name__
        raise InputError(f"cannot be read as a {kind} file: {reason}") from error


def _format(data: bytes) -> str:
    matches = (kind for kind, start in _SIGNATURES.items() if re.match(start, data, re.DOTALL))
    return next(matches, "text")


def _decode(data: bytes, header: bool | None, row_names: bool | None) -> _Contents:
    kind = _format(data)
    if kind == "text":
        from dotmark._files.text import read_table

        values, body = read_table(data, header, row_names)
        return _Contents(Picture(values, None), lambda index: body.place(*index), body.left_out())
    if kind == "zip":
        raise InputError("this is an archive, as .xlsx and .npz are; save it as CSV or .npy")
    decode = _decode_npy if kind == "NumPy" else _picture_decoder(kind)
    with _blaming_the_file(kind):
        return _Contents(decode(data))


def _picture_decoder(kind: str) -> Callable[[bytes], Picture]:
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

    return partial(read_raster, kind=kind)


def _decode_numbers(data: bytes, header: bool | None, row_names: bool | None) -> _Contents:
    if _format(data) not in ("text", "NumPy", "zip"):
        raise InputError(f"this is a {_format(data)} picture, not a text table or a .npy file")
    contents = _decode(data, header, row_names)
    if contents.values.ndim not in (1, 2):
        raise InputError(f"a table has rows and columns, not the shape {contents.values.shape}")
    return contents


def _decode_npy(data: bytes) -> Picture:
    array = _checks.real_array("the array", np.load(io.BytesIO(data), allow_pickle=False))
    if array.dtype == bool:
        return Picture(array.astype(np.uint8), 1)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    has_white = array.dtype in (np.uint8, np.uint16)
    return Picture(array, int(np.iinfo(array.dtype).max) if has_white else None)


def _decode_sparse(data: bytes) -> "_Sparse":
    from scipy import sparse

    with _blaming_the_file("SciPy sparse .npz"):
        matrix = sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return cast("_Sparse", matrix)
